/** @typedef {string | number | boolean | null} Scalar */
/** @typedef {Record<string, Scalar | Scalar[]>} Filter Every named field of a message's data must have one of its values. */
export type Scalar = string | number | boolean | null;
export type Filter = Record<string, Scalar | Scalar[]>;
/**
 * The patterns that a live delivery is for. Where a channel has several spellings, the server sends a copy under each
 * that is subscribed to, and a wildcard that matches them all must take only the first.
 * @param {string} channel
 * @param {unknown} heardAs The names under which the same message has just come.
 */
export declare function patternsServed(channel: string, heardAs: unknown): string[];
/**
 * The server filters too, but sends one copy for all of a session's subscriptions.
 * @param {Filter | undefined} filter
 * @param {any} data
 */
export declare function passes(filter: Filter | undefined, data: any): boolean;
/**
 * Whether whoever has reached one position has reached the other too.
 * @param {string | undefined} reached
 * @param {string} position
 */
export declare function covers(reached: string | undefined, position: string): boolean;
