import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { median } from '../rig/median.js';
import { WSLOAD } from './servers.js';

// The yardstick's burst.
const [SUBSCRIBERS, IN_FLIGHT, FEWEST_MESSAGES, SECONDS_A_RUN] = [1000, 64, 100, 1.5];
const LOAD_CPU = 1;

/** One set of servers under the burst load. */
export class Contender {
  /** @type {Record<string, number>[]} */
  #results = [];
  #messages = FEWEST_MESSAGES;
  #target;

  /**
   * @param {string} name
   * @param {{ port: number, pid: number }[]} nodes The subscribers' node, and then the publisher's if that is another.
   * @param {{ pid: number }[]} others More processes whose CPU time counts.
   */
  constructor(name, nodes, ...others) {
    this.name = name;
    this.#target = [nodes.map(({ port }) => port).join(), '/faye', [...nodes, ...others].map(({ pid }) => pid).join()];
  }

  /** It also sizes the next run, so that all contenders' runs take about as long. */
  async warmUp() {
    this.#messages = Math.max(FEWEST_MESSAGES, Math.round(((await this.#load()).deliveries_per_s * SECONDS_A_RUN) / SUBSCRIBERS));
  }

  async run() {
    this.#results.push(await this.#load());
  }

  /** @param {'cpu_us_per_delivery' | 'deliveries_per_s'} figure */
  median(figure) {
    return median(this.#results.map((result) => result[figure]));
  }

  /** @returns {Promise<Record<string, number>>} */
  async #load() {
    const words = ['-c', LOAD_CPU, WSLOAD, 'bayeux', ...this.#target, 'fanout', SUBSCRIBERS, this.#messages, IN_FLIGHT];
    try {
      return JSON.parse((await promisify(execFile)('taskset', words.map(String))).stdout);
    } catch (error) {
      throw new Error(`${this.name} failed: ${/** @type {{ stderr?: string }} */ (error).stderr || error}`, { cause: error });
    }
  }
}
