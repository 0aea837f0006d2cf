/** Bayeux on a WebSocket. */
export declare class SocketTransport {
    #private;
    name: 'websocket';
    /**
     * @param {import('../options.js').Settings} settings
     * @param {import('./transport.js').Receiver} receiver
     */
    constructor(settings: import('../options.js').Settings, receiver: import('./transport.js').Receiver);
    get opened(): Promise<void>;
    /** @param {import('./transport.js').Outgoing[]} messages */
    send(messages: import('./transport.js').Outgoing[]): void;
    probe(): void;
    close(): void;
}
