// Belfry's own two clients, on WebSockets. They reconnect, resume and retry by themselves.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { createInterface } from 'node:readline';

// Neither is imported by name: the one has no types, and the other's source needs a browser's.
const WebSocket = createRequire(import.meta.url)('ws');
/** @type {typeof import('../../clients/js/dist/types/index.js')} */
const { Client } = await import(new URL('../../clients/js/src/index.js', import.meta.url).href);

export const DOTNET_PROJECT = resolve(import.meta.dirname, 'dotnet');
const DOTNET_PROGRAM = resolve(import.meta.dirname, '../../artifacts/bin/Belfry.Bench.FaultClient/release/Belfry.Bench.FaultClient');

const LONGEST_RETRY_SECONDS = 1;

/** @param {number} port */
const urlOf = (port) => `http://127.0.0.1:${port}/faye`;

/**
 * @typedef {object} Library Each subscriber and each publisher has a port, and a client, of its own.
 * @property {string} name
 * @property {(port: number, pattern: string, log: import('./log.js').Log) => void} subscribe
 * @property {(port: number) => import('./actors.js').Send} publisher
 * @property {() => Promise<unknown>} close
 */

/** @implements {Library} */
export class JavaScriptLibrary {
  name = 'the JavaScript client';
  /** @type {InstanceType<typeof Client>[]} */
  #clients = [];
  #fail;

  /** @param {(error: unknown) => void} fail Told when a client gives up. */
  constructor(fail) {
    this.#fail = fail;
  }

  /** @type {Library['subscribe']} */
  subscribe(port, pattern, log) {
    this.#connect(port).subscribe(pattern)
      .on('live', () => log.live())
      .on('gap', () => log.gap())
      .on('message', ({ channel, data, position }) => log.message(channel, data, String(position)))
      .on('end', (error) => error && this.#fail(error));
  }

  /** @type {Library['publisher']} */
  publisher(port) {
    const client = this.#connect(port);
    return async (channel, numbers) => void (await Promise.all(numbers.map((number) => client.publish(channel, number))));
  }

  close() {
    return Promise.all(this.#clients.map((client) => client.disconnect()));
  }

  /** @param {number} port */
  #connect(port) {
    // After one failed upgrade it would otherwise go on by polling.
    const fetch = () => Promise.reject(new Error('This client is for WebSockets'));
    const client = new Client(urlOf(port), { WebSocket, fetch, retry: LONGEST_RETRY_SECONDS });
    this.#clients.push(client);
    return client;
  }
}

/**
 * Drives the program in dotnet/, whose Program.cs describes the lines that pass.
 * @implements {Library}
 */
export class DotNetLibrary {
  name = 'the .NET client';
  /** @type {Map<string, (words: string[]) => void>} By port. */
  #readers = new Map();
  #program = spawn(DOTNET_PROGRAM, [String(LONGEST_RETRY_SECONDS)]);
  #ended;

  /** @param {(error: unknown) => void} fail Told when a client gives up. */
  constructor(fail) {
    let complaint = '';
    this.#program.stderr.on('data', (text) => (complaint += text));
    this.#program.stdin.on('error', () => {});
    this.#ended = once(this.#program, 'close').then(
      ([code]) => code === 0 || fail(new Error(`The .NET client ended with ${code}: ${complaint}`)),
      (error) => fail(new Error(`${error.message}. Build it with: dotnet build -c Release ${DOTNET_PROJECT}`)));
    createInterface(this.#program.stdout).on('line', (line) => {
      const words = line.split(' ');
      this.#readers.get(words[0])?.(words);
    });
  }

  /** @type {Library['subscribe']} */
  subscribe(port, pattern, log) {
    this.#readers.set(String(port), ([, event, channel, number, position]) => {
      if (event === 'message') log.message(channel, Number(number), position);
      else log[event === 'gap' ? 'gap' : 'live']();
    });
    this.#program.stdin.write(`${port} subscribe ${pattern}\n`);
  }

  /** @type {Library['publisher']} */
  publisher(port) {
    return (channel, numbers) => new Promise((acknowledged) => {
      this.#readers.set(String(port), () => acknowledged());
      this.#program.stdin.write(`${port} publish ${channel} ${numbers.join(' ')}\n`);
    });
  }

  close() {
    this.#program.stdin.end();
    return this.#ended;
  }
}
