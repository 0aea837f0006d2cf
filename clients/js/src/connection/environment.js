const TICK_MS = 2000;

/**
 * Tells when the device or the page comes back to life, and when the page goes away, until the signal is aborted.
 * @param {AbortSignal} signal
 * @param {{ woke: (networkChanged: boolean) => void, leaving: () => void }} listener
 */
export function watchEnvironment(signal, { woke, leaving }) {
  globalThis.addEventListener?.('online', () => woke(true), { signal });
  globalThis.addEventListener?.('pageshow', () => woke(false), { signal });
  globalThis.addEventListener?.('pagehide', leaving, { signal });
  globalThis.document?.addEventListener('resume', () => woke(false), { signal });
  globalThis.document?.addEventListener('visibilitychange', () => document.hidden || woke(false), { signal });

  // No event tells that the machine has slept, but the clock has then jumped.
  let last = Date.now();
  const ticks = setInterval(() => {
    if (Date.now() - last > 3 * TICK_MS) woke(false);
    last = Date.now();
  }, TICK_MS);
  signal.addEventListener('abort', () => clearInterval(ticks));
}
