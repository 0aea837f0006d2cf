import { LinkError } from '../errors.js';
/** Keeps a token from the application's provider, and fetches the next before it expires. */
export declare class Tokens {
    /** @type {string | undefined} */
    current: string | undefined;
    /** @param {import('../options.js').Settings} settings */
    constructor({ token, retry }: import('../options.js').Settings);
    get canRenew(): boolean;
    get isDue(): boolean;
    /** The server will not have the current one. */
    discard(): void;
    /** @param {AbortSignal} signal Stops the wait for the provider. */
    fetch(signal: AbortSignal): Promise<void>;
    /**
     * Renews in time, until the signal is aborted.
     * @param {AbortSignal} signal
     * @param {() => void} renewed
     * @param {(error: LinkError) => void} failed
     */
    keepFresh(signal: AbortSignal, renewed: () => void, failed: (error: LinkError) => void): Promise<void>;
}
