import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** A loopback relay to a server, which fails in the ways that networks do. */
export class Relay {
  /** How many connections it has cut at random. */
  cuts = 0;
  /** While set, it accepts nothing. */
  isDown = false;

  #pairs = new Set();
  #listener;
  #options;
  #seed;

  /**
   * @param {import('node:test').TestContext} test
   * @param {{ port: number }} server Its port is read for each connection, so a relay follows a restart.
   * @param {object} [options]
   * @param {number} [options.seed] Cuts each connection after a number of bytes that is drawn from this.
   * @param {'refuse' | 'cut'} [options.sockets] Refuses an upgrade, or lets it through and cuts it at the first frame.
   */
  static async open(test, server, options = {}) {
    const relay = new Relay();
    [relay.#options, relay.#seed] = [options, options.seed];
    relay.#listener = createServer({ noDelay: true }, (client) => relay.#pass(client, server.port));
    await once(relay.#listener.listen(0, '127.0.0.1'), 'listening');
    test.after(() => {
      relay.#listener.close();
      relay.cut();
    });
    return relay;
  }

  get origin() {
    return `http://127.0.0.1:${this.#listener.address().port}`;
  }

  get url() {
    return `${this.origin}/faye`;
  }

  cut() {
    this.#pairs.forEach((pair) => pair.cut());
  }

  /** Cuts the connections for the client alone. The server notices nothing until the function that this gives is called. */
  cutClientsOnly() {
    const servers = [...this.#pairs].map(({ client, server }) => {
      client.removeAllListeners('error').removeAllListeners('close').destroy();
      return server;
    });
    return () => servers.forEach((server) => server.destroy());
  }

  goDown() {
    this.isDown = true;
    this.cut();
  }

  /** The connections that are open now stay so, but lose all that the server sends on them. */
  deafen() {
    this.#pairs.forEach((pair) => (pair.isDeaf = true));
  }

  #pass(client, port) {
    if (this.isDown) return client.resetAndDestroy();
    const server = connect({ host: '127.0.0.1', port, noDelay: true });
    const pair = { client, server, isDeaf: false, cut: () => [client, server].forEach((socket) => socket.destroy()) };
    let left = this.#seed ? 100 + Math.floor(this.#random() * 300_000) : Infinity;
    let isSocket = false;
    this.#pairs.add(pair);

    const forward = (bytes, to) => {
      if (left <= 0) return;
      to.write(bytes.subarray(0, Math.min(left, bytes.length)));
      if ((left -= bytes.length) > 0) return;
      this.cuts++;
      pair.cut();
    };
    server.on('data', (bytes) => pair.isDeaf || forward(bytes, client));
    client.on('data', (bytes) => {
      if (isSocket && this.#options.sockets === 'cut') return pair.cut();
      isSocket ||= /^upgrade: websocket/im.test(bytes.toString('latin1', 0, 2000));
      if (isSocket && this.#options.sockets === 'refuse') client.end('HTTP/1.1 403 Forbidden\r\nContent-Length: 0\r\n\r\n');
      else forward(bytes, server);
    });
    client.on('error', pair.cut).on('close', () => this.#pairs.delete(pair) && server.destroy());
    server.on('error', pair.cut).on('close', () => client.end());
  }

  // Park and Miller's generator.
  #random() {
    return (this.#seed = (this.#seed * 48271) % 2147483647) / 2147483647;
  }
}
