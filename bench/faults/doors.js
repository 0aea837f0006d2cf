// The ways in which the run itself talks to a node. None reconnects, resumes or drops a repeat, so none can hide a fault.
import { setTimeout as delay } from 'node:timers/promises';
import { Broken, post, postBatch, send } from '../rig/http.js';

// With no pause, polls for a few messages each would take most of the machine.
const POLL_PAUSE_MS = 20;

/**
 * Reads one subscription into a log, until the connection breaks.
 * @typedef {(pick: () => number, pattern: string, since: string | undefined, log: import('./log.js').Log, signal: AbortSignal) => Promise<void>} Door
 */

/**
 * The envelopes and notices of one event stream, as many at a time as have arrived.
 * @param {number} port
 * @param {string} pattern
 * @param {Record<string, string>} query
 * @param {AbortSignal} [signal]
 * @returns {AsyncGenerator<{ name: string | undefined, data: Record<string, any> }[]>}
 */
export async function* events(port, pattern, query, signal) {
  const response = await send(port, `/sse${pattern}?${new URLSearchParams({ envelope: 'true', ...query })}`, signal);
  let unread = '';
  try {
    for await (const text of response.setEncoding('utf8')) {
      const blocks = (unread + text).split('\n\n');
      unread = blocks.pop() ?? '';
      yield blocks.flatMap((block) => {
        const data = /^data: ?(.*)/m.exec(block)?.[1];
        return data ? { name: /^event: ?(.*)/m.exec(block)?.[1], data: JSON.parse(data) } : [];
      });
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
 * @param {Record<string, string>} query
 */
export async function opening(port, pattern, query) {
  for await (const arrived of events(port, pattern, query)) {
    const live = arrived.find(({ name }) => name === 'live');
    if (live) return live.data;
  }
}

/** @type {Door} */
export async function serverSentEvents(pick, pattern, since, log, signal) {
  for await (const arrived of events(pick(), pattern, since ? { since } : {}, signal)) {
    for (const { name, data } of arrived) {
      if (name === undefined) log.message(data.channel, data.data, data.ext.position);
      else if (name === 'gap') log.gap(data.position);
      else if (name !== 'close') log.live(data.position);
    }
  }
}

/**
 * Every request goes to a node picked anew, so most are relayed.
 * @type {Door}
 */
export async function longPolling(pick, pattern, since, log, signal) {
  /** @param {string} verb @param {object} fields */
  const ask = (verb, fields) => post(pick(), { channel: `/meta/${verb}`, ...fields }, signal);

  const { clientId } = (await ask('handshake', { version: '1.0', supportedConnectionTypes: ['long-polling'], ext: { belfry: 1 } })).reply;
  const { ext } = (await ask('subscribe', { clientId, subscription: pattern, ext: { since } })).reply;
  log[ext.recovered === false ? 'gap' : 'live'](ext.position);
  for (; ; await delay(POLL_PAUSE_MS)) {
    for (const { channel, data, ext } of (await ask('connect', { clientId, connectionType: 'long-polling' })).replies) {
      if (!channel.startsWith('/meta/')) log.message(channel, data, ext.position);
      else if (channel === '/meta/notice') log[data.type === 'gap' ? 'gap' : 'live'](data.position);
    }
  }
}

/**
 * Publishes numbers in one request, each under its own key.
 * @param {number} port
 * @param {string} channel
 * @param {number[]} numbers
 * @param {AbortSignal} signal
 * @returns {Promise<number[]>} Those that were not acknowledged.
 */
export async function publishBatch(port, channel, numbers, signal) {
  const messages = numbers.map((number) => ({ channel, data: number, id: number, ext: { key: `the fault run's message ${number}` } }));
  const acknowledged = new Set((await postBatch(port, messages, signal)).filter(({ successful }) => successful).map(({ id }) => id));
  return numbers.filter((number) => !acknowledged.has(number));
}
