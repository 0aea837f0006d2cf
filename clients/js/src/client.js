import { Connection } from './connection/connection.js';
import { CALLS } from './connection/transport.js';
import { BelfryError, guard } from './errors.js';
import { checkNames, readOptions } from './options.js';
import { Job } from './publishing/job.js';
import { Outbox } from './publishing/outbox.js';
import { Feeds } from './subscriptions/feeds.js';
import { Subscription } from './subscriptions/subscription.js';
import { Deferred, ignore, outcomeOf } from './support/deferred.js';
import { Emitter } from './support/emitter.js';
import { pause } from './support/time.js';

/** @typedef {import('./connection/connection.js').State} State */
/** @typedef {import('./connection/extensions.js').Extension} Extension */
/** @typedef {import('./subscriptions/subscription.js').SubscribeOptions} SubscribeOptions */

/**
 * @typedef {{
 *   state: [state: State, error?: BelfryError], 'transport:up': [], 'transport:down': [], error: [error: unknown],
 *   gap: [subscription: string], subscribed: [subscription: string], unsubscribed: [subscription: string],
 *   message: [message: import('./subscriptions/subscription.js').Message],
 * }} ClientEvents
 */

const CALL_DEADLINE_SECONDS = 60;
const FLUSH_TIMEOUT_MS = 5000;

/**
 * A client of a Belfry or Faye server. It connects when first used, and from then on reconnects and resumes by itself.
 * @extends {Emitter<ClientEvents>}
 */
export class Client extends Emitter {
  /** @type {State} */
  #state = 'idle';
  #settings;
  #outbox;
  #feeds;
  #connected = new Deferred();
  #closedBy = new BelfryError('The client has disconnected');

  /** @type {Extension[]} */
  #extensions = [];

  /** @type {Connection | undefined} */
  #connection;

  /** @type {Promise<void> | undefined} */
  #closing;

  /**
   * @param {string | URL} [endpoint] The server's Bayeux mount, such as `https://example.com/faye`.
   * @param {import('./options.js').ClientOptions} [options]
   */
  constructor(endpoint, options) {
    super();
    this.#settings = readOptions(endpoint || '/faye', options ?? {});
    this.#outbox = new Outbox(this.#settings);
    this.#feeds = new Feeds(this.#settings, this);
  }

  get state() {
    return this.#state;
  }

  /** What carries the messages, while it is connected. */
  get transport() {
    return this.#state === 'connected' ? this.#connection?.transport : undefined;
  }

