import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Daemon, freePort } from './daemon.js';
import { until } from './until.js';

/** A real `redis-server` on loopback. It keeps its port and folder across a restart, and saves only when told to. */
export class Redis {
  port = 0;
  #folder = mkdtempSync(join(tmpdir(), 'belfry-redis-'));
  /** @type {Daemon | undefined} */
  #daemon;

  /** @param {string[]} flags */
  static async start(...flags) {
    const redis = new Redis();
    await redis.start(...flags);
    return redis;
  }

  /**
   * @param {string} service The name that clients ask it for.
   * @param {Redis} master
   * @param {string[]} settings More lines for its configuration.
   */
  static async startSentinel(service, master, ...settings) {
    const sentinel = new Redis();
    const lines = [`sentinel monitor ${service} 127.0.0.1 ${master.port} 1`, ...settings];
    writeFileSync(join(sentinel.#folder, 'sentinel.conf'), `${lines.join('\n')}\n`);
    await sentinel.start('sentinel.conf', '--sentinel');
    return sentinel;
  }

  get address() {
    return `127.0.0.1:${this.port}`;
  }

  get pid() {
    return this.#daemon?.pid ?? 0;
  }

  /** @param {string[]} flags */
  async start(...flags) {
    this.port ||= await freePort();
    const command = ['redis-server', ...flags, '--bind', '127.0.0.1', '--port', String(this.port), '--save', ''];
    this.#daemon = await Daemon.start(command, this.port, this.#folder);
    await until('Redis to load its data', async () => (await this.command('PING')) === 'PONG');
  }

  /**
   * Gives the reply as text, and an error reply too.
   * @param {string} words Separated by spaces.
   */
  async command(words) {
    const flags = ['-h', '127.0.0.1', '-p', String(this.port)];
    return (await promisify(execFile)('redis-cli', [...flags, ...words.split(' ')], { timeout: 20_000 })).stdout.trim();
  }

  async kill() {
    await this.#daemon?.kill();
  }

  /** Lets it finish its writes, and its replicas catch up. */
  async shutDown() {
    await this.#daemon?.kill('SIGTERM');
  }

  deleteSnapshot() {
    rmSync(join(this.#folder, 'dump.rdb'), { force: true });
  }

  async close() {
    await this.kill();
    rmSync(this.#folder, { recursive: true, force: true });
  }
}
