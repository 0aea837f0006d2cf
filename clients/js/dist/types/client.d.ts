import { Subscription } from './subscriptions/subscription.js';
import { Emitter } from './support/emitter.js';
export type BelfryError = import('./errors.js').BelfryError;
export type State = import('./connection/connection.js').State;
export type Extension = import('./connection/extensions.js').Extension;
export type SubscribeOptions = import('./subscriptions/subscription.js').SubscribeOptions;
export type ClientEvents = {
    state: [state: State, error?: BelfryError];
    'transport:up': [];
    'transport:down': [];
    error: [error: BelfryError];
    gap: [subscription: string];
    subscribed: [subscription: string];
    unsubscribed: [subscription: string];
    message: [message: import('./subscriptions/subscription.js').Message];
};
/**
 * A client of a Belfry or Faye server. It connects when first used, and from then on reconnects and resumes by itself.
 * @extends {Emitter<ClientEvents>}
 */
export declare class Client extends Emitter<ClientEvents> {
    /**
     * @param {string | URL} [endpoint] The server's Bayeux mount, such as `https://example.com/faye`. With no path, that is `/faye`.
     * @param {import('./options.js').ClientOptions} [options]
     */
    constructor(endpoint?: string | URL, options?: import('./options.js').ClientOptions);
    /** @returns {State} */
    get state(): State;
    /** What carries the messages, while it is connected. */
    get transport(): "long-polling" | "websocket" | undefined;
    /**
     * Connects now rather than at first use, or again after it has closed.
     * @param {() => unknown} [callback]
     * @param {unknown} [context]
     * @returns {Promise<void>}
     */
    connect(callback?: () => unknown, context?: unknown): Promise<void>;
    /**
     * Gives what has been published a few seconds to get through, then ends the session and every subscription.
     * @returns {import('./support/deferred.js').Outcome<void>}
     */
    disconnect(): import('./support/deferred.js').Outcome<void>;
    /**
     * @template [T=any]
     * @overload
     * @param {string} channel A name or a pattern.
     * @param {(data: T) => unknown} [callback]
     * @param {unknown} [context] The callback's `this`.
     * @returns {Subscription<T>}
     */
    /**
     * @template [T=any]
     * @overload
     * @param {string} channel A name or a pattern.
     * @param {SubscribeOptions} options
     * @param {(data: T) => unknown} [callback]
     * @returns {Subscription<T>}
     */
    /**
     * @template [T=any]
     * @overload
     * @param {string[]} channels
     * @param {(data: T) => unknown} [callback]
     * @param {unknown} [context] The callback's `this`.
     * @returns {Subscription<T>[]}
     */
    /**
     * @param {string | string[]} channel
     * @param {any[]} rest
     * @returns {Subscription | Subscription[]}
     */
    subscribe<T = any>(channel: string, callback?: (data: T) => unknown, context?: unknown): Subscription<T>;
    /**
     * @template [T=any]
     * @overload
     * @param {string} channel A name or a pattern.
     * @param {(data: T) => unknown} [callback]
     * @param {unknown} [context] The callback's `this`.
     * @returns {Subscription<T>}
     */
    /**
     * @template [T=any]
     * @overload
     * @param {string} channel A name or a pattern.
     * @param {SubscribeOptions} options
     * @param {(data: T) => unknown} [callback]
     * @returns {Subscription<T>}
     */
    /**
     * @template [T=any]
     * @overload
     * @param {string[]} channels
     * @param {(data: T) => unknown} [callback]
     * @param {unknown} [context] The callback's `this`.
     * @returns {Subscription<T>[]}
     */
    /**
     * @param {string | string[]} channel
     * @param {any[]} rest
     * @returns {Subscription | Subscription[]}
     */
    subscribe<T = any>(channel: string, options: SubscribeOptions, callback?: (data: T) => unknown): Subscription<T>;
    /**
     * @template [T=any]
     * @overload
     * @param {string} channel A name or a pattern.
     * @param {(data: T) => unknown} [callback]
     * @param {unknown} [context] The callback's `this`.
     * @returns {Subscription<T>}
     */
    /**
     * @template [T=any]
     * @overload
     * @param {string} channel A name or a pattern.
     * @param {SubscribeOptions} options
     * @param {(data: T) => unknown} [callback]
     * @returns {Subscription<T>}
     */
    /**
     * @template [T=any]
     * @overload
     * @param {string[]} channels
     * @param {(data: T) => unknown} [callback]
     * @param {unknown} [context] The callback's `this`.
     * @returns {Subscription<T>[]}
     */
    /**
     * @param {string | string[]} channel
     * @param {any[]} rest
     * @returns {Subscription | Subscription[]}
     */
    subscribe<T = any>(channels: string[], callback?: (data: T) => unknown, context?: unknown): Subscription<T>[];
    /**
     * @param {string | string[]} channel
     * @param {{ cancel(): void }} [subscription] All of the channel's, if none is named.
     */
    unsubscribe(channel: string | string[], subscription?: {
        cancel(): void;
    }): void;
    /**
     * Completes when the server has accepted the message. Until then it is retried, in order, and published only once.
     * @param {string} channel
     * @param {unknown} data
     * @param {import('./publishing/job.js').JobOptions} [options]
     * @returns {import('./support/deferred.js').Outcome<void>}
     */
    publish(channel: string, data: unknown, options?: import('./publishing/job.js').JobOptions): import('./support/deferred.js').Outcome<void>;
    /**
     * Calls a method on the server. It is sent once: if its answer is lost, the error has `mayHaveRun`.
     * @template [T=any]
     * @param {string} method
     * @param {unknown} [params]
     * @param {{ deadline?: number, signal?: AbortSignal }} [options] The deadline is 60 seconds by default.
     * @returns {Promise<T>}
     */
    call<T = any>(method: string, params?: unknown, options?: {
        deadline?: number;
        signal?: AbortSignal;
    }): Promise<T>;
    /** @param {Extension} extension */
    addExtension(extension: Extension): void;
    /** @param {Extension} extension */
    removeExtension(extension: Extension): void;
    /** Accepted for Faye's sake. Compression is the WebSocket's own affair. */
    addWebsocketExtension(): void;
    /**
     * Adds a header to the HTTP requests. The handshake is then one of them.
     * @param {string} name
     * @param {string} value
     */
    setHeader(name: string, value: string): void;
    /** @param {'websocket' | 'autodisconnect' | (string & {})} feature */
    disable(feature: 'websocket' | 'autodisconnect' | (string & {})): void;
}
