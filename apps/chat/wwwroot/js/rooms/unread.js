import { shallowReactive } from '/lib/vue.js';
import { api } from '../api.js';
import { mirror } from '../live/mirror.js';

/** @typedef {{ room: string, last_read_id: number, unread_ids: number[] }} ReadState */

// In a busy room, one marker then covers many messages.
const REPORT_DELAY_MS = 300;

/**
 * Which messages the user has not read, in step with their other tabs and devices.
 * @param {import('../types.js').Me} me
 * @param {import('/realtime/faye/belfry.mjs').Client} client
 * @param {import('../types.js').Changes} own The private channel.
 * @param {import('../types.js').Changes} messages
 */
export function followUnread(me, client, own, messages) {
  /** @type {Map<string, number>} It only moves forward, so it outlasts a reload, which may not have our latest report yet. */
  const lastRead = new Map();
  /** @type {Map<string, number[]>} */
  const unread = shallowReactive(new Map());
  /** @type {Set<number>} */
  const removed = new Set();
  /** @type {Set<string>} */
  const unreported = new Set();

  /**
   * @param {string} room
   * @param {{ readUpTo?: number, add?: number[] }} [news]
   */
  function update(room, { readUpTo = 0, add = [] } = {}) {
    const marker = Math.max(lastRead.get(room) ?? 0, readUpTo);
    lastRead.set(room, marker);
    unread.set(room, [...new Set([...(unread.get(room) ?? []), ...add])].filter((id) => id > marker && !removed.has(id)));
  }

  mirror({
    subscriptions: [own, messages],
    load: () => api('GET', '/api/user/read-state'),
    reset(/** @type {{ rooms: ReadState[] }} */ { rooms }) {
      unread.clear();
      for (const state of rooms) update(state.room, { readUpTo: state.last_read_id, add: state.unread_ids });
    },
    apply({ message_type: type, message_content: content }) {
      if (type === 'read_state') update(content.room, { readUpTo: content.last_read_id });
      if (type === 'message_create' && content.author.id !== me.id) update(content.room, { add: [content.id] });
      if (type === 'message_remove') {
        removed.add(content.id);
        update(content.room);
      }
    },
  });

  /** @param {string} room */
  async function report(room) {
    unreported.delete(room);
    // The client retries across a lost link. If it gives up, the next marker covers for this one.
    await client.publish(me.channel, { message_type: 'read_state', message_content: { room, last_read_id: lastRead.get(room) } })
      .catch(console.warn);
  }

  return {
    /** @param {string} room */
    count: (room) => unread.get(room)?.length ?? 0,

    /**
     * @param {string} room
     * @param {number} id The newest message that the user has seen.
     */
    markRead(room, id) {
      if (!unread.get(room)?.some((one) => one <= id)) return;
      update(room, { readUpTo: id });
      if (!unreported.has(room)) setTimeout(report, REPORT_DELAY_MS, room);
      unreported.add(room);
    },
  };
}
