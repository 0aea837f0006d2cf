import { LinkError } from '../errors.js';
import { Deferred } from '../support/deferred.js';
export type Envelope = import('./extensions.js').Envelope;
export type RequestOptions = {
    /**
     * Milliseconds of silence after which the link counts as broken.
     */
    timeout?: number;
    /**
     * Runs before the next message is read, which a promise would not.
     */
    onReply?: (reply: Envelope) => void;
};
export type Pending = {
    reply: Deferred<Envelope>;
    onReply: RequestOptions['onReply'];
    timeout: number;
    since: number;
    isSent: boolean;
};
/** One unbroken stretch of contact with the server. Nothing on it is lost or reordered; at the first doubt it ends. */
export declare class Link {
    /** @type {string | undefined} */
    clientId: string | undefined;
    /** @type {LinkError | undefined} Why it has ended. */
    error: LinkError | undefined;
    /** Whether a Bayeux server has shown itself at the other end. */
    hasHadReply: boolean;
    /**
     * @param {import('../options.js').LinkSettings} settings
     * @param {import('./extensions.js').Extension[]} extensions
     * @param {(message: Envelope, isLate: boolean) => void} deliver
     */
    constructor(settings: import('../options.js').LinkSettings, extensions: import('./extensions.js').Extension[], deliver: (message: Envelope, isLate: boolean) => void);
    get transport(): "long-polling" | "websocket";
    /** Aborted when the link ends. */
    get signal(): AbortSignal;
    /** Moves from polling to a WebSocket, if one can be opened. */
    upgrade(): Promise<void>;
    /**
     * Gives the reply, successful or not. Rejects with a {@link LinkError} if the link ends first.
     * @param {Envelope} message
     * @param {RequestOptions} [options]
     */
    request({ ext, ...fields }: Envelope, { timeout, onReply }?: RequestOptions): Promise<import("./extensions.js").Envelope>;
    /** @param {boolean} networkChanged */
    probe(networkChanged: boolean): void;
    /** @param {unknown} messages */
    receive(messages: unknown): void;
    /** @param {LinkError} error */
    fail(error: LinkError): void;
}
