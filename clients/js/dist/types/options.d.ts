/**
 * Durations are in seconds.
 * @typedef {object} ClientOptions
 * @property {string | (() => string | Promise<string>)} [token] A JWT, or a function that fetches a new one.
 * @property {number} [retry] The longest pause between attempts to connect. 15 by default.
 * @property {number} [timeout] How long the server holds a connect, until it has said so itself. 60 by default.
 * @property {number} [interval] The pause between connects, until the server has advised one. 0 by default.
 * @property {number} [maxQueued] How many publishes and calls may wait to be sent. 10,000 by default.
 * @property {Record<string, string>} [endpoints] Another URL for `websocket` or `long-polling`.
 * @property {any} [WebSocket] A WebSocket class, where there is no global one.
 * @property {typeof fetch} [fetch] Used in place of the global one.
 * @property {any} [scheduler] A kind of `Scheduler`, which decides whether a publish is still worth sending.
 */
export type ClientOptions = {
    /**
     * A JWT, or a function that fetches a new one.
     */
    token?: string | (() => string | Promise<string>);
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
/**
 * @param {string | URL} endpoint
 * @param {ClientOptions} options
 */
export declare function readOptions(endpoint: string | URL, options: ClientOptions): {
    token?: string | (() => string | Promise<string>);
    endpoints?: Record<string, string>;
    WebSocket?: any;
    fetch?: typeof fetch;
    scheduler?: any;
    retry: number;
    timeout: number;
    interval: number;
    maxQueued: number;
    socketUrl: string;
    pollUrl: string;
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
