export type Envelope = import('../connection/extensions.js').Envelope;
export type Subscription = import('./subscription.js').Subscription;
/** @typedef {import('../connection/extensions.js').Envelope} Envelope */
/** @typedef {import('./subscription.js').Subscription} Subscription */
/**
 * The server's one subscription to a pattern, which all listeners to that pattern share: where it has got to, and so
 * which deliveries are its own. It does no I/O.
 */
export declare class Feed {
    pattern: string;
    /** @type {Set<Subscription>} */
    listeners: Set<Subscription>;
    /** @type {Set<Subscription>} Those of them whom the server has not answered yet. */
    newcomers: Set<Subscription>;
    /** @type {object | undefined} The link on which a subscribe is under way. */
    askingOn: object | undefined;
    /** @type {Subscription | undefined} The listener that stands for the server's wish, if the server made it. */
    imposed: Subscription | undefined;
    /** @type {'waiting' | 'replaying' | 'live'} It waits until a subscribe is answered on the current link. */
    phase: 'waiting' | 'replaying' | 'live';
    /**
     * @param {string} pattern
     * @param {import('./subscription.js').SubscribeOptions} start
     * @param {() => void} onGap
     */
    constructor(pattern: string, { since, last }: import('./subscription.js').SubscribeOptions, onGap: () => void);
    get position(): string | undefined;
    /** Whether a replay may be on its way. */
    get mayBeReplaying(): boolean;
    /** The `ext` of its next subscribe. */
    ask(): {
        filter: import("./matching.js").Filter | undefined;
        presence: true | undefined;
    } | {
        filter: import("./matching.js").Filter | undefined;
        presence: true | undefined;
        last: number | undefined;
    } | {
        filter: import("./matching.js").Filter | undefined;
        presence: true | undefined;
        since: string;
    };
    /**
     * @param {Envelope} asked What {@link ask} gave.
     * @param {Envelope} [answer] The `ext` of the reply.
     */
    confirm(asked: Envelope, { position, recovered, members }?: Envelope): void;
    /** Begins without a subscribe, because the server has made it. */
    startUnasked(): void;
    get hasStarted(): boolean;
    /** @param {{ type: string, position?: string }} notice */
    notice({ type, position }: {
        type: string;
        position?: string;
    }): void;
    /**
     * @param {Envelope} delivery
     * @param {boolean} isLate Whether an extension has held it while later ones went by.
     */
    take({ channel, data, ext }: Envelope, isLate: boolean): void;
}
