const FAILURES_TO_GIVE_UP = 3;
const GIVE_UP_FOR_MS = 5 * 60_000;

/**
 * Remembers how WebSockets have fared on this network. Trying one where they are blocked can cost each reconnect
 * seconds, because browsers delay a socket after others have failed.
 */
export class SocketRecord {
  #failures = 0;
  #triedAt = 0;
  #wasMute = false;

  /** Whether the next link should try a socket. */
  takeTry() {
    const isWorthIt = !this.#wasMute && (this.#failures < FAILURES_TO_GIVE_UP || Date.now() - this.#triedAt > GIVE_UP_FOR_MS);
    if (isWorthIt) this.#triedAt = Date.now();
    return isWorthIt;
  }

  /**
   * A socket's failure counts only if polling then works. Otherwise it was the server that could not be reached.
   * @param {'websocket' | 'long-polling'} transport
   */
  linkWorked(transport) {
    this.#failures = transport === 'websocket' ? 0 : this.#failures + 1;
    this.#wasMute = false;
  }

  /** @param {boolean} wasMute Whether a socket opened and then carried nothing, as behind some proxies. */
  linkFailed(wasMute) {
    this.#wasMute = wasMute;
  }
}
