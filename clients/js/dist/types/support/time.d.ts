export declare const LONGEST_TIMER_MS: number;
/**
 * A pause that doubles with each failure, up to a cap. Even the first is random, so that the clients of a server
 * that has restarted do not all come back together.
 * @param {number} failures How many came before this one.
 * @param {number} capSeconds
 * @returns {number} Milliseconds.
 */
export declare function backoff(failures: number, capSeconds: number): number;
/**
 * Waits, unless the signal cuts it short.
 * @param {number} ms
 * @param {AbortSignal} signal
 * @returns {Promise<void>}
 */
export declare function pause(ms: number, signal: AbortSignal): Promise<void>;
/**
 * Gives a promise's outcome, unless the time runs out or the signal is aborted first. A later outcome is ignored.
 * @template T
 * @param {T | PromiseLike<T>} promise
 * @param {number} ms
 * @param {AbortSignal} signal
 * @param {Error} tooLate
 * @returns {Promise<T>}
 */
export declare function within<T>(promise: T | PromiseLike<T>, ms: number, signal: AbortSignal, tooLate: Error): Promise<T>;
