import { Client } from '/realtime/faye/belfry.mjs';
import { shallowReactive, shallowRef } from '/lib/vue.js';
import { followDevices } from '../account/devices.js';
import { api, ApiError, persistently } from '../api.js';
import { openOutbox } from '../messages/outbox.js';
import { followRooms } from '../rooms/rooms.js';
import { followUnread } from '../rooms/unread.js';

/** @typedef {Awaited<ReturnType<typeof openSession>>} Session */
/** @typedef {import('../types.js').Me} Me */

/**
 * Connects as the signed-in user, or as a guest, and follows all that the page shows in every room.
 * @param {() => void} onEnd Called once, when the browser has signed in or out.
 */
export async function openSession(onEnd) {
  const [me, { provider }] = await persistently(() => Promise.all([whoAmI(), api('GET', '/auth/provider')]));
  const client = new Client('/realtime/faye', { retry: 5, ...(me && { token: renewToken }) });
  const state = shallowRef(client.state);
  let hasEnded = false;

  function end() {
    if (hasEnded) return;
    hasEnded = true;
    state.value = 'closed';
    client.disconnect();
    onEnd();
  }

  async function renewToken() {
    const now = await whoAmI();
    if (now && now.connection_id === me?.connection_id) return now.channel_token;
    end();
    throw new Error('This sign-in has ended');
  }

  client.on('state', (now) => {
    state.value = now;
    // The server closes a connection for good when its device is signed out. The pause keeps any other refusal from spinning.
    if (now === 'closed') setTimeout(end, 250);
  });

  /** @type {import('../types.js').Changes} */
  const messages = client.subscribe('/messages/*');
  return {
    key: Symbol('session'),
    /** @type {'github' | 'local' | null} */
    provider,
    client,
    state,
    messages,
    rooms: followRooms(client.subscribe('/rooms')),
    account: me && followAccount(me, client, state, messages),
    end,
  };
}

/** @typedef {ReturnType<typeof followAccount>} Account */

/**
 * @param {Me} me
 * @param {Client} client
 * @param {import('/lib/vue.js').Ref<string>} state
 * @param {import('../types.js').Changes} messages
 */
function followAccount(me, client, state, messages) {
  /** @type {import('../types.js').Changes} */
  const own = client.subscribe(me.channel);
  /** @type {Map<string, string>} */
  const drafts = shallowReactive(new Map());
  const outbox = openOutbox(me, state, messages);
  return { me, drafts, outbox, unread: followUnread(me, client, own, messages), devices: followDevices(own) };
}

/** @returns {Promise<Me | undefined>} */
async function whoAmI() {
  try {
    return await api('GET', '/api/user');
  } catch (error) {
    if (error instanceof ApiError && error.status === 401) return undefined;
    throw error;
  }
}
