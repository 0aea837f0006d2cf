// Plain HTTP requests to a server on loopback.
import { Agent, request } from 'node:http';
import { json } from 'node:stream/consumers';

const SILENCE_MS = 10_000;

/** A connection that broke or a request that was refused for now, as is to be expected. Any other error ends the run. */
export class Broken extends Error {}

const agent = new Agent({ keepAlive: true });

/**
 * @param {number} port
 * @param {string} path
 * @param {AbortSignal | undefined} signal
 * @param {object} [body]
 * @returns {Promise<import('node:http').IncomingMessage>}
 */
export function send(port, path, signal, body) {
  const options = { host: '127.0.0.1', port, path, agent, timeout: SILENCE_MS };
  const method = body ? { method: 'POST', headers: { 'Content-Type': 'application/json' } } : {};
  return new Promise((resolve, reject) => {
    if (signal?.aborted) throw new Broken('Hung up');
    const outgoing = request({ ...options, ...method }, (response) => {
      if (response.statusCode === 200) return resolve(response);
      response.resume();
      reject(new (response.statusCode === 503 ? Broken : Error)(`${path.split('?')[0]} was answered with ${response.statusCode}`));
    });
    const hangUp = () => outgoing.destroy();
    signal?.addEventListener('abort', hangUp);
    outgoing.on('close', () => signal?.removeEventListener('abort', hangUp)).on('timeout', hangUp);
    outgoing.on('error', (error) => reject(new Broken(error.message))).end(body && JSON.stringify(body));
  });
}

/**
 * Posts one Bayeux message, and gives all that came back.
 * @param {number} port
 * @param {{ channel: string } & Record<string, unknown>} message
 * @param {AbortSignal} [signal]
 */
export async function post(port, message, signal) {
  const replies = await postBatch(port, [message], signal);
  const reply = replies.find((each) => each.channel === message.channel && 'successful' in each);
  if (reply?.successful) return { reply, replies };
  throw new Broken(`${message.channel} was refused: ${reply?.error}`);
}

/**
 * Posts Bayeux messages, and gives all that came back. A refusal that is not for now only is thrown.
 * @param {number} port
 * @param {object[]} messages
 * @param {AbortSignal} [signal]
 */
export async function postBatch(port, messages, signal) {
  const response = await send(port, '/faye', signal, messages);
  const replies = /** @type {Record<string, any>[]} */ (await json(response).catch((error) => Promise.reject(new Broken(error.message))));
  const refusal = replies.find(({ successful, error }) => successful === false && !/^(401|503):/.test(error));
  if (refusal) throw new Error(`${refusal.channel} was refused: ${refusal.error}`);
  return replies;
}

/**
 * For a `catch`: lets only the expected failures pass.
 * @param {unknown} error
 * @returns {undefined}
 */
export function tolerateBreak(error) {
  if (!(error instanceof Broken)) throw error;
}
