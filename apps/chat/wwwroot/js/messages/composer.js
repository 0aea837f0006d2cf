import { computed, h, watch } from '/lib/vue.js';
import { isolate } from '/shared/user-text.js';
import { component } from '../ui/component.js';
import { bound, focused, submitOnEnter } from '../ui/controls.js';
import { isTooLong, lengthAlert } from './length.js';

/** @typedef {{ room: string, account: import('../live/session.js').Account, onTyping: (typing: boolean) => void }} Props */

export const Composer = component(['room', 'account', 'onTyping'], (/** @type {Props} */ { room, account, onTyping }) => {
  const { drafts, outbox } = account;
  const draft = computed({ get: () => drafts.get(room) ?? '', set: (text) => drafts.set(room, text) });

  watch(draft, (text) => onTyping(text !== ''));

  /** @param {Event} event */
  function onSubmit(event) {
    event.preventDefault();
    const text = draft.value.trim();
    if (!text || isTooLong(text)) return;
    outbox.add(room, text);
    draft.value = '';
  }

  const label = `Message #${isolate(room)}`;
  const field = { id: 'composer', 'aria-label': label, placeholder: label, rows: 1, onKeydown: submitOnEnter };
  // On a phone, the focus would bring up the keyboard.
  if (matchMedia('(pointer: fine)').matches) Object.assign(field, focused);

  return () => h('form', { onSubmit }, [
    lengthAlert(draft.value),
    h('div', { class: 'row' }, [h('textarea', { ...bound(draft), ...field }), h('button', { class: 'primary' }, 'Send')]),
  ]);
});
