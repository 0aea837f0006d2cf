/**
 * Tells when the device or the page comes back to life, and when the page goes away, until the signal is aborted.
 * @param {AbortSignal} signal
 * @param {{ woke: (networkChanged: boolean) => void, leaving: () => void }} listener
 */
export declare function watchEnvironment(signal: AbortSignal, { woke, leaving }: {
    woke: (networkChanged: boolean) => void;
    leaving: () => void;
}): void;
