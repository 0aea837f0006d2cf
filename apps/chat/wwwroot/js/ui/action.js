import { h, shallowReactive } from '/lib/vue.js';

/** Runs what a button or a form asks for, one request at a time, and keeps the cause if that fails. */
export function useAction() {
  const state = shallowReactive({ isBusy: false, error: '' });

  /** @param {() => Promise<unknown>} work */
  async function run(work) {
    if (state.isBusy) return;
    Object.assign(state, { isBusy: true, error: '' });
    try {
      await work();
    } catch (error) {
      state.error = /** @type {Error} */ (error).message;
    } finally {
      state.isBusy = false;
    }
  }

  return {
    run,
    alert: () => (state.error ? h('p', { class: 'error', role: 'alert' }, state.error) : null),
    /**
     * A form's `onSubmit`.
     * @param {() => Promise<unknown>} work
     */
    submit: (work) => (/** @type {Event} */ event) => {
      event.preventDefault();
      run(work);
    },
  };
}
