/** A refusal by the server, or the client's own reason for giving up. */
export declare class BelfryError extends Error {
    /** The server's error code or HTTP status, or a WebSocket's close code. Null if there is none. */
    code: number | null;
    /** The channels, fields or ids that it is about. */
    params: string[];
    name: string;
    /** Whether a call or publish was sent and never answered, so that it may have taken effect. */
    mayHaveRun: boolean;
    /** @type {any} What an RPC method attached to its own error. */
    data: any;
    /**
     * @param {string} message
     * @param {number | null} [code]
     * @param {string[]} [params]
     */
    constructor(message: string, code?: number | null, params?: string[]);
    toString(): string;
}
/** The way to the server has failed, which says nothing of the request that was on it. */
export declare class LinkError extends BelfryError {
    /** Whether the server has told the client not to come back. */
    isFinal: boolean;
}
/** An extension threw or fell silent, so the request was never sent. */
export declare class ExtensionError extends BelfryError {
}
/**
 * @param {{ error?: unknown, data?: unknown, channel?: unknown, subscription?: unknown }} reply
 * @returns {BelfryError}
 */
export declare function refusalIn({ error, data, channel, subscription }: {
    error?: unknown;
    data?: unknown;
    channel?: unknown;
    subscription?: unknown;
}): BelfryError;
/** @param {BelfryError} refusal */
export declare const isTemporary: ({ code }: BelfryError) => boolean;
/**
 * Whether a request failed rather than was forbidden. What nobody waits for, such as a handshake or a resubscribe, is then tried again.
 * @param {BelfryError} refusal
 */
export declare const mayPass: (refusal: BelfryError) => boolean;
/** @param {unknown} error */
export declare const isTooBig: (error: unknown) => boolean;
/**
 * Runs the application's code. What it throws is reported as uncaught errors are, and costs the client nothing.
 * @param {() => unknown} action
 * @param {(error: unknown) => void} [failed]
 */
export declare function guard(action: () => unknown, failed?: (error: unknown) => void): void;
