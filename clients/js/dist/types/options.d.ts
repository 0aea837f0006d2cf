export type Token = string | null | undefined;
export type ClientOptions = {
    /**
     * A JWT, or a function that fetches one. Without one the client is anonymous.
     */
    token?: Token | (() => Token | PromiseLike<Token>);
    /**
     * The longest pause between attempts to connect. 15 by default.
     */
    retry?: number;
    /**
     * How long the server holds a connect, until it has said so itself. 60 by default.
     */
    timeout?: number;
    /**
     * The pause between connects, until the server has advised one. 0 by default.
     */
    interval?: number;
    /**
     * How many publishes and calls may wait to be sent. 10,000 by default.
     */
    maxQueued?: number;
    /**
     * Another URL for `websocket` or `long-polling`.
     */
    endpoints?: Record<string, string>;
    /**
     * A WebSocket class, where there is no global one.
     */
    WebSocket?: any;
    /**
     * Used in place of the global one.
     */
    fetch?: typeof fetch;
    /**
     * A kind of `Scheduler`, which decides whether a publish is still worth sending.
     */
    scheduler?: any;
};
export type Settings = ReturnType<typeof readOptions>;
export type LinkSettings = Settings & import('./addresses.js').Address;
/**
 * @param {string | URL} endpoint
 * @param {ClientOptions} options
 */
export declare function readOptions(endpoint: string | URL, options: ClientOptions): {
    token?: Token | (() => Token | PromiseLike<Token>);
    endpoints?: Record<string, string>;
    WebSocket?: any;
    fetch?: typeof fetch;
    scheduler?: any;
    retry: number;
    timeout: number;
    interval: number;
    maxQueued: number;
    addresses: import("./addresses.js").Address[];
    /** @type {Record<string, string>} */
    headers: Record<string, string>;
    /** @type {Set<string>} */
    disabled: Set<string>;
};
/**
 * @param {object} options
 * @param {string[]} known
 */
export declare function checkNames(options: object, known: string[]): void;
