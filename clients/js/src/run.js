import { Connection } from './connection/connection.js';
import { BelfryError } from './errors.js';
import { Outbox } from './publishing/outbox.js';
import { Feeds } from './subscriptions/feeds.js';
import { Deferred } from './support/deferred.js';
import { pause } from './support/time.js';

/** @typedef {import('./connection/connection.js').State} State */

/**
 * @typedef {object} RunListener
 * @property {import('./subscriptions/feeds.js').Events['emit']} emit
 * @property {(state: State, error?: BelfryError, first?: () => void) => void} changed Runs `first`, and tells of the state.
 */

const FLUSH_TIMEOUT_MS = 5000;

/**
 * The connection, subscriptions and publishes that a client has from one `connect()` until it closes. The next run
 * shares none of them, so one that is still saying goodbye cannot take away what was asked for later.
 */
export class Run {
  /** @type {State} */
  state = 'connecting';

  /** @type {BelfryError | undefined} Why it takes no more work. */
  closedBy;

  #listener;
  #connection;
  #connected = new Deferred();
  #finished = new Deferred();
  #earlier;

  /**
   * @param {import('./options.js').Settings} settings
   * @param {import('./connection/extensions.js').Extension[]} extensions
   * @param {RunListener} listener
   * @param {Promise<void>} [earlier] The end of the run before. Waiting for it keeps publishes in order, and frees its place under a cap.
   */
  constructor(settings, extensions, listener, earlier) {
    this.#listener = listener;
    this.#earlier = earlier;
    this.outbox = new Outbox(settings);
    this.feeds = new Feeds(settings, listener);
    this.#connection = new Connection(settings, extensions, {
      sessionBegan: () => this.feeds.sessionBegan(),
      linked: (link) => this.#linked(link),
      unlinked: (error) => this.#unlinked(error),
      deliver: (message, isLate) => this.state === 'closed' || this.feeds.deliver(message, isLate),
      report: (error) => this.state === 'closed' || listener.emit('error', error),
    }, earlier);
  }

  get transport() {
    return this.state === 'connected' ? this.#connection.transport : undefined;
  }

  get connected() {
    return this.#connected.promise;
  }

  /** Completes when its session, and every earlier one, has ended. */
  get finished() {
    return this.#finished.promise;
  }

  /** Takes no more work, gives the publishes a few seconds, and closes. */
  async disconnect() {
    if (this.closedBy) return;
    this.closedBy = new BelfryError('The client has disconnected');
    if (!this.outbox.isEmpty) {
      const flushed = new AbortController();
      this.outbox.settled.then(() => flushed.abort());
      await pause(FLUSH_TIMEOUT_MS, flushed.signal);
    }
    this.#close(this.closedBy);
  }

  /**
   * Ends all that the application can see of it. Its publishes may still be on their way.
   * @param {BelfryError} [refusal]
   */
  withdraw(refusal) {
    if (this.state === 'closed') return;
    this.state = 'closed';
    this.#connected.reject(this.closedBy);
    this.#listener.changed('closed', refusal, () => this.feeds.close(refusal));
  }

  /**
   * @param {BelfryError} reason
   * @param {BelfryError} [refusal]
   */
  #close(reason, refusal) {
    this.closedBy = reason;
    Promise.all([this.#connection.close(), this.#earlier]).then(() => this.#finished.resolve());
    this.outbox.close(reason);
    this.withdraw(refusal);
  }

  /** @param {import('./connection/link.js').Link} link */
  #linked(link) {
    const restored = this.feeds.open(link);
    this.outbox.open(link);
    this.#connected.resolve();
    this.#become('connected');
    if (this.state === 'connected') this.#listener.emit('transport:up');
    return restored;
  }

  /** @param {import('./errors.js').LinkError} error */
  #unlinked(error) {
    const before = this.state;
    this.feeds.suspend();
    if (before === 'connected') this.#connected = new Deferred();
    if (error.isFinal) this.#close(error, error);
    else this.#become('reconnecting', error);
    if (before === 'closed') return;
    if (before !== 'reconnecting') this.#listener.emit('transport:down');
    this.#listener.emit('error', error);
  }

  /**
   * @param {State} state
   * @param {BelfryError} [error]
   */
  #become(state, error) {
    if (state === this.state || this.state === 'closed') return;
    this.state = state;
    this.#listener.changed(state, error);
  }
}
