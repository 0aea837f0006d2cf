export type Outgoing = import('./transport.js').Outgoing;
/** @typedef {import('./transport.js').Outgoing} Outgoing */
/** Bayeux by HTTP requests, put back into the order that a socket would have given. */
export declare class PollingTransport {
    name: 'long-polling';
    /**
     * @param {import('../options.js').LinkSettings} settings
     * @param {import('./transport.js').Receiver} receiver
     */
    constructor(settings: import('../options.js').LinkSettings, receiver: import('./transport.js').Receiver);
    /** @param {Outgoing[]} messages */
    send(messages: Outgoing[]): void;
    /**
     * Another request would take another connection, and so prove nothing about the one that holds the poll.
     * @param {boolean} networkChanged
     */
    probe(networkChanged: boolean): void;
    close(): void;
}
