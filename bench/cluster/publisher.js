import { median } from '../rig/median.js';
import { frame, UPGRADE, Wire } from '../rig/wire.js';

export const BATCH = 100;

const MS_A_RUN = 1000;
const MESSAGE = { channel: '/kept/published', data: 'x'.repeat(98) };

/** One WebSocket that publishes on a channel with history, and waits for each acknowledgement. */
export class Publisher {
  /** @type {Record<'latency' | 'rate' | 'waits', number[]>} */
  #results = { latency: [], rate: [], waits: [] };
  #port;
  #redis;

  /**
   * @param {{ port: number }} node
   * @param {import('../../tests/clients/support/redis.js').Redis} redis
   */
  constructor({ port }, redis) {
    this.#port = port;
    this.#redis = redis;
  }

  /** @param {boolean} isCounted */
  async run(isCounted) {
    const lone = await this.#publish(1);
    await this.#redis.command('CONFIG RESETSTAT');
    const batches = await this.#publish(BATCH);
    const waits = Number(/cmdstat_wait:calls=(\d+)/.exec(await this.#redis.command('INFO commandstats'))?.[1] ?? 0);
    if (!isCounted) return;

    this.#results.latency.push(1000 * median(lone));
    this.#results.rate.push((1000 * BATCH * batches.length) / batches.reduce((sum, ms) => sum + ms));
    this.#results.waits.push(waits / batches.length);
  }

  /** A lone publish's microseconds; and in batches, the messages a second and the WAIT commands for each batch. */
  medians() {
    const { latency, rate, waits } = this.#results;
    return { latency: median(latency), rate: median(rate), waits: median(waits) };
  }

  /**
   * Gives the milliseconds that each batch took.
   * @param {number} size
   */
  async #publish(size) {
    const wire = new Wire(this.#port, 0);
    try {
      await wire.ask(UPGRADE, /\r\n\r\n/);
      const batch = frame(...Array(size - 1).fill(MESSAGE), { ...MESSAGE, id: 'last' });
      const times = [];
      for (const end = performance.now() + MS_A_RUN; performance.now() < end; ) {
        const start = performance.now();
        const [, refusal] = await wire.ask(batch, /"error":"([^"]*)"|"id":"last"/);
        if (refusal) throw new Error(`A publish was refused: ${refusal}`);
        times.push(performance.now() - start);
      }
      return times;
    } finally {
      wire.destroy();
    }
  }
}
