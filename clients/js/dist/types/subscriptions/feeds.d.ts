import { BelfryError } from '../errors.js';
import { Subscription } from './subscription.js';
export type Envelope = import('../connection/extensions.js').Envelope;
export type Link = import('../connection/link.js').Link;
export type Events = Pick<import('../support/emitter.js').Emitter<import('../client.js').ClientEvents>, 'emit'>;
/** Keeps the server's subscriptions in step with the application's, and routes deliveries to them. */
export declare class Feeds {
    /**
     * @param {import('../options.js').Settings} settings
     * @param {Events} events
     */
    constructor(settings: import('../options.js').Settings, events: Events);
    /**
     * @param {string} pattern
     * @param {import('./subscription.js').SubscribeOptions} options
     */
    subscribe(pattern: string, options: import('./subscription.js').SubscribeOptions): Subscription<any>;
    /** @param {string} pattern */
    cancelAll(pattern: string): void;
    /** The earlier session has gone, and with it what the server had subscribed it to. */
    sessionBegan(): void;
    /**
     * Subscribes anew even if the session has survived, since deliveries may have been lost with the link.
     * @param {Link} link
     */
    open(link: Link): Promise<any[]>;
    suspend(): void;
    /** @param {BelfryError} [error] */
    close(error?: BelfryError): void;
    /**
     * @param {Envelope} message
     * @param {boolean} isLate
     */
    deliver(message: Envelope, isLate: boolean): void;
}
