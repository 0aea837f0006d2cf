import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { Exchange } from './exchange.js';

/**
 * Passes one client's bytes to and from the server unchanged, and keeps a copy. Clients fall back to another
 * transport without a word, so only the wire can say which one a test has really used.
 */
export class Tap {
  /** @type {Exchange[]} */
  exchanges = [];
  #sockets = new Set();
  #listener;
  #isCut = false;

  /** @param {{ port: number }} server Its port is read for each connection, so a tap follows a restart. */
  static async open(server) {
    const tap = new Tap();
    tap.#listener = createServer({ allowHalfOpen: true, noDelay: true }, (client) => tap.#relay(client, server.port));
    await once(tap.#listener.listen(0, '127.0.0.1'), 'listening');
    return tap;
  }

  get origin() {
    return `http://127.0.0.1:${this.#listener.address().port}`;
  }

  /** The transports that have carried a delivery since {@link forget}. */
  get deliveredBy() {
    return this.#transports((exchange) => exchange.carriedDelivery);
  }

  /** The HTTP transports that have carried a publish since {@link forget}. */
  get publishedOverHttpBy() {
    return this.#transports((exchange) => exchange.carriedHttpPublish);
  }

  /** The transports on which a socket, stream or poll is open now. */
  get held() {
    return this.#transports((exchange) => exchange.held);
  }

  forget() {
    this.exchanges = this.exchanges.filter((exchange) => exchange.held);
    this.exchanges.forEach((exchange) => exchange.forget());
  }

  /** Breaks every open connection, as a lost link would. New ones fail too, until the action is done. */
  async cutDuring(action) {
    this.#isCut = true;
    this.#sockets.forEach((socket) => socket.destroy());
    await action();
    this.#isCut = false;
  }

  close() {
    this.#listener.close();
    this.#sockets.forEach((socket) => socket.destroy());
  }

  #transports(test) {
    return [...new Set(this.exchanges.filter(test).map((exchange) => exchange.transport))].sort();
  }

  #relay(client, port) {
    if (this.#isCut) return void client.destroy();
    const server = connect({ host: '127.0.0.1', port, allowHalfOpen: true, noDelay: true });
    let exchange;
    client.on('data', (bytes) => {
      // No client pipelines, so what follows a response is the next request, unless the connection was upgraded.
      if (!exchange || (exchange.response && exchange.transport !== 'websocket')) this.exchanges.push((exchange = new Exchange()));
      exchange.request += bytes.toString('latin1');
    });
    server.on('data', (bytes) => exchange && (exchange.response += bytes.toString('latin1')));
    server.on('close', () => exchange && (exchange.closed = true));

    for (const [from, to] of [[client, server], [server, client]]) {
      this.#sockets.add(from);
      from.on('close', () => this.#sockets.delete(from));
      from.on('error', () => to.destroy());
      from.pipe(to);
    }
  }
}
