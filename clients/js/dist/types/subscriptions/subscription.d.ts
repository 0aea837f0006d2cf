import { BelfryError } from '../errors.js';
import { Emitter } from '../support/emitter.js';
export type Message<T = any> = {
    channel: string;
    data: T;
    /**
     * The publisher's verified id.
     */
    user?: string;
    /**
     * Its place in the history, to give as `since`.
     */
    position?: string;
    /**
     * Whether messages may have been missed just before it.
     */
    followsGap: boolean;
};
export type Member = {
    user: string;
    info: any;
    anonymous?: boolean;
};
export type SubscribeOptions = {
    /**
     * Replay what came after this position.
     */
    since?: string;
    /**
     * Replay this many of the latest messages.
     */
    last?: number;
    filter?: import('./matching.js').Filter;
    /**
     * Keep `members` up to date.
     */
    presence?: boolean;
    /**
     * How far a `for await` loop may fall behind. 100,000 messages by default.
     */
    maxBuffered?: number;
};
export type SubscriptionEvents<T> = {
    message: [message: Message<T>];
    gap: [];
    live: [];
    end: [error?: BelfryError];
    join: [member: Member];
    leave: [member: Member];
    members: [members: Member[]];
};
/**
 * @template [T=any]
 * @typedef {object} Message
 * @property {string} channel
 * @property {T} data
 * @property {string} [user] The publisher's verified id.
 * @property {string} [position] Its place in the history, to give as `since`.
 * @property {boolean} followsGap Whether messages may have been missed just before it.
 */
/** @typedef {{ user: string, info: any, anonymous?: boolean }} Member */
/**
 * @typedef {object} SubscribeOptions
 * @property {string} [since] Replay what came after this position.
 * @property {number} [last] Replay this many of the latest messages.
 * @property {import('./matching.js').Filter} [filter]
 * @property {boolean} [presence] Keep `members` up to date.
 * @property {number} [maxBuffered] How far a `for await` loop may fall behind. 100,000 messages by default.
 */
/**
 * @template T
 * @typedef {{
 *   message: [message: Message<T>], gap: [], live: [], end: [error?: BelfryError],
 *   join: [member: Member], leave: [member: Member], members: [members: Member[]],
 * }} SubscriptionEvents
 */
/**
 * One listener's interest in a channel or pattern. Awaiting it waits for the server's consent.
 * @template [T=any]
 * @extends {Emitter<SubscriptionEvents<T>>}
 */
export declare class Subscription<T = any> extends Emitter<SubscriptionEvents<T>> {
    channel: string;
    /** @type {Member[]} Who is there, if `presence` was asked for. A new array after each change. */
    members: Member[];
    /** @type {string | undefined} Where it has got to, on a channel with history. */
    position: string | undefined;
    /**
     * Use `client.subscribe`.
     * @param {string} channel
     * @param {SubscribeOptions} options
     * @param {(subscription: Subscription<T>) => void} leave
     */
    constructor(channel: string, options: SubscribeOptions, leave: (subscription: Subscription<T>) => void);
    get options(): SubscribeOptions;
    /**
     * @template [A=Omit<Subscription<T>, 'then'>]
     * @template [B=never]
     * @param {((subscription: Omit<Subscription<T>, 'then'>) => A | PromiseLike<A>) | null} [accepted]
     * @param {((error: any) => B | PromiseLike<B>) | null} [refused]
     * @returns {Promise<A | B>}
     */
    then<A = Omit<Subscription<T>, 'then'>, B = never>(accepted?: ((subscription: Omit<Subscription<T>, 'then'>) => A | PromiseLike<A>) | null, refused?: ((error: any) => B | PromiseLike<B>) | null): Promise<A | B>;
    /**
     * @template B
     * @param {(error: any) => B | PromiseLike<B>} refused
     */
    catch<B>(refused: (error: any) => B | PromiseLike<B>): Promise<B | Omit<Subscription<T>, "then">>;
    /**
     * @param {() => unknown} [listener]
     * @param {unknown} [context]
     */
    callback(listener?: () => unknown, context?: unknown): void;
    /**
     * @param {(error: BelfryError) => unknown} [listener]
     * @param {unknown} [context]
     */
    errback(listener?: (error: BelfryError) => unknown, context?: unknown): void;
    /**
     * @param {(channel: string, data: T) => unknown} listener
     * @param {unknown} [context]
     */
    withChannel(listener: (channel: string, data: T) => unknown, context?: unknown): this;
    cancel(): void;
    unsubscribe: () => void;
    /**
     * Leaving the loop cancels the subscription.
     * @returns {AsyncGenerator<Message<T>, void, undefined>}
     */
    [Symbol.asyncIterator](): AsyncGenerator<Message<T>, void, undefined>;
}
