import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { Transform } from 'node:stream';
import { freePort } from '../../tests/clients/support/daemon.js';

/** A node's way to Redis, or a client's to the nodes: loopback relays, which can all be cut at once. */
export class Link {
  /** Where to connect. */
  port = 0;
  /** @type {'up' | 'refusing' | 'silent'} */
  #state = 'up';
  /** @type {import('node:net').Server[]} */
  #listeners = [];
  /** @type {Set<import('node:net').Socket>} */
  #sockets = new Set();

  /** @param {() => number} target Gives the port for each new connection. Those that are open stay where they are. */
  static async to(target) {
    const link = new Link();
    link.port = await link.#listen(target);
    return link;
  }

  /**
   * @param {number} sentinelPort
   * @param {number[]} serverPorts
   */
  static async toSentinel(sentinelPort, serverPorts) {
    const link = new Link();
    /** @type {Map<string, number>} */
    const relays = new Map();
    for (const port of serverPorts) relays.set(String(port), await link.#listen(() => port));
    link.port = await link.#listen(() => sentinelPort, relays);
    return link;
  }

  /** Breaks every connection, and refuses new ones. */
  reset() {
    this.#state = 'refusing';
    this.#destroySockets();
  }

  /** Drops every byte and tells neither end, as a broken route would. */
  silence() {
    this.#state = 'silent';
  }

  restore() {
    // A connection that has lost bytes cannot go on.
    this.#destroySockets();
    this.#state = 'up';
  }

  close() {
    this.#listeners.forEach((listener) => listener.close());
    this.#destroySockets();
  }

  #destroySockets() {
    this.#sockets.forEach((socket) => socket.destroy());
  }

  /**
   * @param {() => number} target
   * @param {Map<string, number>} [relays] Ports to replace in what the target says.
   */
  async #listen(target, relays) {
    const port = await freePort();
    const listener = createServer({ noDelay: true }, (near) => {
      if (this.#state === 'refusing') return void near.destroy();
      const far = connect({ host: '127.0.0.1', port: target(), noDelay: true });
      this.#forward(near, near, far);
      this.#forward(far, relays ? far.pipe(replacePorts(relays)) : far, near);
    });
    this.#listeners.push(listener);
    await once(listener.listen(port, '127.0.0.1'), 'listening');
    return port;
  }

  /**
   * @param {import('node:net').Socket} from
   * @param {import('node:stream').Readable} bytes
   * @param {import('node:net').Socket} to
   */
  #forward(from, bytes, to) {
    this.#sockets.add(from);
    bytes.on('data', (chunk) => this.#state === 'up' && to.write(chunk));
    from.on('error', () => from.destroy());
    from.on('close', () => {
      this.#sockets.delete(from);
      if (this.#state !== 'silent') to.destroy();
    });
  }
}

/**
 * The sentinel names the servers' own ports, by which a node would go around its link. All these ports have five digits,
 * so the lengths in the protocol stay right.
 * @param {Map<string, number>} relays
 */
function replacePorts(relays) {
  let unfinished = '';
  return new Transform({
    transform(chunk, _encoding, done) {
      const text = unfinished + chunk.toString('latin1');
      const end = text.lastIndexOf('\n') + 1;
      unfinished = text.slice(end);
      done(null, Buffer.from(text.slice(0, end).replace(/\b\d{5}\b/g, (port) => String(relays.get(port) ?? port)), 'latin1'));
    },
  });
}
