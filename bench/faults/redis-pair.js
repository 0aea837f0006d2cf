import { setTimeout as delay } from 'node:timers/promises';
import { Redis } from '../../tests/clients/support/redis.js';
import { until } from '../../tests/clients/support/until.js';

export const SERVICE = 'main';

const FLAGS = ['--repl-diskless-sync-delay', '0', '--hz', '50'];

/** A master, its replica and a sentinel. Each fault ends with the replica in step again. */
export class RedisPair {
  master = new Redis();
  replica = new Redis();
  /** @type {Redis | undefined} */
  sentinel;

  async start() {
    await this.master.start(...FLAGS);
    await this.#startReplica();
    // It fails over only when told to, because one that a busy machine set off would be missing from the run's record.
    this.sentinel = await Redis.startSentinel(SERVICE, this.master, `sentinel down-after-milliseconds ${SERVICE} 600000`);
    await this.sentinel.command('SENTINEL DEBUG INFO-PERIOD 200 TILT-PERIOD 100');
  }

  /**
   * Kills the master and starts it again, empty or with what it held a while before.
   * @param {'empty' | 'snapshot'} from
   * @param {number} lostMs
   */
  async restart(from, lostMs) {
    await this.master.command('SAVE');
    await delay(lostMs);
    await this.master.kill();
    if (from === 'empty') this.master.deleteSnapshot();
    await this.master.start(...FLAGS);
    await this.#untilInStep();
  }

  /**
   * Kills the master, and has the sentinel promote a replica that lacks the last writes.
   * @param {number} lostMs
   */
  async failOver(lostMs) {
    await this.replica.command('CONFIG SET masterauth keeps-it-from-reconnecting');
    await this.replica.command('CLIENT KILL TYPE master');
    await delay(lostMs);
    await this.master.kill();
    await this.replica.command('CONFIG SET masterauth ');

    await until('the sentinel to begin a failover', async () => (await this.sentinel?.command(`SENTINEL FAILOVER ${SERVICE}`)) === 'OK');
    await until('the sentinel to finish the failover', async () =>
      (await this.sentinel?.command(`SENTINEL MASTER ${SERVICE}`))?.includes(`\nport\n${this.replica.port}\n`));
    [this.master, this.replica] = [this.replica, this.master];
    await this.#startReplica();
  }

  async close() {
    await Promise.all([this.master, this.replica, this.sentinel].map((redis) => redis?.close()));
  }

  async #startReplica() {
    await this.replica.start(...FLAGS, '--replicaof', '127.0.0.1', String(this.master.port));
    await this.#untilInStep();
  }

  #untilInStep() {
    return until('the replica', async () => (await this.master.command('INFO replication')).includes('state=online')
      && (await this.replica.command('INFO replication')).includes('master_link_status:up'));
  }
}
