/** @typedef {{ channel: string, json: string }} Outgoing */
export type Outgoing = {
    channel: string;
    json: string;
};
export type Receiver = {
    receive: (messages: unknown) => void;
    fail: (error: import('../errors.js').LinkError) => void;
};
export type Transport = {
    name: 'websocket' | 'long-polling';
    send: (messages: Outgoing[]) => void;
    /**
     * Fails soon, if the way to the server has died unnoticed.
     */
    probe: (networkChanged: boolean) => void;
    close: () => void;
};
/**
 * @typedef {object} Receiver
 * @property {(messages: unknown) => void} receive
 * @property {(error: import('../errors.js').LinkError) => void} fail
 */
/**
 * @typedef {object} Transport
 * @property {'websocket' | 'long-polling'} name
 * @property {(messages: Outgoing[]) => void} send
 * @property {(networkChanged: boolean) => void} probe Fails soon, if the way to the server has died unnoticed.
 * @property {() => void} close
 */
export declare const CALLS = "/service/rpc/";
/**
 * Removes as many messages from the queue as fit one frame or request.
 * @param {Outgoing[]} queue
 */
export declare function takeBatch(queue: Outgoing[]): Outgoing[];
/** @param {Outgoing[]} batch */
export declare const encode: (batch: Outgoing[]) => string;
