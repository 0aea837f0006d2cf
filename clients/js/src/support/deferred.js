import { guard } from '../errors.js';

/**
 * A promise that also has Faye's two older methods.
 * @template T
 * @typedef {Promise<T> & {
 *   callback(listener?: (value: T) => unknown, context?: unknown): void,
 *   errback(listener?: (error: import('../errors.js').BelfryError) => unknown, context?: unknown): void,
 * }} Outcome
 */

export const ignore = () => {};

/**
 * A promise that is settled from outside. Nobody need listen: pages publish and never look at the outcome.
 * @template [T=void]
 */
export class Deferred {
  /** @type {(value: T) => void} */
  resolve = ignore;

  /** @type {(error: unknown) => void} */
  reject = ignore;

  /** @type {Promise<T>} */
  promise = new Promise((resolve, reject) => Object.assign(this, { resolve, reject }));

  constructor() {
    this.promise.catch(ignore);
  }
}

/**
 * @template T
 * @param {Promise<T>} promise
 * @returns {Outcome<T>}
 */
export function outcomeOf(promise) {
  /** @type {(listener?: Function, context?: unknown) => (value: unknown) => void} */
  const caller = (listener, context) => (value) => guard(() => listener?.call(context, value));
  /** @type {Pick<Outcome<T>, 'callback' | 'errback'>} */
  const methods = {
    callback: (listener, context) => void promise.then(caller(listener, context), ignore),
    errback: (listener, context) => void promise.catch(caller(listener, context)),
  };
  promise.catch(ignore);
  return Object.assign(promise, methods);
}
