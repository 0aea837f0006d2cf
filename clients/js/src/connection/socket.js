import { LinkError } from '../errors.js';
import { Deferred } from '../support/deferred.js';
import { encode, takeBatch } from './transport.js';

const OPEN_TIMEOUT_MS = 5000;
const PROBE_TIMEOUT_MS = 3000;
const REFUSED = 1008;

/** Bayeux on a WebSocket. */
export class SocketTransport {
  name = /** @type {const} */ ('websocket');

  /** @type {WebSocket} */
  #socket;
  #receiver;
  #opened = new Deferred();

  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #deadline;

  /**
   * @param {import('../options.js').LinkSettings} settings
   * @param {import('./transport.js').Receiver} receiver
   */
  constructor(settings, receiver) {
    this.#receiver = receiver;
    // The third argument is for Node's libraries. A browser ignores it.
    const socket = (this.#socket = new (settings.WebSocket ?? WebSocket)(settings.socketUrl, [], { headers: settings.headers }));
    this.#expect(OPEN_TIMEOUT_MS);
    socket.onopen = () => {
      this.#meetDeadline();
      this.#opened.resolve();
    };
    socket.onmessage = (/** @type {MessageEvent} */ { data }) => this.#read(data);
    socket.onerror = () => this.#opened.reject(new LinkError('The WebSocket could not be opened'));
    socket.onclose = (/** @type {CloseEvent} */ { code, reason }) =>
      receiver.fail(Object.assign(new LinkError(reason || 'The WebSocket closed', code), { isFinal: code === REFUSED }));
  }

  get opened() {
    return this.#opened.promise;
  }

  /** @param {import('./transport.js').Outgoing[]} messages */
  send(messages) {
    while (messages.length > 0 && this.#socket.readyState === 1) this.#socket.send(encode(takeBatch(messages)));
  }

  // Belfry and Faye both echo an empty batch.
  probe() {
    if (this.#socket.readyState !== 1) return;
    this.#expect(PROBE_TIMEOUT_MS);
    this.#socket.send('[]');
  }

  close() {
    this.#meetDeadline();
    this.#opened.reject(new LinkError('The WebSocket could not be opened'));
    this.#socket.onmessage = this.#socket.onclose = null;
    this.#socket.close();
  }

  /** @param {string} text */
  #read(text) {
    this.#meetDeadline();
    let messages;
    try {
      messages = JSON.parse(text);
    } catch {
      return this.#receiver.fail(new LinkError('The server sent something that is not JSON'));
    }
    this.#receiver.receive(messages);
  }

  /** @param {number} ms */
  #expect(ms) {
    this.#deadline ??= setTimeout(() => this.#receiver.fail(new LinkError('The WebSocket is silent')), ms);
  }

  #meetDeadline() {
    clearTimeout(this.#deadline);
    this.#deadline = undefined;
  }
}
