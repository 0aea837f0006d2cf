import { CALLS } from '../connection/transport.js';
import { BelfryError, guard } from '../errors.js';
import { Deferred, ignore } from '../support/deferred.js';
import { LONGEST_TIMER_MS } from '../support/time.js';
import { Scheduler } from './scheduler.js';

/**
 * @typedef {object} JobOptions
 * @property {number} [attempts] How often a publish may be sent.
 * @property {number} [deadline] Seconds after which to give up.
 * @property {string} [key] The idempotency key of a publish. A random one by default.
 * @property {AbortSignal} [signal] Gives up when it is aborted.
 */

// The server remembers a key for five minutes. A repeat after that could be published twice.
const KEY_LIFETIME_MS = 4.5 * 60_000;

/** One publish or call, from when it is asked for until its outcome is known. */
export class Job {
  /** @type {Deferred<any>} */
  outcome = new Deferred();
  isSettled = false;

  #json;
  #key;
  #schedule;
  #isOut = false;

  /** When it was first sent without an answer coming back. */
  #unansweredSince = Infinity;
  #sentAt = 0;

  /**
   * @param {string} channel
   * @param {unknown} data
   * @param {JobOptions} options
   * @param {import('../options.js').Settings} settings
   */
  constructor(channel, data, { attempts, deadline, key, signal }, settings) {
    this.channel = channel;
    this.isCall = String(channel).startsWith(CALLS);
    // A copy, since the caller may change its object while this waits, and an extension may change each attempt's.
    this.#json = JSON.stringify({ channel, data });
    this.size = this.#json.length;
    this.#key = this.isCall ? undefined : (key ?? randomKey());
    this.#schedule = new (settings.scheduler ?? Scheduler)(
      { channel, data },
      { timeout: settings.timeout, interval: settings.retry, attempts, deadline: deadline ? Date.now() + deadline * 1000 : undefined },
    );

    const abort = () => this.giveUp('It was aborted');
    const expire = () => this.giveUp('Its deadline has passed', 408);
    const timer = deadline ? setTimeout(expire, Math.min(deadline * 1000, LONGEST_TIMER_MS)) : undefined;
    signal?.addEventListener('abort', abort);
    if (signal?.aborted) abort();
    this.outcome.promise.catch(ignore).then(() => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
    });
  }

  /** Gives up if it should not be sent again. */
  review() {
    if (Date.now() - this.#unansweredSince > KEY_LIFETIME_MS) this.giveUp('It went unanswered for too long to be repeated safely');
    guard(() => this.isSettled || this.#schedule.isDeliverable() || this.giveUp('It has no attempts left'));
  }

  /** The message for one more attempt. */
  begin() {
    [this.#isOut, this.#sentAt] = [true, Date.now()];
    guard(() => this.#schedule.send());
    return { ...JSON.parse(this.#json), ext: { key: this.#key } };
  }

  /** @param {boolean} wasAnswered */
  attemptFailed(wasAnswered) {
    this.#isOut = false;
    if (!wasAnswered) this.#unansweredSince = Math.min(this.#unansweredSince, this.#sentAt);
    guard(() => this.#schedule.fail());
  }

  /** @param {unknown} result */
  succeed(result) {
    if (!this.isSettled) guard(() => this.#schedule.succeed());
    this.isSettled = true;
    this.outcome.resolve(result);
  }

  /** @param {unknown} error */
  fail(error) {
    if (!this.isSettled) guard(() => this.#schedule.abort());
    this.isSettled = true;
    this.outcome.reject(error);
  }

  /**
   * @param {string} why
   * @param {number | null} [code]
   */
  giveUp(why, code = null) {
    const error = new BelfryError(`Gave up on ${this.channel}. ${why}`, code, [this.channel]);
    this.fail(Object.assign(error, { mayHaveRun: this.#isOut || this.#unansweredSince < Infinity }));
  }
}

// The server honours a key across an anonymous client's sessions only if it is too long to guess.
function randomKey() {
  return btoa(String.fromCharCode(...crypto.getRandomValues(new Uint8Array(15))));
}
