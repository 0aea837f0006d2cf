import { connect } from 'node:net';

const PATIENCE_MS = 30_000;

export const UPGRADE = 'GET /faye HTTP/1.1\r\nHost: 127.0.0.1\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n'
  + 'Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\n\r\n';

/** A close frame with the code 1000. Like every frame here it has a mask of zero, which changes nothing. */
export const CLOSE = Buffer.from([0x88, 0x82, 0, 0, 0, 0, 0x03, 0xe8]);

/** @param {object[]} messages Less than 64 KiB in all. */
export const frame = (...messages) => textFrame(JSON.stringify(messages));

/** @param {string} text Less than 64 KiB. */
export function textFrame(text) {
  const payload = Buffer.from(text);
  const size = payload.length < 126 ? [0x80 | payload.length] : [0x80 | 126, payload.length >> 8, payload.length & 0xff];
  return Buffer.concat([Buffer.from([0x81, ...size, 0, 0, 0, 0]), payload]);
}

/** @param {object[]} messages */
export function post(...messages) {
  const body = JSON.stringify(messages);
  return `POST /faye HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Type: application/json\r\nContent-Length: ${Buffer.byteLength(body)}\r\n\r\n${body}`;
}

/** A bare TCP connection, which can misbehave in ways that no client library allows. */
export class Wire {
  #socket;
  #unread = '';
  #problem = 'the server closed the connection';
  #wake = () => {};

  /**
   * @param {number} port
   * @param {number} serial Picks one of 250 loopback addresses to call from, each with its own ports to leave in TIME_WAIT.
   */
  constructor(port, serial) {
    this.#socket = connect({ host: '127.0.0.1', port, localAddress: `127.0.0.${2 + (serial % 250)}`, noDelay: true });
    this.#socket.on('data', (bytes) => {
      this.#unread += bytes.toString('latin1');
      this.#wake();
    });
    this.#socket.on('error', (error) => (this.#problem = error.message));
    for (const event of ['connect', 'close']) this.#socket.on(event, () => this.#wake());
  }

  connected() {
    return this.#until('the connection', () => !this.#socket.pending);
  }

  /**
   * Resolves once the kernel has the bytes, so that a reset cannot overtake them.
   * @param {string | Buffer} bytes
   * @returns {Promise<void>}
   */
  send(bytes) {
    return new Promise((resolve, reject) => this.#socket.write(bytes, (error) => (error ? reject(error) : resolve())));
  }

  /**
   * Sends, then reads up to the end of the first match.
   * @param {string | Buffer} bytes
   * @param {RegExp} answer
   */
  async ask(bytes, answer) {
    await this.send(bytes);
    const match = await this.#until(String(answer), () => answer.exec(this.#unread));
    this.#unread = this.#unread.slice(match.index + match[0].length);
    return match;
  }

  /** Sends a FIN, and waits for the server's. */
  end() {
    this.#socket.end();
    return this.closed();
  }

  reset() {
    this.#socket.resetAndDestroy();
  }

  destroy() {
    this.#socket.destroy();
  }

  async closed() {
    await this.#until('the server to close', () => this.#socket.destroyed);
  }

  /**
   * @template T
   * @param {string} what
   * @param {() => T} check
   * @returns {Promise<NonNullable<T>>}
   */
  #until(what, check) {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => reject(new Error(`waited ${PATIENCE_MS / 1000} s for ${what}`)), PATIENCE_MS);
      this.#wake = () => {
        const result = check();
        if (!result && !this.#socket.destroyed) return;
        clearTimeout(timer);
        this.#wake = () => {};
        if (result) resolve(result);
        else reject(new Error(`${this.#problem} while waiting for ${what}`));
      };
      this.#wake();
    });
  }
}
