import { setTimeout as delay } from 'node:timers/promises';

// Long enough for a loaded machine, yet shorter than the default Bayeux timeout, so that a message which
// only arrives because a held connect ran out still fails its test.
const DEADLINE_MS = 20_000;

/**
 * Waits for `check` to return something truthy, and returns that.
 * @template T
 * @param {string} what Completes "Timed out waiting for ...".
 * @param {() => T | Promise<T>} check
 * @param {number} [deadlineMs]
 * @returns {Promise<NonNullable<T>>}
 */
export async function until(what, check, deadlineMs = DEADLINE_MS) {
  // Made here so that its stack names the test.
  const timeout = new Error(`Timed out waiting for ${what}`);
  const deadline = performance.now() + deadlineMs;
  for (let pause = 1; ; pause = Math.min(pause + 1, 25)) {
    const result = await check();
    if (result) return result;
    if (performance.now() > deadline) throw timeout;
    await delay(pause);
  }
}
