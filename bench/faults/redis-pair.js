import { setTimeout as delay } from 'node:timers/promises';
import { Redis } from '../../tests/clients/support/redis.js';
import { until } from '../../tests/clients/support/until.js';

export const SERVICE = 'main';

/** How nodes find the master: through a sentinel, or at one address that is switched, as with a managed service. */
export const SET_UPS = /** @type {const} */ (['sentinel', 'address']);

/**
 * @typedef {typeof SET_UPS[number]} SetUp
 * @typedef {import('./checker.js').Risk} Risk
 */

const FLAGS = ['--repl-diskless-sync-delay', '0', '--hz', '50'];

/** A master and its replica. Each fault ends with the replica in step again, and gives what it may have lost. */
export class RedisPair {
  master = new Redis();
  replica = new Redis();
  /** @type {Redis | undefined} */
  sentinel;
  #setUp;

  /** @param {SetUp} setUp */
  constructor(setUp) {
    this.#setUp = setUp;
  }

  async start() {
    await this.master.start(...FLAGS);
    await this.#startReplica();
    if (this.#setUp !== 'sentinel') return;

    // It fails over only when told to, because one that a busy machine set off would be missing from the run's record.
    this.sentinel = await Redis.startSentinel(SERVICE, this.master, `sentinel down-after-milliseconds ${SERVICE} 600000`);
    // It demotes an old master after four publish periods, which are 8 s by default.
    await this.sentinel.command('SENTINEL DEBUG INFO-PERIOD 200 TILT-PERIOD 100 PUBLISH-PERIOD 250');
  }

  /**
   * Shuts the master down and starts it again, with every write on disk.
   * @param {number} downMs
   */
  async restartCleanly(downMs) {
    await this.master.command('CONFIG SET appendfsync always appendonly yes');
    await until('the append-only file', async () =>
      /aof_rewrite_in_progress:0\s+aof_rewrite_scheduled:0/.test(await this.master.command('INFO persistence')));
    await this.master.shutDown();
    await delay(downMs);
    await this.master.start(...FLAGS, '--appendonly', 'yes', '--appendfsync', 'always');
    await this.#untilInStep();
    await this.master.command('CONFIG SET appendonly no');
  }

  /**
   * Kills the master and starts it again, empty or with what it held a while before.
   * @param {'empty' | 'snapshot'} from
   * @param {number} lostMs
   * @returns {Promise<Risk>}
   */
  async restart(from, lostMs) {
    const saved = performance.now();
    await this.master.command('SAVE');
    await delay(lostMs);
    await this.master.kill();
    const killed = performance.now();
    if (from === 'empty') this.master.deleteSnapshot();
    await this.master.start(...FLAGS);
    await this.#untilInStep();
    return { acknowledgedAfter: from === 'empty' ? 0 : saved, sentBefore: killed };
  }

  /**
   * Kills the master, and promotes a replica that lacks the last writes.
   * @param {number} lostMs
   * @returns {Promise<Risk>}
   */
  async failOver(lostMs) {
    const replicated = await this.#untilReplicated();
    await this.replica.command('CONFIG SET masterauth keeps-it-from-reconnecting');
    await this.replica.command('CLIENT KILL TYPE master');
    await delay(lostMs);
    await this.master.kill();
    const killed = performance.now();
    await this.replica.command('CONFIG SET masterauth ');

    await (this.sentinel ? this.#promoteBy(this.sentinel) : this.replica.command('REPLICAOF NO ONE'));
    this.#swap();
    await this.#startReplica();
    return { acknowledgedAfter: replicated, sentBefore: killed };
  }

  /**
   * Has the two change places while both stay up.
   * @param {number} switchMs How long the one address still leads to the old master.
   * @returns {Promise<Risk>}
   */
  async handOver(switchMs) {
    const replicated = await this.#untilReplicated();
    if (this.sentinel) {
      await this.#promoteBy(this.sentinel);
    } else {
      await until('the master to begin a failover', async () => (await this.master.command('FAILOVER')) === 'OK');
      await until('the replica to be promoted', async () => (await this.replica.command('ROLE')).startsWith('master'));
      await delay(switchMs);
    }
    this.#swap();
    await this.#untilInStep();
    // FAILOVER holds writes back until the replica has them all, where a sentinel leaves the old master to take more.
    return { acknowledgedAfter: this.sentinel ? replicated : Infinity, sentBefore: performance.now() };
  }

  async close() {
    await Promise.all([this.master, this.replica, this.sentinel].map((redis) => redis?.close()));
  }

  /**
   * A sentinel refuses a failover, or gives up one that it has begun, while its news of the replica is stale.
   * @param {Redis} sentinel
   */
  #promoteBy(sentinel) {
    return until('the sentinel to fail over', async () => {
      const state = await sentinel.command(`SENTINEL MASTER ${SERVICE}`);
      if (state.includes(`\nport\n${this.replica.port}\n`)) return true;
      if (!state.includes('failover_in_progress')) await sentinel.command(`SENTINEL FAILOVER ${SERVICE}`);
      return false;
    });
  }

  #swap() {
    [this.master, this.replica] = [this.replica, this.master];
  }

  async #startReplica() {
    await this.replica.start(...FLAGS, '--replicaof', '127.0.0.1', String(this.master.port));
    await this.#untilInStep();
  }

  #untilInStep() {
    return until('the replica', async () => (await this.master.command('INFO replication')).includes('state=online')
      && (await this.replica.command('INFO replication')).includes('master_link_status:up'));
  }

  /** Gives a time before which the replica has every write. */
  async #untilReplicated() {
    const offsetOf = async (/** @type {Redis} */ redis) => Number(/master_repl_offset:(\d+)/.exec(await redis.command('INFO replication'))?.[1]);
    const now = performance.now();
    const offset = await offsetOf(this.master);
    await until('the replica to catch up', async () => (await offsetOf(this.replica)) >= offset);
    return now;
  }
}