  /**
   * Connects now rather than at first use, or again after it has closed.
   * @param {() => unknown} [callback]
   * @param {unknown} [context]
   * @returns {Promise<void>}
   */
  connect(callback, context) {
    const outcome = outcomeOf(this.#closing ? this.#closing.then(() => this.#start()) : this.#start());
    outcome.callback(callback, context);
    return outcome;
  }

  /**
   * Gives what has been published a few seconds to get through, then ends the session and every subscription.
   * @returns {import('./support/deferred.js').Outcome<void>}
   */
  disconnect() {
    this.#closing ??= this.#flushAndClose().finally(() => (this.#closing = undefined));
    return outcomeOf(this.#closing);
  }

  /**
   * @template [T=any]
   * @overload
   * @param {string} channel A name or a pattern.
   * @param {(data: T) => unknown} [callback]
   * @param {unknown} [context] The callback's `this`.
   * @returns {Subscription<T>}
   */
  /**
   * @template [T=any]
   * @overload
   * @param {string} channel A name or a pattern.
   * @param {SubscribeOptions} options
   * @param {(data: T) => unknown} [callback]
   * @returns {Subscription<T>}
   */
  /**
   * @template [T=any]
   * @overload
   * @param {string[]} channels
   * @param {(data: T) => unknown} [callback]
   * @param {unknown} [context] The callback's `this`.
   * @returns {Subscription<T>[]}
   */
  /**
   * @param {string | string[]} channel
   * @param {any[]} rest
   * @returns {Subscription | Subscription[]}
   */
  subscribe(channel, ...rest) {
    if (Array.isArray(channel)) return channel.map((one) => this.subscribe(one, ...rest));
    const [options, callback, context] = rest[0] && typeof rest[0] === 'object' ? rest : [{}, ...rest];
    checkNames(options, ['since', 'last', 'filter', 'presence', 'maxBuffered']);
    if (typeof channel !== 'string') throw new TypeError('The channel must be a string');

    const isOpen = this.#use();
    const subscription = isOpen ? this.#feeds.subscribe(channel, options) : new Subscription(channel, options, ignore);
    if (callback) subscription.on('message', ({ data }) => callback.call(context, data));
    if (!isOpen) subscription.end(this.#closedBy);
    return subscription;
  }

  /**
   * @param {string | string[]} channel
   * @param {{ cancel(): void }} [subscription] All of the channel's, if none is named.
   */
  unsubscribe(channel, subscription) {
    if (subscription?.cancel) subscription.cancel();
    else [channel].flat().forEach((pattern) => this.#feeds.cancelAll(pattern));
  }

  /**
   * Completes when the server has accepted the message. Until then it is retried, in order, and published only once.
   * @param {string} channel
   * @param {unknown} data
   * @param {import('./publishing/job.js').JobOptions} [options]
   * @returns {import('./support/deferred.js').Outcome<void>}
   */
  publish(channel, data, options) {
    checkNames(options ?? {}, ['attempts', 'deadline', 'key', 'signal']);
    return this.#send(channel, data, options ?? {});
  }

  /**
   * Calls a method on the server. It is sent once: if its answer is lost, the error has `mayHaveRun`.
   * @template [T=any]
   * @param {string} method
   * @param {unknown} [params]
   * @param {{ deadline?: number, signal?: AbortSignal }} [options] The deadline is 60 seconds by default.
   * @returns {Promise<T>}
   */
  async call(method, params = null, options = {}) {
    checkNames(options, ['deadline', 'signal']);
    return await this.#send(CALLS + method, params, { ...options, deadline: options.deadline ?? CALL_DEADLINE_SECONDS });
  }

  /** @param {Extension} extension */
  addExtension(extension) {
    this.#extensions.push(extension);
    guard(() => extension.added?.(this));
  }

  /** @param {Extension} extension */
  removeExtension(extension) {
    for (let index; (index = this.#extensions.indexOf(extension)) >= 0; ) {
      this.#extensions.splice(index, 1);
      guard(() => extension.removed?.(this));
    }
  }

  /** Accepted for Faye's sake. Compression is the WebSocket's own affair. */
  addWebsocketExtension() {}

  /**
   * Adds a header to the HTTP requests. The handshake is then one of them.
   * @param {string} name
   * @param {string} value
   */
  setHeader(name, value) {
    this.#settings.headers[name] = value;
  }

  /** @param {'websocket' | 'autodisconnect' | (string & {})} feature */
  disable(feature) {
    this.#settings.disabled.add(feature);
  }

  /**
   * @param {string} channel
   * @param {unknown} data
   * @param {import('./publishing/job.js').JobOptions} options
   */
  #send(channel, data, options) {
    const job = new Job(channel, data, options, this.#settings);
    if (this.#use()) this.#outbox.add(job);
    else job.giveUp(this.#closedBy.message, this.#closedBy.code);
    return outcomeOf(job.outcome.promise);
  }

  /** Connects at the first use, and says whether the client is open. */
  #use() {
    if (this.#state === 'idle' && !this.#closing) this.#start();
    return this.#state !== 'closed' && !this.#closing;
  }

  #start() {
    if (this.#connection) return this.#connected.promise;
    const { promise } = (this.#connected = new Deferred());
    this.#connection = new Connection(this.#settings, this.#extensions, {
      sessionBegan: () => this.#feeds.sessionBegan(),
      linked: (link) => this.#linked(link),
      unlinked: (error) => this.#unlinked(error),
      deliver: (message, isLate) => this.#feeds.deliver(message, isLate),
      report: (error) => this.emit('error', error),
    });
    this.#become('connecting');
    return promise;
  }

  /** @param {import('./connection/link.js').Link} link */
  #linked(link) {
    const restored = this.#feeds.open(link);
    this.#outbox.open(link);
    this.#connected.resolve();
    this.#become('connected');
    this.emit('transport:up');
    return restored;
  }

  /** @param {import('./errors.js').LinkError} error */
  #unlinked(error) {
    const wasDown = this.#state === 'reconnecting';
    this.#feeds.suspend();
    if (this.#state === 'connected') this.#connected = new Deferred();
    if (error.isFinal) this.#close(error);
    else this.#become('reconnecting', error);
    if (!wasDown) this.emit('transport:down');
    this.emit('error', error);
  }

  async #flushAndClose() {
    if (!this.#outbox.isEmpty) {
      const flushed = new AbortController();
      this.#outbox.settled.then(() => flushed.abort());
      await pause(FLUSH_TIMEOUT_MS, flushed.signal);
    }
    await this.#close();
  }

  /** @param {BelfryError} [refusal] */
  async #close(refusal) {
    const connection = this.#connection;
    this.#connection = undefined;
    this.#closedBy = refusal ?? new BelfryError('The client has disconnected');
    const goodbye = connection?.close();
    const wasClosed = this.#state === 'closed';

    // First, so that a listener to the end of a subscription cannot make another.
    this.#state = 'closed';
    this.#connected.reject(this.#closedBy);
    this.#outbox.close(this.#closedBy);
    this.#feeds.close(refusal);
    if (!wasClosed) this.emit('state', 'closed', refusal);
    await goodbye;
  }

  /**
   * @param {State} state
   * @param {BelfryError} [error]
   */
  #become(state, error) {
    if (state === this.#state) return;
    this.#state = state;
    this.emit('state', state, error);
  }
}
