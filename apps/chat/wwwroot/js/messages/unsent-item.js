import { h } from '/lib/vue.js';
import { isolate } from '/shared/user-text.js';
import { avatar, button } from '../ui/controls.js';

/**
 * One of the user's messages that is on its way, or was refused.
 * @param {import('./outbox.js').Unsent} message
 * @param {import('../live/session.js').Account} account
 */
export function unsentItem(message, { me, outbox, drafts }) {
  const { room, text, nonce, refusal } = message;

  function takeBack() {
    drafts.set(room, `${drafts.get(room) ?? ''}\n${text}`.trim());
    outbox.remove(message);
    document.getElementById('composer')?.focus();
  }

  return h('article', { key: nonce, class: 'unsent' }, [
    avatar(me.id, me.name),
    h('div', { class: 'body' }, [
      h('header', [h('strong', isolate(me.name)), !refusal && h('span', { class: 'quiet' }, 'Sending…')]),
      h('p', { class: 'text', dir: 'auto' }, text),
      refusal && h('p', { class: 'error', role: 'alert' }, [`Not sent. ${refusal} `, button('Edit', takeBack, { class: 'plain' })]),
    ]),
  ]);
}
