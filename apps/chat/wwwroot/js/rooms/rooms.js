import { shallowRef } from '/lib/vue.js';
import { api } from '../api.js';
import { mirror } from '../live/mirror.js';

/** @param {import('../types.js').Changes} subscription */
export function followRooms(subscription) {
  const names = shallowRef(/** @type {string[]} */ ([]));
  const { note } = mirror({
    subscriptions: [subscription],
    load: () => api('GET', '/api/rooms'),
    reset: (/** @type {{ rooms: { name: string }[] }} */ { rooms }) => (names.value = rooms.map(({ name }) => name)),
    apply: ({ message_content: room }) => (names.value = [...new Set([...names.value, room.name])].sort()),
  });

  return {
    names,

    /**
     * @param {string} typed
     * @returns {Promise<string>} The name as the server spells it.
     */
    async create(typed) {
      const room = await api('POST', '/api/rooms', { name: typed });
      note('room_create', room);
      return room.name;
    },
  };
}
