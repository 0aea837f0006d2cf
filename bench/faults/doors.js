// The two ways in which the run's clients talk to a node. Neither reconnects or resumes by itself.
import { Broken, post, send } from '../rig/http.js';

/**
 * @typedef {{ type: 'message', channel: string, number: number, position: string }} Delivery
 * @typedef {{ type: 'start' | 'gap', position: string }} Notice A start says where a subscription stands.
 * @typedef {(pick: () => number, pattern: string, since: string | undefined, signal: AbortSignal) => AsyncIterable<Delivery | Notice>} Door
 */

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
