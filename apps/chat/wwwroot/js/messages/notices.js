import { shallowRef } from '/lib/vue.js';

/** @typedef {{ key: string, user: string, afterId: number, text: string }} Notice */

const MAX_NOTICES = 20;

/**
 * Who has come and gone. Someone who leaves or comes back without having written takes their last notice away, instead of
 * adding one, so that looking through the rooms leaves nothing in them.
 * @param {import('/lib/vue.js').Ref<import('../types.js').ChatMessage[]>} messages
 */
export function useNotices(messages) {
  const notices = shallowRef(/** @type {Notice[]} */ ([]));
  let count = 0;

  /**
   * @param {string} user
   * @param {string} text
   */
  function notify(user, text) {
    const last = notices.value.findLast((notice) => notice.user === user);
    const isUndone = last && !messages.value.some(({ id, author }) => id > last.afterId && String(author.id) === user);
    notices.value = isUndone
      ? notices.value.filter((notice) => notice !== last)
      : [...notices.value, { key: `notice-${count++}`, user, afterId: messages.value.at(-1)?.id ?? 0, text }].slice(-MAX_NOTICES);
  }

  return { notices, notify };
}
