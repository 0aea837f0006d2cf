/**
 * Where a server may be.
 * @typedef {object} Address
 * @property {string} socketUrl
 * @property {string} pollUrl
 * @property {Record<string, string>} pollHeaders
 */
export type Address = {
    socketUrl: string;
    pollUrl: string;
    pollHeaders: Record<string, string>;
};
/**
 * The addresses to try, best first. A URL with no path means the default mount, or else a server that is at the root.
 * @param {string | URL} endpoint
 * @param {Record<string, string>} endpoints Another URL for a transport, which is taken as it is.
 * @param {string} [page] What a relative URL starts from.
 * @returns {Address[]}
 */
export declare function addressesOf(endpoint: string | URL, endpoints: Record<string, string>, page?: string): Address[];
