import { ApiError, persistently } from '../api.js';

/** @typedef {import('../types.js').Change} Change */

/**
 * Keeps a copy of something on the server, with no change missed. It loads a snapshot each time that a subscription goes
 * live, which is at first and after every gap. A change that arrives during the load may be newer than the snapshot, so
 * it is applied again on top of it.
 * @template S
 * @param {object} source
 * @param {import('../types.js').Changes[]} source.subscriptions
 * @param {() => Promise<S>} source.load
 * @param {(snapshot: S) => void} source.reset
 * @param {(change: Change) => void} source.apply It must be harmless to apply a change twice.
 */
export function mirror({ subscriptions, load, reset, apply }) {
  /** @type {Change[] | undefined} */
  let duringLoad;
  let loading = new AbortController();

  /** @param {{ data: Change }} message */
  function take({ data }) {
    apply(data);
    duringLoad?.push(data);
  }

  async function reload() {
    loading.abort();
    const { signal } = (loading = new AbortController());
    /** @type {Change[]} */
    const changes = (duringLoad = []);
    try {
      const snapshot = await persistently(load, signal);
      if (signal.aborted) return;
      reset(snapshot);
      changes.forEach(apply);
    } catch (error) {
      // A refusal means that the user is signed out or the room does not exist, and the page learns of both otherwise.
      if (!signal.aborted && !(error instanceof ApiError)) throw error;
    } finally {
      if (!signal.aborted) duringLoad = undefined;
    }
  }

  function stop() {
    loading.abort();
    for (const subscription of subscriptions) {
      subscription.off('message', take);
      subscription.off('live', reload);
      subscription.off('end', stop);
    }
  }

  for (const subscription of subscriptions) subscription.on('message', take).on('live', reload).on('end', stop);

  return {
    reload,
    stop,
    /**
     * Shows the user's own change without waiting for its push.
     * @param {string} type
     * @param {unknown} content
     */
    note: (type, content) => take({ data: { message_type: type, message_content: content } }),
  };
}
