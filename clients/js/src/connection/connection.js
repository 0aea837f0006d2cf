import { LinkError } from '../errors.js';
import { ignore } from '../support/deferred.js';
import { backoff, pause } from '../support/time.js';
import { watchEnvironment } from './environment.js';
import { Link } from './link.js';
import { Session } from './session.js';
import { SocketRecord } from './socket-record.js';

/** @typedef {'idle' | 'connecting' | 'connected' | 'reconnecting' | 'closed'} State */

/**
 * @typedef {object} ConnectionListener
 * @property {() => void} sessionBegan
 * @property {(link: Link) => Promise<unknown>} linked Completes when the subscriptions are restored.
 * @property {(error: LinkError) => void} unlinked
 * @property {(message: import('./extensions.js').Envelope, isLate: boolean) => void} deliver
 * @property {(error: import('../errors.js').BelfryError) => void} report
 */

// A link that breaks sooner than this does not reset the backoff.
const STABLE_MS = 5000;
const GOODBYE_TIMEOUT_MS = 2000;

/** Makes one link after another, until it is closed or the server sends it away. */
export class Connection {
  #settings;
  #extensions;
  #listener;
  #session;
  #closed = new AbortController();
  #waiting = new AbortController();
  #sockets = new SocketRecord();
  #wokeAt = 0;

  /** @type {Link | undefined} */
  #link;

  /** @type {Promise<void> | undefined} The latest handshake. */
  #handshake;

  /** Where the server may be. Once it has answered, only that one is left. */
  #addresses;

  /**
   * @param {import('../options.js').Settings} settings
   * @param {import('./extensions.js').Extension[]} extensions
   * @param {ConnectionListener} listener
   * @param {Promise<void>} [earlier] What it waits for before it starts.
   */
  constructor(settings, extensions, listener, earlier) {
    this.#settings = settings;
    this.#extensions = extensions;
    this.#listener = listener;
    this.#session = new Session(settings);
    this.#addresses = settings.addresses;
    // Never at once, so that a page can still add extensions and disable transports.
    Promise.resolve(earlier).then(() => this.#run());
  }

  get transport() {
    return this.#link?.transport;
  }

  /** Tells the server, if it can be reached. The listener hears nothing more. */
  async close() {
    this.#closed.abort();
    this.#waiting.abort();
    if (!this.#link) return;

    // A session that is left behind holds its place under the server's caps until it expires, also one that is just being made.
    if (this.#handshake && !this.#session.id) await Promise.race([this.#handshake.catch(ignore), pause(GOODBYE_TIMEOUT_MS, this.#link.signal)]);
    if (this.#session.id) {
      if (this.#link.error) this.#link = this.#linkTo(this.#addresses[0]);
      this.#link.clientId = this.#session.id;
      await this.#sayGoodbye();
    }
    this.#link.fail(new LinkError('The client has disconnected'));
  }

  async #run() {
    const { signal } = this.#closed;
    if (signal.aborted) return;
    watchEnvironment(signal, { woke: (networkChanged) => this.#wake(networkChanged), leaving: () => this.#leavePage() });

    for (let failures = 0; !signal.aborted; failures++) {
      let linkedAt = Infinity;
      const hadSession = Boolean(this.#session.id);
      try {
        const link = await this.#establishAnywhere();
        if (signal.aborted) return;
        linkedAt = Date.now();

        // No poll until then: it could bring the remains of an earlier replay, which would pass for the new one.
        await this.#listener.linked(link);
        await this.#session.hold(link, this.#listener.report);
      } catch (cause) {
        if (signal.aborted) return;
        this.#lose(/** @type {Link} */ (this.#link), cause, linkedAt < Infinity);
      }

      if (Date.now() - linkedAt > STABLE_MS) failures = 0;

      // The server is back without the old session. That cannot happen twice in a row, since the next attempt starts with none.
      const wasForgotten = hadSession && !this.#session.id && linkedAt === Infinity;

      // A failure just after waking is the old link's, and no reason to wait.
      if (this.#wokeAt > Date.now() - STABLE_MS) [this.#wokeAt, failures] = [0, -1];
      else if (wasForgotten) failures--;
      else if (!signal.aborted) await pause(backoff(failures, this.#settings.retry), (this.#waiting = new AbortController()).signal);
    }
  }

  /** @param {import('../addresses.js').Address} address */
  #linkTo(address) {
    return new Link({ ...this.#settings, ...address }, this.#extensions, (message, isLate) => {
      if (!this.#closed.signal.aborted) this.#listener.deliver(message, isLate);
    });
  }

  /** Tries each address until a Bayeux server answers. If none does, the failure is the first one's. */
  async #establishAnywhere() {
    this.#link = this.#linkTo(this.#addresses[0]);
    const hasNewToken = await this.#session.prepare(this.#link, this.#listener.report);
    let failure;
    for (const address of this.#addresses) {
      if (failure) {
        this.#closed.signal.throwIfAborted();
        this.#link.fail(new LinkError('No Bayeux server has answered'));
        this.#link = this.#linkTo(address);
      }
      const link = this.#link;
      try {
        await this.#establish(link, hasNewToken);
        return link;
      } catch (error) {
        if (link.hasHadReply) throw error;
        failure ??= error;
      } finally {
        if (link.hasHadReply) this.#addresses = [address];
      }
    }
    throw failure;
  }

  /**
   * @param {Link} link
   * @param {boolean} hasNewToken
   */
  async #establish(link, hasNewToken) {
    const session = this.#session;
    const { signal } = this.#closed;
    const begin = async () => {
      signal.throwIfAborted();
      await (this.#handshake = session.handshake(link, hasNewToken));
      signal.throwIfAborted();
      this.#listener.sessionBegan();
    };

    // A browser cannot put headers on a WebSocket, so the handshake carries them by HTTP.
    if (!session.id && Object.keys(this.#settings.headers).length > 0) await begin();
    if (!this.#settings.disabled.has('websocket') && !link.error && this.#sockets.takeTry()) await link.upgrade();
    if (!session.id) await begin();
    await session.attach(link);
    this.#sockets.linkWorked(link.transport);
  }

  /**
   * @param {Link} link
   * @param {unknown} cause
   * @param {boolean} hadWorked
   */
  #lose(link, cause, hadWorked) {
    const error = cause instanceof LinkError ? cause : Object.assign(new LinkError(`Could not connect: ${cause}`), { cause });
    link.fail(error);
    this.#session.noteEnd(error);

    if (!hadWorked) this.#sockets.linkFailed(link.transport === 'websocket' && (error.code === 408 || error.code === 1006));
    this.#listener.unlinked(error);
  }

  /** @param {boolean} networkChanged */
  #wake(networkChanged) {
    this.#wokeAt = Date.now();
    if (networkChanged) this.#sockets = new SocketRecord();
    this.#waiting.abort();
    this.#link?.probe(networkChanged);
  }

  // If the page comes back from the browser's cache, it finds its session gone and starts another.
  #leavePage() {
    if (this.#link?.clientId && !this.#settings.disabled.has('autodisconnect')) this.#sayGoodbye();
  }

  async #sayGoodbye() {
    await this.#link?.request({ channel: '/meta/disconnect' }, { timeout: GOODBYE_TIMEOUT_MS }).catch(ignore);
  }
}
