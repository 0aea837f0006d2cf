import { BelfryError } from '../errors.js';
import { Deferred, outcomeOf } from '../support/deferred.js';
import { Emitter } from '../support/emitter.js';
import { seeThroughProxies } from '../support/proxies.js';
import { Inbox } from './inbox.js';

/**
 * @template [T=any]
 * @typedef {object} Message
 * @property {string} channel
 * @property {T} data
 * @property {string} [user] The publisher's verified id.
 * @property {string} [position] Its place in the history, to give as `since`.
 * @property {boolean} followsGap Whether messages may have been missed just before it.
 */

/** @typedef {{ user: string, info: any, anonymous?: boolean }} Member */

/**
 * @typedef {object} SubscribeOptions
 * @property {string} [since] Replay what came after this position.
 * @property {number} [last] Replay this many of the latest messages.
 * @property {import('./matching.js').Filter} [filter]
 * @property {boolean} [presence] Keep `members` up to date.
 * @property {number} [maxBuffered] How far a `for await` loop may fall behind. 100,000 messages by default.
 */

/**
 * @template T
 * @typedef {{
 *   message: [message: Message<T>], gap: [], live: [], end: [error?: BelfryError],
 *   join: [member: Member], leave: [member: Member], members: [members: Member[]],
 * }} SubscriptionEvents
 */

/**
 * One listener's interest in a channel or pattern. Awaiting it waits for the server's consent.
 * @template [T=any]
 * @extends {Emitter<SubscriptionEvents<T>>}
 */
export class Subscription extends Emitter {
  static {
    seeThroughProxies(this);
  }

  /** @type {Member[]} Who is there, if `presence` was asked for. A new array after each change. */
  members = [];

  /** @type {string | undefined} Where it has got to, on a channel with history. */
  position;

  #options;
  #leave;
  #accepted = new Deferred();
  #followsGap = false;
  #isRead = false;
  #hasEnded = false;
  #isAccepted = false;
  #isAwaited = false;

  /** @type {Inbox<Message<T>>} */
  #inbox = new Inbox();

  /**
   * Use `client.subscribe`.
   * @param {string} channel
   * @param {SubscribeOptions} options
   * @param {(subscription: Subscription<T>) => void} leave
   */
  constructor(channel, options, leave) {
    super();
    this.channel = channel;
    this.#options = options;
    this.#leave = leave;
  }

  get options() {
    return this.#options;
  }

  /**
   * @template [A=Omit<Subscription<T>, 'then'>]
   * @template [B=never]
   * @param {((subscription: Omit<Subscription<T>, 'then'>) => A | PromiseLike<A>) | null} [accepted]
   * @param {((error: any) => B | PromiseLike<B>) | null} [refused]
   * @returns {Promise<A | B>}
   */
  then(accepted, refused) {
    this.#isAwaited = true;
    return this.#accepted.promise.then(() => withoutThen(this)).then(accepted, refused);
  }

  /**
   * @template B
   * @param {(error: any) => B | PromiseLike<B>} refused
   */
  catch(refused) {
    return this.then(null, refused);
  }

  /**
   * @param {() => unknown} [listener]
   * @param {unknown} [context]
   */
  callback(listener, context) {
    outcomeOf(this.#accepted.promise).callback(listener, context);
  }

  /**
   * @param {(error: BelfryError) => unknown} [listener]
   * @param {unknown} [context]
   */
  errback(listener, context) {
    this.#isAwaited = true;
    outcomeOf(this.#accepted.promise).errback(listener, context);
  }

  /**
   * @param {(channel: string, data: T) => unknown} listener
   * @param {unknown} [context]
   */
  withChannel(listener, context) {
    return this.on('message', ({ channel, data }) => listener.call(context, channel, data));
  }

  cancel() {
    this.#inbox.clear();
    this.end();
  }

  unsubscribe = this.cancel;

  /**
   * Leaving the loop cancels the subscription.
   * @returns {AsyncGenerator<Message<T>, void, undefined>}
   */
  async *[Symbol.asyncIterator]() {
    if (this.#isRead) throw new TypeError('A subscription can be read by one loop only');
    this.#isRead = true;
    try {
      yield* this.#inbox.read();
    } finally {
      this.cancel();
    }
  }

  /** @internal */
  accept() {
    this.#isAccepted = true;
    this.#accepted.resolve();
  }

  /**
   * @internal
   * @param {Omit<Message<T>, 'followsGap'>} delivered
   */
  deliver(delivered) {
    if (this.#hasEnded) return;
    const message = { ...delivered, followsGap: this.#followsGap };
    this.#followsGap = false;
    if ((this.emit('message', message) && !this.#isRead) || this.#hasEnded) return;

    const { maxBuffered = 100_000 } = this.#options;
    if (this.#inbox.length < maxBuffered) return this.#inbox.add(message);
    if (this.#isRead) return this.end(new BelfryError(`The loop has fallen more than maxBuffered (${maxBuffered}) messages behind`));

    // Nobody may ever read this one: it could be there for its members alone.
    this.#inbox.clear();
    this.#inbox.add({ ...message, followsGap: true });
  }

  /** @internal */
  noteGap() {
    this.#followsGap = true;
    this.emit('gap');
  }

  /**
   * @internal
   * @param {BelfryError} [error]
   */
  end(error) {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    this.#leave(this);
    if (error) this.#accepted.reject(error);
    else this.#accepted.resolve();
    this.#inbox.end(error);
    // A little later, since it may have ended before its caller could await it.
    if (!this.emit('end', error) && error) setTimeout(() => this.#warnUnlessHeard(error));
  }

  /**
   * A page that only passes a callback would otherwise stay silent, with no clue why.
   * @param {BelfryError} error
   */
  #warnUnlessHeard(error) {
    if (this.#isRead || (this.#isAwaited && !this.#isAccepted)) return;
    console.warn(`Belfry is not subscribed to ${this.channel}: ${error.message}`);
  }
}

/**
 * A promise cannot give something that has a `then`, so `await client.subscribe()` gives this view of it.
 * @template {object} S
 * @param {S} subscription
 * @returns {Omit<S, 'then'>}
 */
function withoutThen(subscription) {
  return new Proxy(subscription, {
    get(target, name) {
      const value = name === 'then' ? undefined : Reflect.get(target, name);
      return typeof value === 'function' ? value.bind(target) : value;
    },
  });
}
