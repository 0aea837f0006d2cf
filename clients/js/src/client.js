import { CALLS } from './connection/transport.js';
import { guard } from './errors.js';
import { checkNames, readOptions } from './options.js';
import { Job } from './publishing/job.js';
import { Run } from './run.js';
import { Subscription } from './subscriptions/subscription.js';
import { ignore, outcomeOf } from './support/deferred.js';
import { Emitter } from './support/emitter.js';
import { seeThroughProxies } from './support/proxies.js';

/** @typedef {import('./errors.js').BelfryError} BelfryError */
/** @typedef {import('./connection/connection.js').State} State */
/** @typedef {import('./connection/extensions.js').Extension} Extension */
/** @typedef {import('./subscriptions/subscription.js').SubscribeOptions} SubscribeOptions */

/**
 * @typedef {{
 *   state: [state: State, error?: BelfryError], 'transport:up': [], 'transport:down': [], error: [error: BelfryError],
 *   gap: [subscription: string], subscribed: [subscription: string], unsubscribed: [subscription: string],
 *   message: [message: import('./subscriptions/subscription.js').Message],
 * }} ClientEvents
 */

const CALL_DEADLINE_SECONDS = 60;

/**
 * A client of a Belfry or Faye server. It connects when first used, and from then on reconnects and resumes by itself.
 * @extends {Emitter<ClientEvents>}
 */
export class Client extends Emitter {
  static {
    seeThroughProxies(this);
  }

  #settings;

  /** @type {Extension[]} */
  #extensions = [];

  /** @type {Run | undefined} The latest. */
  #run;

  /** @type {ClientEvents['state'][]} Changes that not every listener has heard yet. */
  #changes = [];

  /**
   * @param {string | URL} [endpoint] The server's Bayeux mount, such as `https://example.com/faye`. With no path, that is `/faye`.
   * @param {import('./options.js').ClientOptions} [options]
   */
  constructor(endpoint, options) {
    super();
    this.#settings = readOptions(endpoint || '/faye', options ?? {});
  }

  /** @returns {State} */
  get state() {
    return this.#run?.state ?? 'idle';
  }

  /** What carries the messages, while it is connected. */
  get transport() {
    return this.#run?.transport;
  }

  /**
   * Connects now rather than at first use, or again after it has closed.
   * @param {() => unknown} [callback]
   * @param {unknown} [context]
   * @returns {Promise<void>}
   */
  connect(callback, context) {
    // Listeners hear of the earlier run's end at once, and may themselves connect.
    if (this.#run?.closedBy) this.#run.withdraw();
    const outcome = outcomeOf((this.#run && !this.#run.closedBy ? this.#run : this.#start()).connected);
    outcome.callback(callback, context);
    return outcome;
  }

  /**
   * Gives what has been published a few seconds to get through, then ends the session and every subscription.
   * @returns {import('./support/deferred.js').Outcome<void>}
   */
  disconnect() {
    const run = this.#run ?? this.#replaceRun();
    run.disconnect();
    return outcomeOf(run.finished);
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

    const { feeds, closedBy } = this.#run ?? this.#start();
    const subscription = closedBy ? new Subscription(channel, options, ignore) : feeds.subscribe(channel, options);
    if (callback) subscription.on('message', ({ data }) => callback.call(context, data));
    if (closedBy) subscription.end(closedBy);
    return subscription;
  }

  /**
   * @param {string | string[]} channel
   * @param {{ cancel(): void }} [subscription] All of the channel's, if none is named.
   */
  unsubscribe(channel, subscription) {
    if (subscription?.cancel) subscription.cancel();
    else [channel].flat().forEach((pattern) => this.#run?.feeds.cancelAll(pattern));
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
    const { outbox, closedBy } = this.#run ?? this.#start();
    if (closedBy) job.giveUp(closedBy.message, closedBy.code);
    else outbox.add(job);
    return outcomeOf(job.outcome.promise);
  }

  #start() {
    const run = this.#replaceRun();
    this.#announce('connecting');
    return run;
  }

  #replaceRun() {
    this.#run = new Run(this.#settings, this.#extensions, {
      emit: (type, ...args) => this.emit(type, ...args),
      changed: (state, error, first) => this.#announce(state, error, first),
    }, this.#run?.finished);
    return this.#run;
  }

  /**
   * A listener may connect or disconnect. That change waits its turn, so that the last one that anybody hears is the true one.
   * @param {State} state
   * @param {BelfryError} [error]
   * @param {() => void} [first]
   */
  #announce(state, error, first) {
    const isWaiting = this.#changes.push([state, error]) > 1;
    first?.();
    if (isWaiting) return;
    for (; this.#changes.length > 0; this.#changes.shift()) this.emit('state', ...this.#changes[0]);
  }
}
