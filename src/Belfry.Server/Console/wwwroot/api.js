import { queryOf } from './routes.js';

/** @typedef {{ silent?: string[], isCutOff?: boolean }} Coverage Which nodes an answer leaves out. */

const TOKEN = 'belfry.console.token';
const PATIENCE_MS = 15_000;

/** The server's refusal, in its own words. */
export class ApiError extends Error {
  /**
   * @param {string} message
   * @param {number} status
   */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** A browser may forbid storage. Signing in then lasts until a reload. */
const storage = (() => {
  try {
    return sessionStorage;
  } catch {
    return undefined;
  }
})();

let token = storage?.getItem(TOKEN);
/** @type {(reason?: string) => void} */
let tellSignedOut = () => {};

export const isSignedIn = () => Boolean(token);

/** @param {typeof tellSignedOut} listener */
export const onSignedOut = (listener) => void (tellSignedOut = listener);

/**
 * The key is sent this once, and what is kept is the token that it buys.
 * @param {string} key
 */
export async function signIn(key) {
  // A header cannot carry every character that a key may have, but base64 can.
  const password = btoa(String.fromCharCode(...new TextEncoder().encode(`:${key}`)));
  const { token: issued } = await ask('sign-in', { method: 'POST', headers: { Authorization: `Basic ${password}` } });
  token = issued;
  storage?.setItem(TOKEN, issued);
}

/** @param {string} [reason] */
export function signOut(reason) {
  token = null;
  storage?.removeItem(TOKEN);
  tellSignedOut(reason);
}

/**
 * @param {string} route
 * @param {import('./routes.js').Parameters} [parameters]
 * @param {AbortSignal} [signal]
 */
export const get = (route, parameters = {}, signal = undefined) => ask(route + queryOf(parameters), { signal });

/**
 * @param {string} route
 * @param {import('./routes.js').Parameters} parameters
 * @param {string} [body] JSON.
 */
export const post = (route, parameters, body) => ask(route + queryOf(parameters), { method: 'POST', body });

/**
 * Opens a stream of server-sent events, and gives their data. An EventSource could send the token only in its URL.
 * @param {string} route
 * @param {import('./routes.js').Parameters} parameters
 * @param {AbortSignal} signal
 */
export async function listen(route, parameters, signal) {
  const { body } = await send(route + queryOf(parameters), { signal });
  return eventsOf(/** @type {NonNullable<typeof body>} */ (body).pipeThrough(new TextDecoderStream()).getReader());
}

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof ApiError ? error.message : 'The server does not answer');

/** @param {ReadableStreamDefaultReader<string>} reader */
async function* eventsOf(reader) {
  for (let rest = '', read; !(read = await reader.read()).done;) {
    const lines = (rest + read.value).split('\n');
    rest = lines.pop() ?? '';
    for (const line of lines) if (line.startsWith('data: ')) yield JSON.parse(line.slice('data: '.length));
  }
}

/**
 * @param {string} path
 * @param {RequestInit} request
 */
async function ask(path, request) {
  const signal = AbortSignal.any([AbortSignal.timeout(PATIENCE_MS), ...(request.signal ? [request.signal] : [])]);
  return (await send(path, { ...request, signal })).json();
}

/**
 * @param {string} path
 * @param {RequestInit} request
 */
async function send(path, request) {
  const used = token;
  const response = await fetch(`api/${path}`, { headers: used ? { Authorization: `Bearer ${used}` } : {}, ...request });
  if (response.ok) return response;
  if (response.status === 401 && used && used === token) signOut('The sign-in has expired, or the API key has changed.');

  // A proxy's error page is no JSON.
  const { msg } = await response.json().catch(() => ({ msg: `The server answered ${response.status}` }));
  throw new ApiError(msg, response.status);
}
