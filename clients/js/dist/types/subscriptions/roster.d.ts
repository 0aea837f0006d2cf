/** @typedef {import('./subscription.js').Member} Member */
export type Member = import('./subscription.js').Member;
/** Who is in one channel, kept up to date on the subscriptions that have asked. */
export declare class Roster {
    /** @param {() => import('./subscription.js').Subscription[]} watchers */
    constructor(watchers: () => import('./subscription.js').Subscription[]);
    /**
     * Takes the server's list, and tells of whoever came or went while the client was away.
     * @param {Member[]} members
     */
    replace(members: Member[]): void;
    /**
     * @param {'join' | 'leave'} change
     * @param {Member} member
     */
    apply(change: 'join' | 'leave', member: Member): void;
}
