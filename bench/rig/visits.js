// The ways in which a connection comes and goes.
import { CLOSE, frame, post, UPGRADE } from './wire.js';

/**
 * @typedef {import('./wire.js').Wire} Wire
 * @typedef {(wire: Wire, channel: string) => Promise<void | 'silent'>} Visit
 *   Resolves to "silent" if it has left the connection open, for the server to get rid of.
 */

export const HANDSHAKE = { channel: '/meta/handshake', version: '1.0', supportedConnectionTypes: ['websocket', 'long-polling'] };

const CLIENT_ID = /"clientId":"(\w+)"/;
const SUCCESS = /"successful":true/;
const DATA = 'x'.repeat(500);

/** @param {Wire} wire */
const upgrade = (wire) => wire.ask(UPGRADE, /^HTTP\/1.1 101[^]*?\r\n\r\n/);

/**
 * Opens a session on a WebSocket, holds a connect, and hears a message of its own.
 * @param {Wire} wire
 * @param {string} channel
 */
async function converse(wire, channel) {
  await upgrade(wire);
  const [, clientId] = await wire.ask(frame(HANDSHAKE), CLIENT_ID);
  await wire.send(frame({ channel: '/meta/connect', clientId, connectionType: 'websocket' }));
  await wire.ask(frame({ channel: '/meta/subscribe', clientId, subscription: [channel, `${channel}/**`] }), /"subscription"/);
  await wire.ask(frame({ channel, clientId, data: DATA }), /"data"/);
  return clientId;
}

/**
 * Opens a session over HTTP and subscribes it.
 * @param {Wire} wire
 * @param {string} channel
 */
async function subscribeOverHttp(wire, channel) {
  const [, clientId] = await wire.ask(post(HANDSHAKE), CLIENT_ID);
  await wire.ask(post({ channel: '/meta/subscribe', clientId, subscription: channel }), /"subscription"/);
  return clientId;
}

/** @type {Record<string, Visit>} */
export const VISITS = {
  async 'disconnect and close'(wire, channel) {
    const clientId = await converse(wire, channel);
    await wire.ask(frame({ channel: '/meta/disconnect', clientId }), /\/meta\/disconnect/);
    // The server may have closed by now, and is free to.
    await wire.send(CLOSE).catch(() => {});
    await wire.end();
  },
  async 'close frame'(wire, channel) {
    await converse(wire, channel);
    await wire.send(CLOSE);
    await wire.closed();
  },
  async 'publish over HTTP'(wire, channel) {
    await wire.ask(post({ channel, data: DATA }), SUCCESS);
    await wire.end();
  },
  async 'reset at once'(wire) {
    wire.reset();
  },
  async 'reset during the upgrade'(wire) {
    await wire.send(UPGRADE);
    wire.reset();
  },
  async 'reset after the upgrade'(wire) {
    await upgrade(wire);
    wire.reset();
  },
  async 'half a head'(wire) {
    await wire.send(UPGRADE.slice(0, 50));
    await wire.end();
  },
  async 'half a body'(wire, channel) {
    await wire.send(post({ channel, data: DATA }).slice(0, -100));
    wire.reset();
  },
  async 'half a frame'(wire, channel) {
    await upgrade(wire);
    await wire.send(frame({ channel, data: DATA }).subarray(0, 300));
    await wire.end();
  },
  async 'half-close'(wire, channel) {
    await converse(wire, channel);
    await wire.end();
  },
  async 'subscribe, then reset'(wire, channel) {
    await converse(wire, channel);
    wire.reset();
  },
  async 'subscribe, then fall silent'(wire, channel) {
    await converse(wire, channel);
    return 'silent';
  },
  async 'abandon a long poll'(wire, channel) {
    const clientId = await subscribeOverHttp(wire, channel);
    await wire.send(post({ channel: '/meta/connect', clientId, connectionType: 'long-polling' }));
    await wire.end();
  },
  async 'abandon a queue'(wire, channel) {
    await subscribeOverHttp(wire, channel);
    await wire.ask(post({ channel, data: DATA }), SUCCESS);
    wire.reset();
  },
  async 'abandon an event stream'(wire, channel) {
    const clientId = await subscribeOverHttp(wire, channel);
    await wire.ask(`GET /faye/${clientId} HTTP/1.1\r\nHost: 127.0.0.1\r\nAccept: text/event-stream\r\n\r\n`, /retry:/);
    wire.reset();
  },
};
