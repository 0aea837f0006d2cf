import { LinkError, mayPass, refusalIn } from '../errors.js';
import { Deferred } from '../support/deferred.js';
import { pause } from '../support/time.js';
import { Tokens } from './tokens.js';

/** @typedef {import('../errors.js').BelfryError} BelfryError */
/** @typedef {import('./link.js').Link} Link */
/** @typedef {import('./extensions.js').Envelope} Envelope */

const TOKEN_EXPIRED = 4001;
const HOLD_MARGIN_MS = 2000;
const SETTLE_MS = 250;

/** The Bayeux session, which may outlive many links: its handshake, its connects and its token. */
export class Session {
  /** @type {string | undefined} */
  id;

  #tokens;
  #advice;

  /** @type {string | undefined} */
  #firstToken;

  /** @param {import('../options.js').Settings} settings */
  constructor(settings) {
    this.#tokens = new Tokens(settings);
    this.#advice = { timeout: settings.timeout * 1000, interval: settings.interval * 1000 };
  }

  /**
   * Fetches a token if one is due, or if somebody may have signed in or out since, and says whether it did.
   * @param {Link} link
   * @param {(error: BelfryError) => void} report
   */
  async prepare(link, report) {
    const tokens = this.#tokens;
    const isNeeded = tokens.isDue || !tokens.current;
    if (!isNeeded && this.id) return false;
    try {
      await tokens.fetch(link.signal);
      return true;
    } catch (error) {
      if (isNeeded || link.error) throw link.error ?? error;
      // The one in hand is still good.
      report(/** @type {BelfryError} */ (error));
      return false;
    }
  }

  /**
   * @param {Link} link
   * @param {boolean} hasNewToken
   */
  async handshake(link, hasNewToken) {
    this.#firstToken = this.#tokens.current;
    link.clientId = undefined;
    const reply = await link.request({
      channel: '/meta/handshake',
      version: '1.0',
      supportedConnectionTypes: ['websocket', 'long-polling'],
      ext: { belfry: 1, token: this.#firstToken },
    });
    if (reply.successful) {
      this.id = link.clientId = reply.clientId;
      Object.assign(this.#advice, reply.advice);
      return;
    }

    const refusal = refusalIn(reply);
    const mayRenew = refusal.code === 401 && this.#tokens.canRenew && (!hasNewToken || /expired/.test(refusal.message));
    const mayRetry = mayRenew || mayPass(refusal) || reply.advice?.reconnect === 'handshake';
    this.#tokens.discard();
    throw endOf(reply, !mayRetry);
  }

  /**
   * Moves the deliveries to this link, so that none goes to a dead one that the server has not noticed yet.
   * @param {Link} link
   */
  async attach(link) {
    link.clientId = this.id;
    this.#check(await link.request({ ...this.#connectOn(link), advice: { timeout: 0 } }));
  }

  /**
   * Keeps a connect at the server until the link ends, which it throws.
   * @param {Link} link
   * @param {(error: BelfryError) => void} report
   * @returns {Promise<never>}
   */
  async hold(link, report) {
    /** @type {Deferred<Envelope | void>} */
    let turn = new Deferred();
    const renewed = async () => {
      // The connect that the next one replaces must have arrived first.
      const current = turn;
      await pause(SETTLE_MS, link.signal);
      current.resolve();
    };
    this.#tokens.keepFresh(link.signal, renewed, report);

    for (; ; turn = new Deferred()) {
      const timeout = 1.2 * this.#advice.timeout + HOLD_MARGIN_MS;
      link.request(this.#connectOn(link), { timeout }).then(turn.resolve, turn.reject);
      const reply = await turn.promise;
      if (reply) this.#check(reply);
      if (reply && this.#advice.interval > 0) await pause(this.#advice.interval, link.signal);
    }
  }

  /** @param {LinkError} error What ended a link. */
  noteEnd(error) {
    if (error.code !== TOKEN_EXPIRED && !error.isFinal) return;
    this.id = undefined;
    this.#tokens.discard();
  }

  /** @param {Link} link */
  #connectOn(link) {
    const { current } = this.#tokens;
    return { channel: '/meta/connect', connectionType: link.transport, ext: { token: current === this.#firstToken ? undefined : current } };
  }

  /** @param {Envelope} reply To a connect. */
  #check(reply) {
    Object.assign(this.#advice, reply.advice);
    if (reply.successful && reply.advice?.reconnect !== 'none') return;
    if (reply.advice?.reconnect !== 'retry') this.id = undefined;
    throw endOf(reply, false);
  }
}

/**
 * Ends the link if a reply says that its session has gone.
 * @param {Link} link
 * @param {Envelope} reply
 */
export function failIfUnknown(link, reply) {
  const { code, params } = refusalIn(reply);
  if (code === 401 && params[0] === link.clientId) link.fail(endOf(reply, false));
}

/**
 * @param {Envelope} reply
 * @param {boolean} isFinal
 */
function endOf(reply, isFinal) {
  const { message, code, params } = refusalIn(reply);
  // The id of a session is its credential, and errors get logged.
  const error = new LinkError(message, code, code === 401 ? [] : params);
  return Object.assign(error, { isFinal: isFinal || reply.advice?.reconnect === 'none' });
}
