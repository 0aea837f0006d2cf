import { freePort } from '../../tests/clients/support/daemon.js';
import { Server } from '../../tests/clients/support/server.js';
import { until } from '../../tests/clients/support/until.js';
import { Link } from './link.js';
import { RedisPair, SERVICE } from './redis-pair.js';

/** @typedef {import('../../tests/clients/support/server.js').ServerOptions} ServerOptions */

export const NODES = [0, 1, 2];

/** Three Belfry processes, each with a link of its own to a replicated Redis. */
export class Cluster {
  redis = new RedisPair();
  /** @type {Server[]} */
  nodes = [];
  /** @type {Link[]} */
  links = [];
  /** @type {number[]} Each node keeps its port across restarts. */
  ports = [];
  /** @type {ServerOptions} */
  #options = {};

  /** @param {ServerOptions} options */
  static async of(options) {
    const cluster = new Cluster();
    cluster.#options = options;
    cluster.ports = await Promise.all(NODES.map(freePort));
    return cluster;
  }

  async start() {
    await this.redis.start();
    const { master, replica, sentinel } = this.redis;
    for (const index of NODES) {
      const link = (this.links[index] = await Link.open(sentinel?.port ?? 0, [master.port, replica.port]));
      const flags = ['--redis', `127.0.0.1:${link.sentinelPort},serviceName=${SERVICE}`];
      this.nodes[index] = new Server({ ...this.#options, flags, port: this.ports[index] });
    }
    await Promise.all(this.nodes.map((node) => node.start()));
  }

  /**
   * Starts a node as a supervisor would: again and again while Redis is out of its reach.
   * @param {number} index
   */
  async revive(index) {
    const node = this.nodes[index];
    await until(`node ${index} to start`, () => node.start().then(() => true, (error) => {
      if (!/Redis .*cannot be used/.test(node.output)) throw error;
      return false;
    }), 60_000);
  }

  /** Gives the errors that nodes have logged or died of. */
  async close() {
    const killed = await Promise.allSettled(this.nodes.filter((node) => node.pid).map((node) => node.kill()));
    this.links.forEach((link) => link.close());
    await this.redis.close();
    return killed.flatMap((outcome) => (outcome.status === 'rejected' ? [String(outcome.reason.message)] : []));
  }
}
