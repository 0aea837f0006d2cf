// The stock Socket.IO clients, in the shapes of doors.js.
import { createRequire } from 'node:module';
import { connectSocketIo, TRANSPORTS } from '../rig/socketio.js';

/**
 * @typedef {import('../rig/socketio.js').Transport} Transport
 * @typedef {import('../rig/links.js').Receiver} Receiver
 * @typedef {import('socket.io-client').Socket} Socket
 */

// Required, not imported, because the package has no types.
const connectVersion2 = createRequire(import.meta.url)('socket.io-client-2');

/**
 * @param {Socket} socket
 * @returns {Promise<void>}
 */
function connected(socket) {
  return new Promise((resolve, reject) => {
    socket.once('connect_error', reject).once('connect', () => {
      socket.off('connect_error', reject);
      resolve();
    });
  });
}

/**
 * Gives the ack, and throws if it is a refusal.
 * @param {Socket} socket
 * @param {string} name
 * @param {unknown[]} values
 */
export async function ask(socket, name, ...values) {
  const ack = await new Promise((resolve) => socket.emit(name, ...values, resolve));
  if (!ack.ok) throw new Error(`${name} was refused: ${ack.error}`);
  return ack;
}

/**
 * @param {Socket} socket One that does not reconnect by itself.
 * @param {Receiver} receiver
 */
async function open(socket, receiver) {
  /** @param {string} reason */
  const fail = (reason) => receiver.fail(new Error(`The connection ended: ${reason}`));
  await connected(socket.on('disconnect', fail));
  return {
    socket,
    // With no disconnect packet, so that the server keeps the session for recovery.
    cut: () => void socket.io.engine.close(),

    /** Breaks the connection, and says whether a new one got the session back. */
    async recover() {
      await new Promise((resolve) => socket.off('disconnect', fail).once('disconnect', resolve).io.engine.close());
      await connected(socket.on('disconnect', fail).connect());
      return socket.recovered;
    },
  };
}

/**
 * @param {number} port
 * @param {Transport} transport
 * @param {Receiver} receiver
 * @param {string} [token]
 */
export const openSocketIo = (port, transport, receiver, token) => open(connectSocketIo(port, transport, { token, reconnection: false }), receiver);

/** @type {(transport: Transport) => import('./doors.js').Outlet} */
export const socketIoOutlet = (transport) => async ({ port }, pattern, { token, ...options }, receiver) => {
  const link = await openSocketIo(port, transport, receiver, token);
  link.socket.onAny((name, data, ext) => receiver.receive(
    name.startsWith('/meta/') ? { channel: name, data } : { channel: ext.channel, data: { event: name, attributes: data }, ext }));

  // In the callback, since an await would let the first deliveries overtake the notice.
  await new Promise((resolve, reject) => link.socket.emit('/meta/subscribe', pattern, options, (/** @type {any} */ ack) => {
    if (!ack.ok) return reject(new Error(`${pattern} was refused: ${ack.error}`));
    resolve(receiver.receive({ channel: '/meta/notice', data: { type: ack.recovered === false ? 'gap' : 'subscribed', position: ack.position } }));
  }));
  return link;
};

/** @type {(transport: Transport, version?: 2 | 4) => import('./doors.js').Inlet} */
export const socketIoInlet = (transport, version = 4) => async ({ port }, channel, receiver) => {
  const { socket, cut } = await (version === 4
    ? openSocketIo(port, transport, receiver)
    : open(connectVersion2(`http://127.0.0.1:${port}`, { forceNew: true, reconnection: false, transports: TRANSPORTS[transport] }), receiver));
  return { publish: (data) => ask(socket, channel, data), cut };
};
