export type Outcome<T> = Promise<T> & {
    callback(listener?: (value: T) => unknown, context?: unknown): void;
    errback(listener?: (error: import('../errors.js').BelfryError) => unknown, context?: unknown): void;
};
/**
 * A promise that also has Faye's two older methods.
 * @template T
 * @typedef {Promise<T> & {
 *   callback(listener?: (value: T) => unknown, context?: unknown): void,
 *   errback(listener?: (error: import('../errors.js').BelfryError) => unknown, context?: unknown): void,
 * }} Outcome
 */
export declare const ignore: () => void;
/**
 * A promise that is settled from outside. Nobody need listen: pages publish and never look at the outcome.
 * @template [T=void]
 */
export declare class Deferred<T = void> {
    /** @type {(value: T) => void} */
    resolve: (value: T) => void;
    /** @type {(error: unknown) => void} */
    reject: (error: unknown) => void;
    /** @type {Promise<T>} */
    promise: Promise<T>;
    constructor();
}
/**
 * @template T
 * @param {Promise<T>} promise
 * @returns {Outcome<T>}
 */
export declare function outcomeOf<T>(promise: Promise<T>): Outcome<T>;
