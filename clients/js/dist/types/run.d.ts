import { BelfryError } from './errors.js';
import { Outbox } from './publishing/outbox.js';
import { Feeds } from './subscriptions/feeds.js';
export type State = import('./connection/connection.js').State;
export type RunListener = {
    emit: import('./subscriptions/feeds.js').Events['emit'];
    /**
     * Runs `first`, and tells of the state.
     */
    changed: (state: State, error?: BelfryError, first?: () => void) => void;
};
/**
 * The connection, subscriptions and publishes that a client has from one `connect()` until it closes. The next run
 * shares none of them, so one that is still saying goodbye cannot take away what was asked for later.
 */
export declare class Run {
    outbox: Outbox;
    feeds: Feeds;
    /** @type {State} */
    state: State;
    /** @type {BelfryError | undefined} Why it takes no more work. */
    closedBy: BelfryError | undefined;
    /**
     * @param {import('./options.js').Settings} settings
     * @param {import('./connection/extensions.js').Extension[]} extensions
     * @param {RunListener} listener
     * @param {Promise<void>} [earlier] The end of the run before. Waiting for it keeps publishes in order, and frees its place under a cap.
     */
    constructor(settings: import('./options.js').Settings, extensions: import('./connection/extensions.js').Extension[], listener: RunListener, earlier?: Promise<void>);
    get transport(): "long-polling" | "websocket" | undefined;
    get connected(): Promise<void>;
    /** Completes when its session, and every earlier one, has ended. */
    get finished(): Promise<void>;
    /** Takes no more work, gives the publishes a few seconds, and closes. */
    disconnect(): Promise<void>;
    /**
     * Ends all that the application can see of it. Its publishes may still be on their way.
     * @param {BelfryError} [refusal]
     */
    withdraw(refusal?: BelfryError): void;
}
