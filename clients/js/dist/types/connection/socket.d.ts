/** Bayeux on a WebSocket. */
export declare class SocketTransport {
    name: 'websocket';
    /**
     * @param {import('../options.js').LinkSettings} settings
     * @param {import('./transport.js').Receiver} receiver
     */
    constructor(settings: import('../options.js').LinkSettings, receiver: import('./transport.js').Receiver);
    get opened(): Promise<void>;
    /** @param {import('./transport.js').Outgoing[]} messages */
    send(messages: import('./transport.js').Outgoing[]): void;
    probe(): void;
    close(): void;
}
