import { LinkError } from '../errors.js';
export type BelfryError = import('../errors.js').BelfryError;
export type Link = import('./link.js').Link;
export type Envelope = import('./extensions.js').Envelope;
/** The Bayeux session, which may outlive many links: its handshake, its connects and its token. */
export declare class Session {
    /** @type {string | undefined} */
    id: string | undefined;
    /** @param {import('../options.js').Settings} settings */
    constructor(settings: import('../options.js').Settings);
    /**
     * Fetches a token if one is due, or if somebody may have signed in or out since, and says whether it did.
     * @param {Link} link
     * @param {(error: BelfryError) => void} report
     */
    prepare(link: Link, report: (error: BelfryError) => void): Promise<boolean>;
    /**
     * @param {Link} link
     * @param {boolean} hasNewToken
     */
    handshake(link: Link, hasNewToken: boolean): Promise<void>;
    /**
     * Moves the deliveries to this link, so that none goes to a dead one that the server has not noticed yet.
     * @param {Link} link
     */
    attach(link: Link): Promise<void>;
    /**
     * Keeps a connect at the server until the link ends, which it throws.
     * @param {Link} link
     * @param {(error: BelfryError) => void} report
     * @returns {Promise<never>}
     */
    hold(link: Link, report: (error: BelfryError) => void): Promise<never>;
    /** @param {LinkError} error What ended a link. */
    noteEnd(error: LinkError): void;
}
/**
 * Ends the link if a reply says that its session has gone.
 * @param {Link} link
 * @param {Envelope} reply
 */
export declare function failIfUnknown(link: Link, reply: Envelope): void;
