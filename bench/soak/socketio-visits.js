// The ways in which a Socket.IO connection goes at a bad moment. Until it has a session no list shows it, so each is asked for later.
import { textFrame, UPGRADE } from '../rig/wire.js';

/** @typedef {import('../rig/wire.js').Wire} Wire */

// Well over the longest that the run's settings let a connection last with no client.
const FORGOTTEN_AFTER_MS = 40_000;

const SWITCHED = /HTTP\/1.1 101[^]*?\r\n\r\n/;
const OPENED = /0\{"sid":"(\w+)".*?\}/;
const ACCEPTED = /"ok":true.*?\]/;
const HALF_A_BINARY_EVENT = '451-["/churn/file",{"_placeholder":true,"num":0}]';

/** @param {string} query */
const get = (query) => `GET /socket.io/?transport=polling&${query} HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n`;

/**
 * @param {string} query
 * @param {string} body
 */
const post = (query, body) => `POST /socket.io/?transport=polling&${query} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: ${body.length}\r\n\r\n${body}`;

/** @param {string} query */
const upgrade = (query) => UPGRADE.replace('/faye', `/socket.io/?transport=websocket&${query}`);

/** @param {string} channel */
const subscribe = (channel) => `420["/meta/subscribe","${channel}"]`;

/**
 * @param {Wire} wire
 * @param {string} channel
 */
async function subscribeOnSocket(wire, channel) {
  await wire.ask(upgrade('EIO=4'), OPENED);
  await wire.ask(textFrame('40'), /40\{"sid"/);
  await wire.ask(textFrame(subscribe(channel)), ACCEPTED);
}

export class SocketIoVisitors {
  /** @type {{ query: string, at: number }[]} The polling connections that have been left behind, oldest first. */
  #abandoned = [];

  /** @type {Record<string, import('../rig/visits.js').Visit>} */
  visits = {
    'Socket.IO: reset during the handshake': async (wire) => {
      await wire.send(get('EIO=4'));
      wire.reset();
    },
    'Socket.IO: never connect': async (wire) => {
      await this.#shakeHands(wire, 4);
      wire.reset();
    },
    'Socket.IO: abandon a 2.x handshake': async (wire) => {
      await this.#shakeHands(wire, 3);
      wire.reset();
    },
    'Socket.IO: never hear the reply to a connect': async (wire) => {
      await wire.send(post(await this.#shakeHands(wire, 4), '40'));
      wire.reset();
    },
    'Socket.IO: abandon a poll': async (wire, channel) => {
      await wire.send(get(await this.#subscribeByPolling(wire, channel)));
      await wire.end();
    },
    'Socket.IO: abandon a queue': async (wire, channel) => {
      await wire.ask(post(await this.#subscribeByPolling(wire, channel), `42["${channel}","${'x'.repeat(500)}"]`), /\nok/);
      wire.reset();
    },
    'Socket.IO: reset during the upgrade': async (wire, channel) => {
      await wire.send(upgrade(await this.#subscribeByPolling(wire, channel)));
      wire.reset();
    },
    'Socket.IO: reset after the probe': async (wire, channel) => {
      await this.#probe(wire, channel);
      wire.reset();
    },
    'Socket.IO: fall silent after the probe': async (wire, channel) => {
      await this.#probe(wire, channel);
      return 'silent';
    },
    'Socket.IO: reset as the upgrade ends': async (wire, channel) => {
      await this.#probe(wire, channel);
      await wire.send(textFrame('5'));
      wire.reset();
    },
    'Socket.IO: upgrade and disconnect': async (wire, channel) => {
      await this.#probe(wire, channel);
      await wire.ask(Buffer.concat([textFrame('5'), textFrame(`421["${channel}",1]`)]), ACCEPTED);
      await wire.send(textFrame('41'));
      await wire.end();
    },
    'Socket.IO: never connect on a socket': async (wire) => {
      await wire.ask(upgrade('EIO=4'), OPENED);
      return 'silent';
    },
    'Socket.IO: owe an attachment': async (wire, channel) => {
      await subscribeOnSocket(wire, channel);
      await wire.send(textFrame(HALF_A_BINARY_EVENT));
      wire.reset();
    },
    'Socket.IO: break the protocol': async (wire, channel) => {
      await subscribeOnSocket(wire, channel);
      await wire.send(textFrame('42['));
      return 'silent';
    },
    'Socket.IO: subscribe, then fall silent': async (wire, channel) => {
      await subscribeOnSocket(wire, channel);
      return 'silent';
    },
  };

  /**
   * Throws unless the server has forgotten each connection that was left long enough ago, and gives their number.
   * @param {number} port
   */
  async checkForgotten(port) {
    let count = 0;
    for (; this.#abandoned[0]?.at < performance.now() - FORGOTTEN_AFTER_MS; count++) {
      const query = this.#abandoned.shift()?.query;
      const response = await fetch(`http://127.0.0.1:${port}/socket.io/?transport=polling&${query}`, { method: 'POST', body: '6' });
      const answer = await response.text();
      if (!answer.includes('Session ID unknown')) throw new Error(`The server still knows an abandoned connection, and answers ${answer}`);
    }
    return count;
  }

  /**
   * @param {Wire} wire
   * @param {3 | 4} version
   * @returns {Promise<string>} The query of the connection's further requests.
   */
  async #shakeHands(wire, version) {
    const [, id] = await wire.ask(get(`EIO=${version}`), OPENED);
    const query = `EIO=${version}&sid=${id}`;
    this.#abandoned.push({ query, at: performance.now() });
    return query;
  }

  /**
   * @param {Wire} wire
   * @param {string} channel
   */
  async #subscribeByPolling(wire, channel) {
    const query = await this.#shakeHands(wire, 4);
    await wire.ask(post(query, `40\x1e${subscribe(channel)}`), /\nok/);
    await wire.ask(get(query), ACCEPTED);
    return query;
  }

  /**
   * @param {Wire} wire
   * @param {string} channel
   */
  async #probe(wire, channel) {
    await wire.ask(upgrade(await this.#subscribeByPolling(wire, channel)), SWITCHED);
    await wire.ask(textFrame('2probe'), /3probe/);
  }
}
