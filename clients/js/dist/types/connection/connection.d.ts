import { LinkError } from '../errors.js';
import { Link } from './link.js';
export type State = 'idle' | 'connecting' | 'connected' | 'reconnecting' | 'closed';
export type ConnectionListener = {
    sessionBegan: () => void;
    /**
     * Completes when the subscriptions are restored.
     */
    linked: (link: Link) => Promise<unknown>;
    unlinked: (error: LinkError) => void;
    deliver: (message: import('./extensions.js').Envelope, isLate: boolean) => void;
    report: (error: import('../errors.js').BelfryError) => void;
};
/** Makes one link after another, until it is closed or the server sends it away. */
export declare class Connection {
    /**
     * @param {import('../options.js').Settings} settings
     * @param {import('./extensions.js').Extension[]} extensions
     * @param {ConnectionListener} listener
     * @param {Promise<void>} [earlier] What it waits for before it starts.
     */
    constructor(settings: import('../options.js').Settings, extensions: import('./extensions.js').Extension[], listener: ConnectionListener, earlier?: Promise<void>);
    get transport(): "long-polling" | "websocket" | undefined;
    /** Tells the server, if it can be reached. The listener hears nothing more. */
    close(): Promise<void>;
}
