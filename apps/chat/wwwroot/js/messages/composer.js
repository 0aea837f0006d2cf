import { computed, h, watch } from '/lib/vue.js';
import { useAction } from '../ui/action.js';
import { component } from '../ui/component.js';
import { bound, focused, submitOnEnter } from '../ui/controls.js';

/**
 * @typedef {object} Props
 * @property {import('./timeline.js').Timeline} timeline
 * @property {Map<string, string>} drafts What the user has left unsent in each room.
 * @property {(typing: boolean) => void} onTyping
 */

/**
 * The idempotency keys of messages that failed, and so may have been stored. Like a draft, they outlast a change of room.
 * @type {Map<string, string>}
 */
const keysOfFailed = new Map();

export const Composer = component(['timeline', 'drafts', 'onTyping'], (/** @type {Props} */ { timeline, drafts, onTyping }) => {
  const draft = computed({ get: () => drafts.get(timeline.room) ?? '', set: (text) => drafts.set(timeline.room, text) });
  const action = useAction();
  let previous = Promise.resolve();

  watch(draft, (text) => onTyping(text !== ''));

  /** @param {string} text */
  async function send(text) {
    const message = `${timeline.room} ${text}`;
    const key = keysOfFailed.get(message) ?? crypto.getRandomValues(new Uint32Array(4)).join('-');
    try {
      await timeline.send(text, key);
      keysOfFailed.delete(message);
    } catch (error) {
      keysOfFailed.set(message, key);
      draft.value = `${draft.value}\n${text}`.trim();
      throw error;
    }
  }

  /**
   * Clears the field at once, so that the user can type on. Messages go one after another, and one that fails comes back.
   * @param {Event} event
   */
  function onSubmit(event) {
    event.preventDefault();
    const text = draft.value.trim();
    if (!text) return;
    draft.value = '';
    previous = previous.then(() => action.run(() => send(text)));
  }

  const label = `Message #${timeline.room}`;
  const field = { id: 'composer', 'aria-label': label, placeholder: label, rows: 1, maxlength: 2000, onKeydown: submitOnEnter };
  // On a phone, the focus would bring up the keyboard.
  if (matchMedia('(pointer: fine)').matches) Object.assign(field, focused);

  return () => h('form', { onSubmit }, [
    action.alert(),
    h('div', { class: 'row' }, [h('textarea', { ...bound(draft), ...field }), h('button', { class: 'primary' }, 'Send')]),
  ]);
});
