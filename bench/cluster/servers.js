import { execFileSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { Daemon, freePort } from '../../tests/clients/support/daemon.js';
import { Redis } from '../../tests/clients/support/redis.js';
import { Server } from '../../tests/clients/support/server.js';

const SERVER_CPU = 0;
const TOOLS = resolve(import.meta.dirname, '../../artifacts/bench-cluster');
const FAYE = 'faye-with-redis.cjs';

// faye-redis takes any version of the client, but works only with those that still have callbacks.
const PACKAGES = { faye: '1.4.3', 'faye-redis': '0.2.0', redis: '3.1.2' };

const SETTINGS = {
  EventLoops: 1,
  Channels: JSON.stringify([
    { match: '/load/*', subscribe: 'anyone', publish: 'anyone' },
    { match: '/kept/*', subscribe: 'anyone', publish: 'anyone', history: { count: 100 } },
  ]),
};

export const WSLOAD = join(TOOLS, 'wsload');

export function installTools() {
  mkdirSync(TOOLS, { recursive: true });
  execFileSync('cc', ['-O2', '-o', WSLOAD, resolve(import.meta.dirname, '../rig/wsload.c')]);
  copyFileSync(join(import.meta.dirname, FAYE), join(TOOLS, FAYE));
  if (existsSync(join(TOOLS, 'node_modules/faye-redis'))) return;
  writeFileSync(join(TOOLS, 'package.json'), JSON.stringify({ private: true, dependencies: PACKAGES }));
  execFileSync('npm', ['install', '--no-audit', '--no-fund'], { cwd: TOOLS });
}

/** Starts servers, all on one CPU, and ends them all. */
export class Servers {
  /** @type {(() => Promise<void>)[]} */
  #closers = [];
  #executable;

  /** @param {string} executable */
  constructor(executable) {
    this.#executable = executable;
  }

  /** @param {string[]} flags */
  async redis(...flags) {
    const redis = await Redis.start(...flags);
    this.#closers.push(() => redis.close());
    execFileSync('taskset', ['-a', '-p', '-c', String(SERVER_CPU), String(redis.pid)]);
    return redis;
  }

  /**
   * @param {Redis} [redis]
   * @param {Record<string, number>} [more] More settings.
   */
  async belfry(redis, more) {
    const flags = redis ? ['--redis', redis.address] : [];
    const server = await Server.start({ executable: this.#executable, settings: { ...SETTINGS, ...more }, flags, cpu: SERVER_CPU });
    this.#closers.push(() => server.kill());
    return server;
  }

  /** @param {Redis} redis */
  async faye(redis) {
    const port = await freePort();
    const faye = await Daemon.start(['taskset', '-c', SERVER_CPU, process.execPath, FAYE, port, redis.port].map(String), port, TOOLS);
    this.#closers.push(() => faye.kill());
    return { port, pid: faye.pid };
  }

  async close() {
    for (const close of this.#closers.splice(0).reverse()) {
      await close().catch((error) => {
        console.error(error.message);
        process.exitCode = 1;
      });
    }
  }
}
