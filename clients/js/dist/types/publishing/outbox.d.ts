export type Job = import('./job.js').Job;
export type Link = import('../connection/link.js').Link;
/**
 * Sends publishes and calls in the order in which they were made. One batch of publishes is out at a time: with more,
 * a later one could be accepted while an earlier one is refused for the moment.
 */
export declare class Outbox {
    /** @param {import('../options.js').Settings} settings */
    constructor(settings: import('../options.js').Settings);
    /** Completes when all that is here now has an outcome. */
    get settled(): Promise<PromiseSettledResult<any>[]>;
    get isEmpty(): boolean;
    /** @param {Job} job */
    add(job: Job): void;
    /** @param {Link} link */
    open(link: Link): void;
    /** @param {import('../errors.js').BelfryError} reason */
    close(reason: import('../errors.js').BelfryError): void;
}
