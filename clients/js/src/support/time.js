const FIRST_PAUSE_MS = 500;

// A longer delay overflows, and the timer then fires at once.
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

/**
 * A pause that doubles with each failure, up to a cap. Even the first is random, so that the clients of a server
 * that has restarted do not all come back together.
 * @param {number} failures How many came before this one.
 * @param {number} capSeconds
 * @returns {number} Milliseconds.
 */
export function backoff(failures, capSeconds) {
  return Math.min(FIRST_PAUSE_MS * 2 ** failures, capSeconds * 1000) * (0.25 + 0.75 * Math.random());
}

/**
 * Waits, unless the signal cuts it short.
 * @param {number} ms
 * @param {AbortSignal} signal
 * @returns {Promise<void>}
 */
export function pause(ms, signal) {
  return new Promise((resolve) => {
    const timer = setTimeout(end, Math.min(ms, LONGEST_TIMER_MS));
    signal.addEventListener('abort', end);
    if (signal.aborted) end();

    function end() {
      clearTimeout(timer);
      signal.removeEventListener('abort', end);
      resolve();
    }
  });
}

/**
 * Gives a promise's outcome, unless the time runs out or the signal is aborted first. A later outcome is ignored.
 * @template T
 * @param {T | PromiseLike<T>} promise
 * @param {number} ms
 * @param {AbortSignal} signal
 * @param {Error} tooLate
 * @returns {Promise<T>}
 */
export async function within(promise, ms, signal, tooLate) {
  const settled = new AbortController();
  signal.addEventListener('abort', () => settled.abort(), { signal: settled.signal });
  if (signal.aborted) settled.abort();
  try {
    return await Promise.race([promise, pause(ms, settled.signal).then(() => Promise.reject(tooLate))]);
  } finally {
    settled.abort();
  }
}
