import { Deferred } from '../support/deferred.js';
export type JobOptions = {
    /**
     * How often a publish may be sent.
     */
    attempts?: number;
    /**
     * Seconds after which to give up.
     */
    deadline?: number;
    /**
     * The idempotency key of a publish. A random one by default.
     */
    key?: string;
    /**
     * Gives up when it is aborted.
     */
    signal?: AbortSignal;
};
/** One publish or call, from when it is asked for until its outcome is known. */
export declare class Job {
    channel: string;
    isCall: boolean;
    size: number;
    /** @type {Deferred<any>} */
    outcome: Deferred<any>;
    isSettled: boolean;
    /**
     * @param {string} channel
     * @param {unknown} data
     * @param {JobOptions} options
     * @param {import('../options.js').Settings} settings
     */
    constructor(channel: string, data: unknown, { attempts, deadline, key, signal }: JobOptions, settings: import('../options.js').Settings);
    /** Gives up if it should not be sent again. */
    review(): void;
    /** The message for one more attempt. */
    begin(): any;
    /** @param {boolean} wasAnswered */
    attemptFailed(wasAnswered: boolean): void;
    /** @param {unknown} result */
    succeed(result: unknown): void;
    /** @param {unknown} error */
    fail(error: unknown): void;
    /**
     * @param {string} why
     * @param {number | null} [code]
     */
    giveUp(why: string, code?: number | null): void;
}
