import { h } from '/lib/vue.js';

// The server's limit. A field's `maxlength` would cut a longer paste without a word.
const MAX_LENGTH = 2000;

/** @param {string} draft */
export const isTooLong = (draft) => draft.trim().length > MAX_LENGTH;

/** @param {string} draft */
export function lengthAlert(draft) {
  if (!isTooLong(draft)) return null;
  const [length, most] = [draft.trim().length, MAX_LENGTH].map((count) => count.toLocaleString('en'));
  return h('p', { class: 'error', role: 'alert' }, `This is too long to send: it has ${length} characters, and a message may have ${most}.`);
}
