import { io } from 'socket.io-client';

/** The ways in which a Socket.IO client can connect. With `upgrade` it polls first, as it does by default. */
export const TRANSPORTS = { websocket: ['websocket'], polling: ['polling'], upgrade: ['polling', 'websocket'] };

/** @typedef {keyof typeof TRANSPORTS} Transport */

/**
 * The stock client, on a connection of its own. Each delivery has an argument with its channel and position.
 * @param {number} port
 * @param {Transport} transport
 * @param {{ token?: string, reconnection?: boolean }} [options]
 */
export function connectSocketIo(port, transport, { token, reconnection = true } = {}) {
  return io(`http://127.0.0.1:${port}`, {
    forceNew: true,
    transports: TRANSPORTS[transport],
    auth: { ext: true, token },
    reconnection,
    reconnectionDelay: 50,
    reconnectionDelayMax: 500,
  });
}
