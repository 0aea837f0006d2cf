import { addressesOf } from './addresses.js';

/** @typedef {string | null | undefined} Token */

/**
 * Durations are in seconds.
 * @typedef {object} ClientOptions
 * @property {Token | (() => Token | PromiseLike<Token>)} [token] A JWT, or a function that fetches one. Without one the client is anonymous.
 * @property {number} [retry] The longest pause between attempts to connect. 15 by default.
 * @property {number} [timeout] How long the server holds a connect, until it has said so itself. 60 by default.
 * @property {number} [interval] The pause between connects, until the server has advised one. 0 by default.
 * @property {number} [maxQueued] How many publishes and calls may wait to be sent. 10,000 by default.
 * @property {Record<string, string>} [endpoints] Another URL for `websocket` or `long-polling`.
 * @property {any} [WebSocket] A WebSocket class, where there is no global one.
 * @property {typeof fetch} [fetch] Used in place of the global one.
 * @property {any} [scheduler] A kind of `Scheduler`, which decides whether a publish is still worth sending.
 */

/** @typedef {ReturnType<typeof readOptions>} Settings */
/** @typedef {Settings & import('./addresses.js').Address} LinkSettings */

const NUMBERS = { retry: 15, timeout: 60, interval: 0, maxQueued: 10_000 };
const OTHERS = ['token', 'endpoints', 'WebSocket', 'fetch', 'scheduler', 'websocketExtensions'];

// Faye's options for Node. A browser sees to these itself, so there they are ignored, as Faye ignores them.
const NETWORK = ['proxy', 'tls', 'ca'];

/**
 * @param {string | URL} endpoint
 * @param {ClientOptions} options
 */
export function readOptions(endpoint, options) {
  checkNames(options, [...Object.keys(NUMBERS), ...OTHERS, ...NETWORK]);
  const page = globalThis.document?.baseURI ?? globalThis.location?.href;
  const numbers = { ...NUMBERS };
  for (const [name, value] of Object.entries(options).filter(([, given]) => given !== undefined && given !== null)) {
    if (NETWORK.includes(name) && !page) {
      throw new TypeError(`Faye's option "${name}" is not supported. Set the options "fetch" and "WebSocket" to ones that apply it`);
    }
    if (!(name in NUMBERS)) continue;
    if (!(Number(value) >= 0)) throw new TypeError(`The option "${name}" must be a number that is not negative`);
    if (Number(value) > 0) Object.assign(numbers, { [name]: Number(value) });
  }

  return {
    ...options,
    ...numbers,
    addresses: addressesOf(endpoint, options.endpoints ?? {}, page),
    /** @type {Record<string, string>} */
    headers: {},
    /** @type {Set<string>} */
    disabled: new Set(),
  };
}

/**
 * @param {object} options
 * @param {string[]} known
 */
export function checkNames(options, known) {
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown) throw new TypeError(`Unrecognized option: ${unknown}`);
}
