import { LinkError } from '../errors.js';
import { CALLS, encode, takeBatch } from './transport.js';

/** @typedef {import('./transport.js').Outgoing} Outgoing */

/** Bayeux by HTTP requests, put back into the order that a socket would have given. */
export class PollingTransport {
  name = /** @type {const} */ ('long-polling');

  #settings;
  #receiver;

  /** @type {Set<AbortController>} */
  #requests = new Set();
  #isClosed = false;

  // The ends of three chains: polls, other requests, and those of the others that subscribe.
  #polled = Promise.resolve();
  #sent = Promise.resolve();
  #subscribed = Promise.resolve();

  /**
   * @param {import('../options.js').LinkSettings} settings
   * @param {import('./transport.js').Receiver} receiver
   */
  constructor(settings, receiver) {
    this.#settings = settings;
    this.#receiver = receiver;
  }

  /** @param {Outgoing[]} messages */
  send(messages) {
    // A connect or a call is answered late, and would hold up whatever shared its request.
    const prompt = messages.filter(({ channel }) => channel !== '/meta/connect' && !channel.startsWith(CALLS));
    while (prompt.length > 0) {
      const batch = takeBatch(prompt);
      this.#sent = this.#exchange(batch, this.#sent);
      if (batch.some(({ channel }) => channel === '/meta/subscribe')) this.#subscribed = this.#sent;
    }

    for (const message of messages) {
      if (message.channel === '/meta/connect') this.#polled = this.#poll(message, this.#polled);
      else if (message.channel.startsWith(CALLS)) this.#exchange([message], this.#sent);
    }
  }

  /**
   * Another request would take another connection, and so prove nothing about the one that holds the poll.
   * @param {boolean} networkChanged
   */
  probe(networkChanged) {
    if (networkChanged) this.#receiver.fail(new LinkError('The network has changed'));
  }

  close() {
    this.#isClosed = true;
    this.#requests.forEach((request) => request.abort());
  }

  /**
   * @param {Outgoing[]} batch
   * @param {Promise<void>} earlier
   */
  async #exchange(batch, earlier) {
    await earlier;
    this.#receiver.receive(await this.#post(batch));
  }

  /**
   * @param {Outgoing} connect
   * @param {Promise<void>} earlier
   */
  async #poll(connect, earlier) {
    const answer = await this.#post([connect]);
    await earlier;

    // Deliveries must not overtake the reply that says where their subscription starts.
    await this.#subscribed;
    this.#receiver.receive(answer);
  }

  /** @param {Outgoing[]} batch */
  async #post(batch) {
    if (this.#isClosed) return [];
    const { pollUrl, pollHeaders, headers, fetch = globalThis.fetch } = this.#settings;
    const request = new AbortController();
    this.#requests.add(request);
    try {
      const response = await fetch(pollUrl, {
        method: 'POST',
        headers: { ...pollHeaders, ...headers, 'Content-Type': 'application/json' },
        body: encode(batch),
        credentials: 'include',
        // A goodbye has to outlive its page.
        keepalive: batch.length === 1 && batch[0].channel === '/meta/disconnect',
        signal: request.signal,
      });
      if (response.ok) return await response.json();

      const { status } = response;
      const error = new LinkError((await causeIn(response)) || `HTTP ${status}`, status);
      this.#receiver.fail(Object.assign(error, { isFinal: status === 401 || status === 403 }));
    } catch (cause) {
      this.#receiver.fail(Object.assign(new LinkError('The request to the server failed'), { cause }));
    } finally {
      this.#requests.delete(request);
    }
    return [];
  }
}

/**
 * A proxy's error page says no more than its status, in markup that an application would show to its user.
 * @param {Response} response
 */
async function causeIn(response) {
  const text = (await response.text()).trim();
  return text.startsWith('<') ? '' : text.slice(0, 300);
}
