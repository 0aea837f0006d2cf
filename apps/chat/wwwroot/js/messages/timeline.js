import { computed, onUnmounted, shallowReactive, shallowRef, watch } from '/lib/vue.js';
import { api, messagesPath } from '../api.js';
import { mirror } from '../live/mirror.js';
import { useNotices } from './notices.js';

/** @typedef {import('../types.js').ChatMessage} ChatMessage */
/** @typedef {import('../types.js').MessagePage} MessagePage */
/** @typedef {ReturnType<typeof useTimeline>} Timeline */

const MAX_RELOADED = 500;

/**
 * One room's messages, from the newest back as far as the user has asked, while the calling component is shown.
 * @param {import('../types.js').Changes} subscription
 * @param {string} room
 * @param {import('/lib/vue.js').Ref<ChatMessage | undefined>} [sent] The user's latest, which is shown without waiting for its push.
 */
export function useTimeline(subscription, room, sent) {
  const path = messagesPath(room);
  /** @type {Map<number, ChatMessage>} Also holds edits of messages that are not shown yet, whose page may be on its way. */
  const known = shallowReactive(new Map());
  /** @type {Set<number>} */
  const removed = new Set();
  /** How far back the list goes, once it is loaded. It is a new object after each load. */
  const extent = shallowRef(/** @type {{ before: number | null } | undefined} */ (undefined));

  const messages = computed(() => {
    const from = extent.value ? (extent.value.before ?? 0) : Infinity;
    return [...known.values()].filter(({ id }) => id >= from).sort((a, b) => a.id - b.id);
  });

  /**
   * Pages, pushes and the answers to our own requests overtake each other, so the newest revision wins.
   * @param {ChatMessage} message
   */
  function keep(message) {
    if (!removed.has(message.id) && message.revision > (known.get(message.id)?.revision ?? 0)) known.set(message.id, message);
  }

  /** @param {MessagePage} page */
  function show(page) {
    page.messages.forEach(keep);
    extent.value = { before: page.next_before };
  }

  /** Goes back to the oldest message on show, so that a reader keeps their place and sees what was changed meanwhile. */
  async function load() {
    const oldest = messages.value[0]?.id ?? Infinity;
    /** @type {MessagePage} */
    let all = await api('GET', path);
    while (all.next_before && all.next_before > oldest && all.messages.length < MAX_RELOADED) {
      /** @type {MessagePage} */
      const page = await api('GET', `${path}?before=${all.next_before}`);
      all = { ...page, messages: [...page.messages, ...all.messages] };
    }
    return all;
  }

  const { note, reload, stop } = mirror({
    subscriptions: [subscription],
    load,
    reset(page) {
      known.clear();
      show(page);
    },
    apply({ message_type: type, message_content: message }) {
      if (message.room !== room) return;
      if (type !== 'message_remove') return keep(message);
      removed.add(message.id);
      known.delete(message.id);
    },
  });
  // The subscription is the whole page's, and so may be live already.
  reload();
  onUnmounted(stop);
  if (sent) watch(sent, (message) => note('message_create', message), { flush: 'sync' });
  const { notices, notify } = useNotices(messages);

  return {
    room,
    messages,
    notices,
    extent,

    async loadEarlier() {
      const asked = extent.value;
      const page = await api('GET', `${path}?before=${asked?.before}`);
      if (extent.value === asked) show(page);
    },

    /**
     * @param {number} id
     * @param {string} text
     */
    edit: async (id, text) => note('message_update', await api('PATCH', `/api/messages/${id}`, { text })),

    /** @param {number} id */
    async remove(id) {
      await api('DELETE', `/api/messages/${id}`);
      note('message_remove', { id, room });
    },

    /** @type {typeof notify} */
    notify: (user, text) => extent.value && notify(user, text),
  };
}
