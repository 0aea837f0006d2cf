/**
 * @typedef {object} Schedule Decides whether a publish is still worth sending, and hears how each attempt went.
 * @property {Record<string, any>} message
 * @property {{ timeout: number, interval: number, attempts?: number, deadline?: number }} options
 * @property {number} attempts
 * @property {() => number} getTimeout
 * @property {() => number} getInterval
 * @property {() => boolean} isDeliverable
 * @property {() => void} send
 * @property {() => void} succeed
 * @property {() => void} fail
 * @property {() => void} abort
 */
export type Schedule = {
    message: Record<string, any>;
    options: {
        timeout: number;
        interval: number;
        attempts?: number;
        deadline?: number;
    };
    attempts: number;
    getTimeout: () => number;
    getInterval: () => number;
    isDeliverable: () => boolean;
    send: () => void;
    succeed: () => void;
    fail: () => void;
    abort: () => void;
};
/** @type {new (message: Schedule['message'], options: Schedule['options']) => Schedule} */
export declare const Scheduler: new (message: Schedule['message'], options: Schedule['options']) => Schedule;
