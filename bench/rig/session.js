import { setTimeout as delay } from 'node:timers/promises';
import { post } from './http.js';
import { openLines, openTcp, openWebSocket } from './links.js';

/**
 * @typedef {import('./links.js').Receiver} Receiver
 * @typedef {import('./target.js').Target} Target
 * @typedef {{ channel: string } & Record<string, any>} Message
 * @typedef {'websocket' | 'tcp' | 'long-polling' | 'eventsource'} Transport
 */

/** One Bayeux session. Unlike a real client it mends nothing, so that it cannot hide a loss or a repeat. */
export class Session {
  #target;
  #transport;
  #receiver;
  #hangUp = new AbortController();
  /** @type {Map<number, { resolve(reply: Message): void, reject(error: Error): void }>} */
  #waiting = new Map();
  #lastId = 0;
  #clientId = '';
  /** @type {import('./links.js').Link | undefined} */
  #socket;
  /** @type {{ cut(): void } | undefined} */
  #stream;

  /** @type {Receiver} */
  #wire = {
    receive: (/** @type {Message[]} */ messages) => messages.forEach((message) => this.#take(message)),
    fail: (error) => {
      this.#waiting.forEach(({ reject }) => reject(error));
      if (!this.#hangUp.signal.aborted) this.#receiver.fail(error);
    },
  };

  /**
   * @param {Target} target
   * @param {Transport} transport
   * @param {Receiver} receiver Gets each delivery and notice, and any failure.
   */
  constructor(target, transport, receiver) {
    this.#target = target;
    this.#transport = transport;
    this.#receiver = receiver;
  }

  /** @param {string} [token] */
  async open(token) {
    const { port, tcpPort } = this.#target;
    if (this.#transport === 'websocket') this.#socket = await openWebSocket(port, '/faye', this.#wire);
    if (this.#transport === 'tcp') this.#socket = await openTcp(tcpPort, this.#wire);
    const handshake = { channel: '/meta/handshake', version: '1.0', supportedConnectionTypes: [this.#transport], ext: { belfry: 1, token } };
    this.#clientId = (await this.ask(handshake)).clientId;
    if (this.#transport === 'eventsource') {
      this.#stream = await openLines(port, `/faye/${this.#clientId}`, { Accept: 'text/event-stream' }, this.#wire);
    }
    this.#keepConnecting().catch(this.#wire.fail);
    return this;
  }

  /**
   * Gives the reply, and throws if it is a refusal.
   * @param {Message} message
   */
  async ask(message) {
    return (await this.askAll([message]))[0];
  }

  /** @param {Message[]} messages On a socket they go in one frame. */
  askAll(messages) {
    const batch = messages.map((message) => ({ ...message, clientId: this.#clientId || undefined, id: ++this.#lastId }));
    /** @type {Promise<Message>[]} */
    const replies = batch.map(({ id }) => new Promise((resolve, reject) => this.#waiting.set(id, { resolve, reject })));
    this.#socket?.send(batch);
    for (const message of this.#socket ? [] : batch) {
      post(this.#target.port, message, this.#hangUp.signal).then((answer) => this.#wire.receive(answer.replies), this.#wire.fail);
    }
    return Promise.all(replies);
  }

  /** Goes without a word, and leaves the session to expire. */
  cut() {
    this.#hangUp.abort();
    this.#socket?.cut();
    this.#stream?.cut();
  }

  /** @param {Message} message */
  #take(message) {
    const request = this.#waiting.get(message.id);
    this.#waiting.delete(message.id);
    if (this.#hangUp.signal.aborted) return;
    if (!('successful' in message)) this.#receiver.receive(message);
    else if (!request) this.#wire.fail(new Error(`A reply came that answers nothing: ${JSON.stringify(message)}`));
    else if (message.successful) request.resolve(message);
    else request.reject(new Error(`${message.channel} was refused: ${message.error}`));
  }

  async #keepConnecting() {
    for (;;) {
      const { advice } = await this.ask({ channel: '/meta/connect', connectionType: this.#transport });
      await delay(advice.interval, null, { signal: this.#hangUp.signal });
    }
  }
}
