import { BelfryError, ExtensionError, LinkError } from '../errors.js';
import { Deferred, ignore } from '../support/deferred.js';
import { Pipeline } from './extensions.js';
import { PollingTransport } from './polling.js';
import { SocketTransport } from './socket.js';

/** @typedef {import('./extensions.js').Envelope} Envelope */

/**
 * @typedef {object} RequestOptions
 * @property {number} [timeout] Milliseconds of silence after which the link counts as broken.
 * @property {(reply: Envelope) => void} [onReply] Runs before the next message is read, which a promise would not.
 */

/**
 * @typedef {object} Pending
 * @property {Deferred<Envelope>} reply
 * @property {RequestOptions['onReply']} onReply
 * @property {number} timeout
 * @property {number} since
 * @property {boolean} isSent
 */

const REPLY_TIMEOUT_MS = 20_000;
const WATCH_EVERY_MS = 1000;

let lastId = 0;

/** One unbroken stretch of contact with the server. Nothing on it is lost or reordered; at the first doubt it ends. */
export class Link {
  /** @type {string | undefined} */
  clientId;

  /** @type {LinkError | undefined} Why it has ended. */
  error;

  /** Whether a Bayeux server has shown itself at the other end. */
  hasHadReply = false;

  /** @type {import('./transport.js').Transport} */
  #transport;
  #settings;
  #incoming;
  #outgoing;
  #deliver;
  #ended = new AbortController();
  #heardAt = 0;
  #watch = setInterval(() => this.#checkDeadlines(), WATCH_EVERY_MS);

  /** @type {Map<string, Pending>} */
  #pending = new Map();

  /** @type {import('./transport.js').Outgoing[]} */
  #unsent = [];

  /**
   * @param {import('../options.js').LinkSettings} settings
   * @param {import('./extensions.js').Extension[]} extensions
   * @param {(message: Envelope, isLate: boolean) => void} deliver
   */
  constructor(settings, extensions, deliver) {
    this.#settings = settings;
    this.#incoming = new Pipeline(extensions, 'incoming');
    this.#outgoing = new Pipeline(extensions, 'outgoing');
    this.#deliver = deliver;
    this.#transport = new PollingTransport(settings, this);
  }

  get transport() {
    return this.#transport.name;
  }

  /** Aborted when the link ends. */
  get signal() {
    return this.#ended.signal;
  }

  /** Moves from polling to a WebSocket, if one can be opened. */
  async upgrade() {
    /** @type {SocketTransport | undefined} */
    let socket;
    const close = () => socket?.close();
    try {
      socket = new SocketTransport(this.#settings, {
        receive: (messages) => this.receive(messages),
        fail: (error) => (this.#transport === socket ? this.fail(error) : close()),
      });
      this.signal.addEventListener('abort', close);
      await socket.opened;
      this.#transport = socket;
    } catch {
      close();
    } finally {
      this.signal.removeEventListener('abort', close);
    }
  }

  /**
   * Gives the reply, successful or not. Rejects with a {@link LinkError} if the link ends first.
   * @param {Envelope} message
   * @param {RequestOptions} [options]
   */
  request({ ext, ...fields }, { timeout = REPLY_TIMEOUT_MS, onReply } = {}) {
    /** @type {Pending} */
    const pending = { reply: new Deferred(), onReply, timeout, since: Date.now(), isSent: false };
    const id = (++lastId).toString(36);
    if (this.error) {
      pending.reply.reject(this.error);
    } else {
      this.#pending.set(id, pending);
      const message = { ...fields, ...(this.clientId && { clientId: this.clientId }), id };
      this.#outgoing.pass(message, (passed) => this.#send(id, passed, ext), (cause) => {
        this.#abandon(id, Object.assign(new ExtensionError(`An extension failed: ${cause}`), { cause }));
        return null;
      });
    }
    return pending.reply.promise;
  }

  /** @param {boolean} networkChanged */
  probe(networkChanged) {
    this.#checkDeadlines();
    if (!this.error) this.#transport.probe(networkChanged);
  }

  /** @param {unknown} messages */
  receive(messages) {
    this.#heardAt = Date.now();
    for (const message of [messages].flat()) {
      if (this.error || !message || typeof message !== 'object') continue;
      const isReply = 'successful' in message;
      this.hasHadReply ||= isReply;
      // A reply goes on past an extension that throws, or the client would wait for it in vain.
      this.#incoming.pass(message, (passed, isLate) => passed && this.#dispatch(passed, isLate), () => (isReply ? message : null));
    }
  }

  /** @param {LinkError} error */
  fail(error) {
    if (this.error) return;
    this.error = error;
    clearInterval(this.#watch);
    this.#transport.close();
    this.#ended.abort();
    this.#pending.forEach(({ reply }) => reply.reject(error));
    this.#pending.clear();
  }

  /**
   * @param {string} id
   * @param {Envelope | null} message
   * @param {Envelope} [ownExt] Added last, because many an extension replaces `ext` whole.
   */
  #send(id, message, ownExt = {}) {
    const pending = this.#pending.get(id);
    if (!pending) return;
    if (!message) return this.#abandon(id, new BelfryError('An extension dropped the message'));

    const hasOwn = Object.values(ownExt).some((value) => value !== undefined) && typeof (message.ext ?? {}) === 'object';
    try {
      const json = JSON.stringify(hasOwn ? { ...message, ext: { ...ownExt, ...message.ext } } : message);
      this.#unsent.push({ channel: String(message.channel), json });
    } catch (error) {
      return this.#abandon(id, error);
    }
    Object.assign(pending, { isSent: true, since: Date.now() });
    if (this.#unsent.length === 1) queueMicrotask(() => this.#transport.send(this.#unsent.splice(0)));
  }

  /**
   * @param {string} id
   * @param {unknown} error
   */
  #abandon(id, error) {
    this.#pending.get(id)?.reply.reject(error);
    this.#pending.delete(id);
  }

  /**
   * @param {Envelope} message
   * @param {boolean} isLate
   */
  #dispatch(message, isLate) {
    if (message.successful === undefined) {
      // One that an extension held for long is owed to the application still, though its link has gone.
      if ((isLate || !this.error) && typeof message.channel === 'string' && 'data' in message) this.#deliver(message, isLate);
      return;
    }

    const { reply, onReply = ignore } = this.#pending.get(message.id) ?? {};
    this.#pending.delete(message.id);
    onReply(message);
    reply?.resolve(message);
  }

  // By the wall clock, which unlike a timer keeps running while the machine sleeps.
  #checkDeadlines() {
    const now = Date.now();
    // On a socket a reply may be stuck behind deliveries, which show that the server is there.
    const heardAt = this.transport === 'websocket' ? this.#heardAt : 0;
    for (const [id, { since, timeout, isSent }] of this.#pending) {
      if (now - since <= timeout) continue;
      if (!isSent) this.#abandon(id, new ExtensionError('An extension never passed the message on'));
      else if (now - heardAt > timeout || now - since > 3 * timeout) this.fail(new LinkError('The server did not answer in time', 408));
    }
  }
}
