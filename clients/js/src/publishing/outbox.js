import { failIfUnknown } from '../connection/session.js';
import { isTemporary, isTooBig, LinkError, refusalIn } from '../errors.js';
import { ignore } from '../support/deferred.js';
import { backoff, pause } from '../support/time.js';

/** @typedef {import('./job.js').Job} Job */
/** @typedef {import('../connection/link.js').Link} Link */

const MOST_MESSAGES = 200;
const MOST_CHARACTERS = 64 * 1024;

/**
 * Sends publishes and calls in the order in which they were made. One batch of publishes is out at a time: with more,
 * a later one could be accepted while an earlier one is refused for the moment.
 */
export class Outbox {
  #settings;
  #batchLimit = MOST_MESSAGES;
  #isSending = false;

  /** @type {Job[]} */
  #queue = [];

  /** @type {Set<Job>} */
  #calls = new Set();

  /** @type {Link | undefined} */
  #link;

  /** @param {import('../options.js').Settings} settings */
  constructor(settings) {
    this.#settings = settings;
  }

  /** Completes when all that is here now has an outcome. */
  get settled() {
    return Promise.allSettled([...this.#queue, ...this.#calls].map((job) => job.outcome.promise));
  }

  get isEmpty() {
    return this.#calls.size === 0 && this.#queue.every((job) => job.isSettled);
  }

  /** @param {Job} job */
  add(job) {
    const { maxQueued } = this.#settings;
    if (this.#queue.length >= maxQueued) this.#forgetSettled();
    if (this.#queue.length >= maxQueued) return job.giveUp(`More than maxQueued (${maxQueued}) would be waiting`);
    this.#queue.push(job);
    this.#drain();
  }

  /** @param {Link} link */
  open(link) {
    this.#link = link;
    this.#drain();
  }

  /** @param {import('../errors.js').BelfryError} reason */
  close(reason) {
    this.#link = undefined;
    for (const job of [...this.#queue.splice(0), ...this.#calls]) job.giveUp(reason.message, reason.code);
  }

  async #drain() {
    if (this.#isSending) return;
    this.#isSending = true;

    // Lets what is published in one go leave as one batch.
    await undefined;
    for (let refusals = 0; this.#link && !this.#link.error && this.#queue.length > 0; ) {
      const link = this.#link;
      const batch = this.#nextBatch();
      if (batch[0]?.isCall) this.#queue.splice(0, batch.length).forEach((job) => this.#call(link, job));
      else await Promise.all(batch.map((job) => this.#publish(link, job, batch.length)));

      this.#forgetSettled();
      if (batch.some((job) => !job.isCall && !job.isSettled)) await pause(backoff(refusals++, this.#settings.retry), link.signal);
      if (batch.some((job) => job.isSettled)) refusals = 0;
    }
    this.#isSending = false;
  }

  #nextBatch() {
    this.#queue.slice(0, this.#batchLimit).forEach((job) => job.review());
    this.#forgetSettled();
    const front = this.#queue.slice(0, this.#batchLimit);
    let size = 0;
    const end = front.findIndex((job, index) => ((size += job.size) > MOST_CHARACTERS && index > 0) || job.isCall !== front[0].isCall);
    return end < 0 ? front : front.slice(0, end);
  }

  #forgetSettled() {
    this.#queue = this.#queue.filter((job) => !job.isSettled);
  }

  /**
   * @param {Link} link
   * @param {Job} job
   * @param {number} batchLength
   */
  async #publish(link, job, batchLength) {
    try {
      const reply = await link.request(job.begin());
      if (reply.successful) return job.succeed(undefined);

      const refusal = refusalIn(reply);
      if (refusal.code === 401 || refusal.code === 403) await confirmSession(link);
      if (isTemporary(refusal)) job.attemptFailed(true);
      else job.fail(refusal);
    } catch (error) {
      // The server does not say which message was too big, so the batches shrink until it is alone.
      if (isTooBig(error)) this.#batchLimit = batchLength > 1 ? Math.ceil(batchLength / 2) : MOST_MESSAGES;
      if (error instanceof LinkError && !(isTooBig(error) && batchLength === 1)) job.attemptFailed(isTooBig(error));
      else job.fail(error);
    }
  }

  /**
   * @param {Link} link
   * @param {Job} job
   */
  async #call(link, job) {
    this.#calls.add(job);
    job.outcome.promise.catch(ignore).then(() => this.#calls.delete(job));
    try {
      const reply = await link.request(job.begin(), { timeout: Infinity });
      if (reply.successful) job.succeed(reply.data);
      else job.fail(refusalIn(reply));
    } catch (error) {
      if (error instanceof LinkError) job.giveUp(error.message, error.code);
      else job.fail(error);
    }
  }
}

/**
 * The server takes a publish whose session has just ended for a stranger's, and may refuse it for that alone.
 * This throws if so. Removing a subscription that does not exist is the one request with no effect.
 * @param {Link} link
 */
async function confirmSession(link) {
  failIfUnknown(link, await link.request({ channel: '/meta/unsubscribe', subscription: '/belfry/session-check' }));
  if (link.error) throw link.error;
}
