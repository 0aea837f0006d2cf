import { spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { until } from './until.js';

// A .NET application takes seconds of CPU to start, which is a long time on a loaded machine.
const START_DEADLINE_MS = 90_000;

/** @type {Set<import('node:child_process').ChildProcess>} */
const running = new Set();
process.on('exit', () => running.forEach((child) => child.kill('SIGKILL')));

/** @type {Set<number>} */
const givenOut = new Set();

/** A loopback port below those that Linux gives to outgoing connections, so that none takes it during a restart. */
export async function freePort() {
  for (;;) {
    const port = randomInt(20_000, 32_000);
    if (givenOut.has(port)) continue;
    givenOut.add(port);
    const probe = createServer().listen(port, '127.0.0.1');
    try {
      await once(probe, 'listening');
      await once(probe.close(), 'close');
      return port;
    } catch (error) {
      if (/** @type {NodeJS.ErrnoException} */ (error).code !== 'EADDRINUSE') throw error;
    }
  }
}

/** A server other than Belfry, which listens on a loopback port and does not outlive this process. */
export class Daemon {
  #child;
  #output = '';
  #hasEnded = false;

  /**
   * @param {string[]} command
   * @param {string} [cwd]
   * @param {Record<string, string>} [variables] Added to the environment.
   */
  constructor([program, ...words], cwd, variables) {
    // Debian keeps some servers where only root's PATH looks.
    const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin`, ...variables };
    const child = (this.#child = spawn(program, words, { cwd, env, stdio: ['ignore', 'pipe', 'pipe'] }));
    running.add(child);
    for (const stream of [child.stdout, child.stderr]) stream.setEncoding('utf8').on('data', (text) => (this.#output += text));
    child.on('error', (error) => (this.#output += `${error.message}. Install it with scripts/install-tools`));
    child.on('close', () => {
      running.delete(child);
      this.#hasEnded = true;
    });
  }

  /**
   * @param {string[]} command
   * @param {number} port Where the command will listen.
   * @param {string} [cwd]
   * @param {Record<string, string>} [variables] Added to the environment.
   */
  static async start(command, port, cwd, variables) {
    const daemon = new Daemon(command, cwd, variables);
    try {
      await until(`${command[0]} to listen`, () => {
        if (daemon.#hasEnded) throw new Error(`${command.join(' ')} did not start:\n${daemon.#output}`);
        return isListening(port);
      }, START_DEADLINE_MS);
    } catch (error) {
      await daemon.kill();
      throw error;
    }
    return daemon;
  }

  get pid() {
    return this.#child.pid ?? 0;
  }

  /** Everything that it has printed. */
  get output() {
    return this.#output;
  }

  /** @param {NodeJS.Signals} [signal] */
  async kill(signal = 'SIGKILL') {
    this.#child.kill(signal);
    await until(`${this.#child.spawnfile} to die`, () => this.#hasEnded);
  }
}

/** @param {number} port */
function isListening(port) {
  const socket = connect(port, '127.0.0.1');
  return once(socket, 'connect').then(() => true, () => false).finally(() => socket.destroy());
}
