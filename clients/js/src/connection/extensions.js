import { guard } from '../errors.js';
import { ignore } from '../support/deferred.js';

/** @typedef {Record<string, any>} Envelope A Bayeux message. */

/**
 * Each stage passes the message on by calling back, now or later, or drops it by calling back with null.
 * @typedef {object} Extension
 * @property {(message: Envelope, callback: (message: Envelope | null) => void) => unknown} [incoming]
 * @property {(message: Envelope, callback: (message: Envelope | null) => void) => unknown} [outgoing]
 * @property {(client: any) => void} [added]
 * @property {(client: any) => void} [removed]
 */

/** @typedef {(message: Envelope | null, isLate: boolean) => void} Passed */
/** @typedef {(error: unknown) => Envelope | null} Failed Gives what to go on with after an extension has thrown. */
/** @typedef {{ release?: () => void, timer?: ReturnType<typeof setTimeout> }} Place */

// Faye lets messages overtake one that an extension holds, and some extensions count on it: they hold a message
// until another is answered, or for ever. So order is kept only for this long.
const PATIENCE_MS = 1000;

/** Takes messages through one stage of the extensions, and lets them out in the order in which they came. */
export class Pipeline {
  #extensions;
  #stage;

  /** @type {Place[]} */
  #waiting = [];

  /**
   * @param {Extension[]} extensions
   * @param {'incoming' | 'outgoing'} stage
   */
  constructor(extensions, stage) {
    this.#extensions = extensions;
    this.#stage = stage;
  }

  /**
   * @param {Envelope} message
   * @param {Passed} passed
   * @param {Failed} failed
   */
  pass(message, passed, failed) {
    /** @type {Place} */
    const place = {};
    let isLate = false;
    this.#waiting.push(place);
    this.#run(message, [...this.#extensions], failed, (result) => {
      clearTimeout(place.timer);
      if (isLate) passed(result, true);
      else this.#leave(place, () => passed(result, false));
    });
    if (place.release) return;
    place.timer = setTimeout(() => {
      isLate = true;
      this.#leave(place, ignore);
    }, PATIENCE_MS);
  }

  /**
   * @param {Place} place
   * @param {() => void} release
   */
  #leave(place, release) {
    place.release = release;
    while (this.#waiting[0]?.release) this.#waiting.shift()?.release?.();
  }

  /**
   * @param {Envelope | null} message
   * @param {Extension[]} remaining
   * @param {Failed} failed
   * @param {(message: Envelope | null) => void} done
   */
  #run(message, remaining, failed, done) {
    if (!message || remaining.length === 0) return done(message ?? null);
    const [extension, ...rest] = remaining;
    /** @type {Function | undefined} */
    const step = extension[this.#stage];
    let hasPassed = false;
    /** @param {Envelope | null} result */
    const next = (result) => {
      hasPassed = true;
      this.#run(result, rest, failed, done);
    };
    if (!step) return next(message);

    // Faye's form with three parameters has the HTTP request in the middle, which a client lacks.
    const call = () => (step.length >= 3 ? step.call(extension, message, null, next) : step.call(extension, message, next));
    guard(call, (error) => hasPassed || next(failed(error)));
  }
}
