import { freePort } from '../../tests/clients/support/daemon.js';
import { Server } from '../../tests/clients/support/server.js';
import { until } from '../../tests/clients/support/until.js';
import { Link } from './link.js';
import { RedisPair, SERVICE } from './redis-pair.js';

/** @typedef {{ executable?: string, setUp: import('./redis-pair.js').SetUp, waitsForReplica: boolean }} Design */

export const NODES = [0, 1, 2];

/** Three Belfry processes, each with a link of its own to a replicated Redis. */
export class Cluster {
  /** @type {Server[]} */
  nodes = [];
  /** @type {Link[]} */
  links = [];
  #executable;

  /**
   * @param {Design} design
   * @param {number[]} ports Each node keeps its own across restarts.
   */
  constructor({ executable, setUp, waitsForReplica }, ports) {
    this.redis = new RedisPair(setUp);
    this.waitsForReplica = waitsForReplica;
    this.ports = ports;
    this.#executable = executable;
  }

  /** @param {Design} design */
  static async of(design) {
    return new Cluster(design, await Promise.all(NODES.map(freePort)));
  }

  /** @param {Record<string, string | number>} settings */
  async start(settings) {
    await this.redis.start();
    const { master, replica, sentinel } = this.redis;
    const options = { executable: this.#executable, settings: { ...settings, ...(this.waitsForReplica && { Redis__WaitForReplicas: 1 }) } };
    for (const index of NODES) {
      const link = await (sentinel ? Link.toSentinel(sentinel.port, [master.port, replica.port]) : Link.to(() => this.redis.master.port));
      const flags = ['--redis', `127.0.0.1:${link.port}${sentinel ? `,serviceName=${SERVICE}` : ''}`];
      this.links[index] = link;
      this.nodes[index] = new Server({ ...options, flags, port: this.ports[index] });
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
      if (!/belfry: Redis .*(cannot be used|is not available)/.test(node.output)) throw error;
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
