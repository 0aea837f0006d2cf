import { shallowRef, watch } from '/lib/vue.js';
import { api, ApiError, messagesPath } from '../api.js';

/** @typedef {{ room: string, text: string, nonce: string, refusal?: string }} Unsent */
/** @typedef {import('../types.js').ChatMessage} ChatMessage */

const FIRST_PAUSE_MS = 500;
const LONGEST_PAUSE_MS = 10_000;

/**
 * The messages that the user has sent and that are not known to be stored. They go out one at a time, to keep their order,
 * and outlast a change of room and a reload. Sending one again is safe, because the server stores a nonce only once.
 * @param {import('../types.js').Me} me
 * @param {import('/lib/vue.js').Ref<string>} state The connection's.
 * @param {import('../types.js').Changes} messages
 */
export function openOutbox(me, state, messages) {
  const storageKey = `unsent ${me.id}`;
  const unsent = shallowRef(/** @type {Unsent[]} */ (JSON.parse(sessionStorage.getItem(storageKey) ?? '[]')));
  /** The latest that the server has answered for, which a room can show without waiting for its push. */
  const stored = shallowRef(/** @type {ChatMessage | undefined} */ (undefined));
  let isSending = false;
  let pause = FIRST_PAUSE_MS;

  /** @param {Unsent[]} all */
  function keep(all) {
    unsent.value = all;
    sessionStorage.setItem(storageKey, JSON.stringify(all));
  }

  /** @param {{ nonce: string | null }} message */
  function remove({ nonce }) {
    keep(unsent.value.filter((one) => one.nonce !== nonce));
  }

  /** @param {Unsent} message */
  async function attempt(message) {
    const { room, text, nonce } = message;
    try {
      stored.value = await api('POST', messagesPath(room), { text, nonce });
      remove(message);
      pause = FIRST_PAUSE_MS;
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      if (!error.isTemporary) return keep(unsent.value.map((one) => (one === message ? { ...one, refusal: error.message } : one)));
      await new Promise((resolve) => setTimeout(resolve, pause * (0.5 + Math.random())));
      pause = Math.min(pause * 2, LONGEST_PAUSE_MS);
    }
  }

  // Only while connected: a sign-in that has ended never is again, so nothing goes out under the next user's cookie.
  const next = () => (state.value === 'connected' ? unsent.value.find(({ refusal }) => !refusal) : undefined);

  async function sendAll() {
    if (isSending) return;
    isSending = true;
    try {
      for (let message = next(); message; message = next()) await attempt(message);
    } finally {
      isSending = false;
    }
  }

  watch(state, sendAll);
  messages.on('message', ({ data: { message_content: message } }) => message.nonce && message.author.id === me.id && remove(message));

  return {
    stored,
    remove,

    /** @param {string} room */
    of: (room) => unsent.value.filter((message) => message.room === room),

    /**
     * @param {string} room
     * @param {string} text
     */
    add(room, text) {
      keep([...unsent.value, { room, text, nonce: crypto.getRandomValues(new Uint32Array(4)).join('-') }]);
      sendAll();
    },
  };
}
