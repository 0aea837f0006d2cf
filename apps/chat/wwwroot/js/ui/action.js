import { h, inject, shallowReactive, watch } from '/lib/vue.js';

/** @type {import('/lib/vue.js').InjectionKey<import('/lib/vue.js').Ref<string>>} The state of the page's connection. */
export const CONNECTION = Symbol('connection');

/** Runs what a button or a form asks for, one request at a time, and keeps the cause if that fails. */
export function useAction() {
  const state = shallowReactive({ isBusy: false, error: '' });

  const connection = inject(CONNECTION);
  // What went wrong while the server was away would contradict "Live". The form keeps what was typed, for another try.
  watch(() => connection?.value, (now) => now === 'connected' && (state.error = ''));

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
