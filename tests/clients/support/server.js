import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { until } from './until.js';

/** The values of `--transport`. On Linux `auto` is the native carrier. */
export const CARRIERS = ['auto', 'portable'];

/** The `belfry` under test: `$TEST_BELFRY`, or else the Release build. */
export const EXECUTABLE = resolve(process.env.TEST_BELFRY ?? join(import.meta.dirname, '../../../artifacts/bin/Belfry.Server/release/belfry'));

/**
 * @typedef {object} ServerOptions
 * @property {string} [carrier] One of {@link CARRIERS}.
 * @property {Record<string, string | number | boolean>} [settings] Such as `{ Bayeux__Timeout: 2 }`.
 * @property {string[]} [flags] More flags for `belfry serve`.
 * @property {number} [port] A free one by default.
 * @property {number} [tcpPort] Where to open the TCP door, if anywhere.
 * @property {boolean} [secure] Whether to listen on a free https port too. The settings must name a certificate.
 * @property {number} [descriptorLimit] The hard and soft limit on open files.
 * @property {number} [cpu] The one CPU that it may use.
 * @property {string} [executable] By default `$TEST_BELFRY`, or else the Release build.
 */

/** @type {Set<import('node:child_process').ChildProcess>} */
const running = new Set();
process.on('exit', () => running.forEach((child) => child.kill('SIGKILL')));

/** A real `belfry serve` process on loopback. */
export class Server {
  port = 0;
  pid = 0;
  /** Everything that it has printed. */
  output = '';
  /** @type {number | string | undefined} Its exit code or signal, once it has ended. */
  exit;
  #options;

  /** @param {ServerOptions} options */
  constructor(options) {
    this.#options = options;
  }

  /** @param {ServerOptions} [options] */
  static async start(options = {}) {
    const server = new Server(options);
    await server.start();
    return server;
  }

  get url() {
    return `http://127.0.0.1:${this.port}/faye`;
  }

  /** Starts the process, or starts it anew after {@link stop}. */
  async start() {
    const { carrier = 'auto', settings, flags = [], port = 0, tcpPort, secure, descriptorLimit, cpu } = this.#options;
    const executable = resolve(this.#options.executable ?? EXECUTABLE);
    const urls = `http://127.0.0.1:${port}${tcpPort ? `;tcp://127.0.0.1:${tcpPort}` : ''}${secure ? ';https://127.0.0.1:0' : ''}`;
    const command = [executable, 'serve', '--urls', urls, '--transport', carrier, ...flags];
    if (descriptorLimit) command.unshift('sh', '-c', `ulimit -n ${descriptorLimit} && exec "$@"`, 'sh');
    if (cpu !== undefined) command.unshift('taskset', '-c', String(cpu));

    // An empty folder and no inherited settings keep a developer's own configuration out.
    const cwd = mkdtempSync(join(tmpdir(), 'belfry-test-'));
    const env = Object.fromEntries([
      ...Object.entries(process.env).filter(([name]) => !name.startsWith('BELFRY_')),
      // Several loops, so that messages cross between them however few cores there are.
      ...Object.entries({ EventLoops: 3, ...settings }).map(([name, value]) => [`BELFRY_${name}`, String(value)]),
    ]);

    const child = spawn(command[0], command.slice(1), { cwd, env, stdio: ['ignore', 'pipe', 'pipe'] });
    running.add(child);
    this.pid = child.pid ?? 0;
    this.output = '';
    this.exit = undefined;
    for (const stream of [child.stdout, child.stderr]) stream.setEncoding('utf8').on('data', (text) => (this.output += text));
    child.on('error', (error) => (this.output += `${error.message}. Build it with: dotnet build -c Release`));
    child.on('close', (code, signal) => {
      running.delete(child);
      rmSync(cwd, { recursive: true, force: true });
      this.exit = code ?? String(signal);
    });

    const banner = await this.#untilOrKill('the banner', () => {
      if (this.exit !== undefined) throw new Error(`The server did not start (${this.exit}):\n${this.output}`);
      return /http:\/\/127\.0\.0\.1:([1-9]\d*)\//.exec(this.output);
    });
    this.port = Number(banner[1]);
  }

  /** Sends SIGTERM, and throws unless the process was still alive, ends cleanly and has logged no error. */
  async stop() {
    if (this.exit !== undefined) throw new Error(`The server had already ended (${this.exit}):\n${this.output}`);
    process.kill(this.pid, 'SIGTERM');
    await this.#untilOrKill('the server to stop', () => this.exit !== undefined);
    if (this.exit !== 0) throw new Error(`The server ended with ${this.exit}:\n${this.output}`);
    this.#checkLog();
  }

  /** Sends SIGKILL, and throws unless the process was still alive and has logged no error. */
  async kill() {
    if (this.exit !== undefined) throw new Error(`The server had already ended (${this.exit}):\n${this.output}`);
    process.kill(this.pid, 'SIGKILL');
    await until('the server to die', () => this.exit !== undefined);
    this.#checkLog();
  }

  /** Ends the process with no chance to tidy up. */
  async crash() {
    process.kill(this.pid, 'SIGKILL');
    await until('the server to die', () => this.exit !== undefined);
  }

  /**
   * Posts one Bayeux message and returns the first reply.
   * @param {object} message
   * @returns {Promise<Record<string, any>>}
   */
  async post(message) {
    const response = await fetch(this.url, {
      method: 'POST',
      headers: { 'Content-Type': 'application/json' },
      body: JSON.stringify(message),
      signal: AbortSignal.timeout(20_000),
    });
    return /** @type {object[]} */ (await response.json())[0];
  }

  #checkLog() {
    const error = this.output.search(/\b(fail|crit): /);
    if (error >= 0) throw new Error(`The server logged an error:\n${this.output.slice(error, error + 4000)}`);
  }

  /**
   * A hung server would otherwise keep the test process alive for ever.
   * @template T
   * @param {string} what
   * @param {() => T} check
   */
  async #untilOrKill(what, check) {
    try {
      return await until(what, check);
    } catch (error) {
      if (this.exit === undefined && this.pid) process.kill(this.pid, 'SIGKILL');
      throw error;
    }
  }
}
