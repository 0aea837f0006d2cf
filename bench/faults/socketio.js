// The stock Socket.IO client, used as an application would use it. Nothing here drops a repeat or asks again for what is missing.
import { setTimeout as delay } from 'node:timers/promises';
import { connectSocketIo } from '../rig/socketio.js';

/**
 * @typedef {import('../rig/socketio.js').Transport} Transport
 * @typedef {import('socket.io-client').Socket} Socket
 *
 * @typedef {object} Habits What a subscriber does after a break. With neither it loses messages, and notes nothing that would excuse that.
 * @property {boolean} [recovers] It asks for the session that it had.
 * @property {boolean} [resumes] In a new session, it subscribes from its last position.
 */

const RETRY_MS = 50;

/** Each client has a port of its own, behind which every connection goes to a random node. */
export class SocketIoClients {
  /** @type {Set<Socket>} */
  #sockets = new Set();
  #isClosed = false;
  #fail;

  /** @param {(error: unknown) => void} fail Told when a client gives up. */
  constructor(fail) {
    this.#fail = fail;
  }

  /**
   * @param {number} port
   * @param {Transport} transport
   * @param {{ pattern: string, log: import('./log.js').Log }} subscriber
   * @param {Habits} habits
   */
  async subscribe(port, transport, subscriber, habits) {
    while (!this.#isClosed) {
      const socket = this.#connect(port, transport);
      await this.#read(socket, subscriber, habits);
      this.#drop(socket);
      await delay(RETRY_MS);
    }
  }

  /**
   * These clients have no idempotency keys, so what is not acknowledged is not sent again.
   * @param {number} port
   * @param {Transport} transport
   * @returns {import('./actors.js').Send}
   */
  publisher(port, transport) {
    const socket = this.#connect(port, transport);
    return async (channel, numbers) => {
      const acks = await Promise.all(numbers.map((number) => socket.emitWithAck(channel, number).catch(() => undefined)));
      return numbers.filter((_, index) => !this.#isAccepted(acks[index]));
    };
  }

  close() {
    this.#isClosed = true;
    this.#sockets.forEach((socket) => this.#drop(socket));
  }

  /**
   * Completes when the socket is of no more use.
   * @param {Socket} socket
   * @param {{ pattern: string, log: import('./log.js').Log }} subscriber
   * @param {Habits} habits
   * @returns {Promise<void>}
   */
  #read(socket, { pattern, log }, { recovers, resumes }) {
    return new Promise((giveUp) => {
      socket.onAny((name, data, ext) => {
        if (name === '/meta/notice') log[data.type === 'gap' ? 'gap' : 'live'](data.position);
        else log.message(name, data, ext.position);
      });
      socket.on('disconnect', () => recovers || giveUp());
      socket.on('connect', () => {
        if (socket.recovered) return void log.recoveries++;

        // With a timeout the callback also hears of a break, after which nobody can say whether the session has subscribed.
        socket.timeout(60_000).emit('/meta/subscribe', pattern, resumes ? { since: log.position } : {}, (/** @type {unknown} */ _, /** @type {any} */ ack) => {
          if (!this.#isAccepted(ack)) return giveUp();
          if (recovers && !resumes && log.hasStarted) log.restart();
          log[ack.recovered === false ? 'gap' : 'live'](ack.position);
        });
      });
    });
  }

  /** @param {{ ok: boolean, error?: string } | undefined} ack Absent if the connection broke first. */
  #isAccepted(ack) {
    if (ack?.error && !ack.error.startsWith('503:')) this.#fail(new Error(`A Socket.IO client was refused: ${ack.error}`));
    return ack?.ok;
  }

  /**
   * @param {number} port
   * @param {Transport} transport
   */
  #connect(port, transport) {
    const socket = connectSocketIo(port, transport);
    const failUnlessRetrying = (/** @type {unknown} */ why) => socket.active || this.#fail(new Error(`A Socket.IO client will not come back: ${why}`));
    this.#sockets.add(socket);
    return socket.on('connect_error', failUnlessRetrying).on('disconnect', failUnlessRetrying);
  }

  /** @param {Socket} socket */
  #drop(socket) {
    this.#sockets.delete(socket);
    socket.off().offAny().disconnect();
  }
}
