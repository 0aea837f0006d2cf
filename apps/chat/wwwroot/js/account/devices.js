import { computed, shallowReactive } from '/lib/vue.js';
import { api } from '../api.js';
import { mirror } from '../live/mirror.js';

/** @typedef {import('../types.js').Device} Device */

/**
 * The devices on which the user is signed in.
 * @param {import('../types.js').Changes} own The private channel.
 */
export function followDevices(own) {
  /** @type {Map<string, Device>} */
  const devices = shallowReactive(new Map());
  /** @type {Set<string>} An update that a removal has overtaken must not bring the device back. */
  const removed = new Set();
  const keep = (/** @type {Device} */ device) => removed.has(device.id) || devices.set(device.id, device);

  const { note } = mirror({
    subscriptions: [own],
    load: () => api('GET', '/api/user/connections'),
    reset(/** @type {{ connections: Device[] }} */ { connections }) {
      devices.clear();
      connections.forEach(keep);
    },
    apply({ message_type: type, message_content: device }) {
      if (type === 'connection_update') keep(device);
      if (type === 'connection_remove') {
        removed.add(device.id);
        devices.delete(device.id);
      }
    },
  });

  return {
    list: computed(() => [...devices.values()]),

    /**
     * @param {string} id
     * @param {string} name
     */
    rename: async (id, name) => note('connection_update', await api('PATCH', `/api/connection/${id}`, { name })),

    /** @param {string} id */
    async signOut(id) {
      await api('DELETE', `/api/connection/${id}`);
      note('connection_remove', { id });
    },
  };
}
