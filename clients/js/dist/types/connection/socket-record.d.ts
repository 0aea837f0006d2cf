/**
 * Remembers how WebSockets have fared on this network. Trying one where they are blocked can cost each reconnect
 * seconds, because browsers delay a socket after others have failed.
 */
export declare class SocketRecord {
    /** Whether the next link should try a socket. */
    takeTry(): boolean;
    /**
     * A socket's failure counts only if polling then works. Otherwise it was the server that could not be reached.
     * @param {'websocket' | 'long-polling'} transport
     */
    linkWorked(transport: 'websocket' | 'long-polling'): void;
    /** @param {boolean} wasMute Whether a socket opened and then carried nothing, as behind some proxies. */
    linkFailed(wasMute: boolean): void;
}
