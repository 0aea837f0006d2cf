// The two ways in which the run's clients talk to a node. Neither reconnects or resumes by itself.
import { Agent, request } from 'node:http';
import { json } from 'node:stream/consumers';

const SILENCE_MS = 10_000;

/** A connection that broke or a request that was refused for now, as is to be expected. Any other error ends the run. */
export class Broken extends Error {}

/**
 * @typedef {{ type: 'message', channel: string, number: number, position: string }} Delivery
 * @typedef {{ type: 'start' | 'gap', position: string }} Notice A start says where a subscription stands.
 * @typedef {(pick: () => number, pattern: string, since: string | undefined, signal: AbortSignal) => AsyncIterable<Delivery | Notice>} Door
 */

const agent = new Agent({ keepAlive: true });

/**
 * @param {number} port
 * @param {string} path
 * @param {AbortSignal | undefined} signal
 * @param {object} [body]
 * @returns {Promise<import('node:http').IncomingMessage>}
 */
function send(port, path, signal, body) {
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
  const response = await send(port, '/faye', signal, message);
  const replies = /** @type {Record<string, any>[]} */ (await json(response).catch((error) => Promise.reject(new Broken(error.message))));
  const reply = replies.find((each) => each.channel === message.channel && 'successful' in each);
  if (reply?.successful) return { reply, replies };
  throw new (!reply || /^(401|503):/.test(reply.error) ? Broken : Error)(`${message.channel} was refused: ${reply?.error}`);
}

/**
 * The envelopes and notices of one event stream.
 * @param {number} port
 * @param {string} pattern
 * @param {Record<string, string>} query
 * @param {AbortSignal} [signal]
 * @returns {AsyncGenerator<{ name: string | undefined, data: Record<string, any> }>}
 */
export async function* events(port, pattern, query, signal) {
  const response = await send(port, `/sse${pattern}?${new URLSearchParams({ envelope: 'true', ...query })}`, signal);
  let unread = '';
  try {
    for await (const text of response.setEncoding('utf8')) {
      const blocks = (unread + text).split('\n\n');
      unread = blocks.pop() ?? '';
      for (const block of blocks) {
        const data = /^data: ?(.*)/m.exec(block)?.[1];
        if (data) yield { name: /^event: ?(.*)/m.exec(block)?.[1], data: JSON.parse(data) };
      }
    }
  } catch (error) {
    if (error instanceof SyntaxError) throw error;
  }
  throw new Broken('The stream ended');
}

/**
 * The notice with which a stream opens.
 * @param {number} port
 * @param {string} pattern
 * @param {Record<string, string>} [query]
 */
export async function opening(port, pattern, query = {}) {
  for await (const { name, data } of events(port, pattern, query)) {
    if (name === 'live') return data;
  }
}

/**
 * @param {Record<string, any>} message
 * @returns {Delivery}
 */
const deliveryOf = ({ channel, data, ext }) => ({ type: 'message', channel, number: data, position: ext.position });

/** @type {Door} */
export async function* serverSentEvents(pick, pattern, since, signal) {
  for await (const { name, data } of events(pick(), pattern, since ? { since } : {}, signal)) {
    if (name === undefined) yield deliveryOf(data);
    else if (name !== 'close') yield { type: name === 'gap' ? 'gap' : 'start', position: data.position };
  }
}

/**
 * Every request goes to a node picked anew, so most are relayed.
 * @type {Door}
 */
export async function* longPolling(pick, pattern, since, signal) {
  /** @param {string} verb @param {object} fields */
  const ask = (verb, fields) => post(pick(), { channel: `/meta/${verb}`, ...fields }, signal);

  const { clientId } = (await ask('handshake', { version: '1.0', supportedConnectionTypes: ['long-polling'], ext: { belfry: 1 } })).reply;
  const { ext } = (await ask('subscribe', { clientId, subscription: pattern, ext: { since } })).reply;
  yield { type: ext.recovered === false ? 'gap' : 'start', position: ext.position };
  for (;;) {
    for (const { channel, data, ext } of (await ask('connect', { clientId, connectionType: 'long-polling' })).replies) {
      if (!channel.startsWith('/meta/')) yield deliveryOf({ channel, data, ext });
      else if (channel === '/meta/notice') yield { type: data.type === 'gap' ? 'gap' : 'start', position: data.position };
    }
  }
}

/**
 * For a `catch`: lets only the expected failures pass.
 * @param {unknown} error
 * @returns {undefined}
 */
export function tolerateBreak(error) {
  if (!(error instanceof Broken)) throw error;
}
