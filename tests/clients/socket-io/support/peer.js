import assert from 'node:assert/strict';
import { inChromium, inNode, inPython } from '../../hosts/socket-io.js';
import { until } from '../../support/until.js';

export const LIBRARIES = {
  '4.x in Node': inNode('socket.io-client'),
  '2.x in Node': inNode('socket.io-client-2'),
  '4.x in Chromium': inChromium,
  Python: inPython,
};

/** The values of the clients' `transports` option. */
export const TRANSPORTS = { polling: ['polling'], websocket: ['websocket'], upgrade: ['polling', 'websocket'] };

/** Drives one unmodified Socket.IO client, wherever it runs. */
export class Peer {
  /** All that its adapter has reported. */
  log = [];
  #host;
  #commands = 0;
  #results = new Map();
  #crash;

  /**
   * A client that has begun to connect, and that is closed when the test ends.
   * @param {import('node:test').TestContext} test
   * @param {{ origin?: string, port?: number }} server
   * @param {object} [options]
   * @param {keyof LIBRARIES} [options.library]
   * @param {keyof TRANSPORTS} [options.transport]
   * @param {string[]} [options.namespaces]
   * @param {object} [options.auth] A 2.x client puts it in the query.
   * @param {number} [options.socketPort] Where its WebSocket goes, if not to the same port.
   */
  static async launch(test, server, { library = '4.x in Node', transport = 'websocket', namespaces = ['/'], auth = {}, socketPort } = {}) {
    const peer = new Peer();
    peer.#host = await LIBRARIES[library]((json) => peer.#record(JSON.parse(json)));
    test.after(() => peer.#host.close?.() ?? peer.#command('close'));
    const origin = server.origin ?? `http://127.0.0.1:${server.port}`;
    await peer.#command('connect', { origin, transports: TRANSPORTS[transport], namespaces, auth, socketPort });
    return peer;
  }

  /** The same, once it is connected to each namespace. */
  static async connect(test, server, options = {}) {
    const peer = await Peer.launch(test, server, options);
    for (const namespace of options.namespaces ?? ['/']) await peer.waitFor('connect', 1, namespace);
    return peer;
  }

  /** What it has reported of one type. */
  all(type, namespace = '/') {
    return this.log.filter((entry) => entry.type === type && (entry.namespace ?? '/') === namespace);
  }

  /** Waits for the report of that type with that number, from 1. */
  waitFor(type, number = 1, namespace = '/') {
    return this.#until(`${type} ${number} in ${namespace}`, () => this.all(type, namespace)[number - 1]);
  }

  /** The arguments of each event of that name so far. */
  events(name, namespace) {
    return this.all('event', namespace).filter((event) => event.name === name).map(({ args }) => args);
  }

  /** Waits for at least so many events of that name, and gives the first argument of each. */
  async hears(name, count, namespace) {
    await this.#until(`${count} of ${name}`, () => this.events(name, namespace).length >= count);
    return this.events(name, namespace).map(([first]) => first);
  }

  /** Emits each `[name, ...args]` without waiting in between, and gives the arguments of their acks. */
  emitAll(events, namespace = '/') {
    return this.#command('emit', { events, namespace });
  }

  /** The first argument of the ack. */
  async ask(...event) {
    return (await this.emitAll([event]))[0][0];
  }

  async subscribe(pattern, namespace) {
    const [[ack]] = await this.emitAll([['/meta/subscribe', pattern]], namespace);
    assert.equal(ack.ok, true, ack.error);
  }

  async publish(channel, ...values) {
    assert.deepEqual(await this.emitAll(values.map((data) => [channel, data])), values.map(() => [{ ok: true }]));
  }

  transport() {
    return this.#command('transport');
  }

  upgraded() {
    return this.#until('the upgrade', async () => (await this.transport()) === 'websocket');
  }

  /** Sets what it sends when it next connects. */
  setAuth(auth) {
    return this.#command('auth', { auth });
  }

  leave(namespace = '/') {
    return this.#command('leave', { namespace });
  }

  async #command(action, details) {
    const id = ++this.#commands;
    await this.#host.send(JSON.stringify({ id, action, ...details }));
    return (await this.#until(action, () => this.#results.get(id))).value;
  }

  async #until(what, check) {
    try {
      return await until(what, () => (this.#crash ? assert.fail(this.#crash) : check()));
    } catch (error) {
      error.message += `. Its last reports: ${JSON.stringify(this.log.filter(({ type }) => type !== 'heartbeat').slice(-6)).slice(0, 1500)}`;
      throw error;
    }
  }

  #record(entry) {
    if (entry.type === 'result') this.#results.set(entry.id, entry);
    else if (entry.type === 'crash') this.#crash = entry.reason;
    else this.log.push(entry);
  }
}
