import { LinkError } from '../errors.js';
import { backoff, pause, within } from '../support/time.js';

const RENEW_AT = 0.75;
const SHORTEST_WAIT_MS = 500;
const PROVIDER_TIMEOUT_MS = 15_000;

/** Keeps a token from the application's provider, and fetches the next before it expires. */
export class Tokens {
  /** @type {string | undefined} */
  current;

  #source;
  #retry;
  #renewAt = 0;

  /** @param {import('../options.js').Settings} settings */
  constructor({ token, retry }) {
    this.#source = token;
    this.#retry = retry;
  }

  get canRenew() {
    return typeof this.#source === 'function';
  }

  get isDue() {
    return Date.now() >= this.#renewAt;
  }

  /** The server will not have the current one. */
  discard() {
    this.#renewAt = 0;
  }

  /** @param {AbortSignal} signal Stops the wait for the provider. */
  async fetch(signal) {
    const token = await this.#ask(signal);
    if (token && typeof token !== 'string') throw new LinkError('A token must be a string');
    this.current = token || undefined;
    this.#renewAt = token && this.canRenew ? Date.now() + Math.max(lifetimeOf(token) * RENEW_AT, SHORTEST_WAIT_MS) : Infinity;
  }

  /**
   * Renews in time, until the signal is aborted.
   * @param {AbortSignal} signal
   * @param {() => void} renewed
   * @param {(error: LinkError) => void} failed
   */
  async keepFresh(signal, renewed, failed) {
    for (let failures = 0; this.#renewAt < Infinity; ) {
      await pause(failures > 0 ? backoff(failures - 1, this.#retry) : this.#renewAt - Date.now(), signal);
      if (signal.aborted) return;
      if (!this.isDue) continue;
      try {
        await this.fetch(signal);
        failures = 0;
        renewed();
      } catch (error) {
        failures++;
        if (!signal.aborted) failed(/** @type {LinkError} */ (error));
      }
    }
  }

  /** @param {AbortSignal} signal */
  async #ask(signal) {
    const source = this.#source;
    if (typeof source !== 'function') return source;
    try {
      return await within(source(), PROVIDER_TIMEOUT_MS, signal, new Error(`The token function took over ${PROVIDER_TIMEOUT_MS / 1000} s`));
    } catch (cause) {
      throw Object.assign(new LinkError(cause instanceof Error ? cause.message : String(cause)), { cause });
    }
  }
}

/**
 * How many milliseconds a token has left. This machine's clock may be wrong, so its whole life is the upper bound.
 * @param {string} token
 */
function lifetimeOf(token) {
  try {
    const { exp, iat } = JSON.parse(atob(token.split('.')[1].replace(/-/g, '+').replace(/_/g, '/')));
    return 1000 * Math.min(...[exp - Date.now() / 1000, exp - iat].filter((seconds) => seconds > 0));
  } catch {
    return Infinity;
  }
}
