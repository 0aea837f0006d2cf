import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { Tap } from './tap.js';
import { until } from './until.js';

/**
 * Drives one unmodified third-party client, wherever it runs, through a tap of its own.
 * README.md describes the commands and events that pass between this and an adapter.
 */
export class Client {
  /** Every message that the server sent, as the library's incoming extension saw it. */
  received = [];
  /** Every call of a subscription's callback: `{ subscription, channel, data }`. */
  heard = [];
  /** How often the library has reported its transport as broken. */
  failures = 0;
  variant;
  tap;
  #host;
  #commands = 0;
  #results = new Map();
  #crash;

  /** Loads the library, which is the slow part, without touching Bayeux yet. */
  static async launch(server, variant) {
    const client = new Client();
    client.variant = variant;
    client.tap = await Tap.open(server);
    try {
      client.#host = await variant.host(variant, client.tap.origin, (event) => client.#record(event));
      await client.#until('its host to load', () => client.#results.has('loaded'));
    } catch (error) {
      await client.close();
      throw error;
    }
    return client;
  }

  /** Starts a session, and waits until it is on the variant's transport. */
  async connect() {
    const { transport, deflate = false } = this.variant;
    await this.#command('connect', { url: `${this.tap.origin}/faye`, transport, deflate });
    await this.settle();
  }

  /** Faye clients begin over HTTP and move up once the better transport opens. This waits for the move. */
  async settle() {
    const channel = `/settling/${randomUUID()}`;
    await this.subscribe(channel);
    let probes = 0;
    await this.#until(`a delivery over ${this.variant.transport}`, async () => {
      this.tap.forget();
      await this.publish(channel, ++probes);
      await this.hears(channel, probes);
      return this.tap.deliveredBy.includes(this.variant.transport);
    });
    await this.unsubscribe(channel);
    this.tap.forget();
  }

  subscribe(channel) {
    return this.#command('subscribe', { channel });
  }

  async unsubscribe(channel) {
    // Faye offers no callback for this, so look for the reply itself.
    const from = this.received.length;
    await this.#command('unsubscribe', { channel });
    const reply = await this.#until('the unsubscribe reply', () => this.replies('/meta/unsubscribe', from)[0]);
    assert.deepEqual([reply.successful, reply.subscription], [true, channel]);
  }

  /** Publishes all the values without waiting in between, then waits for every acknowledgement. */
  publish(channel, ...values) {
    return this.#command('publish', { channel, values });
  }

  disconnect() {
    return this.#command('disconnect', {});
  }

  get clientId() {
    return this.replies('/meta/handshake').at(-1).clientId;
  }

  /** The replies on a channel, from an index of {@link received} on. */
  replies(channel, from = 0) {
    return this.received.slice(from).filter((message) => message.channel === channel && 'successful' in message);
  }

  /** `[channel, data]` of what the server delivered under a prefix, whether or not the library had a use for it. */
  deliveries(prefix) {
    return this.received.filter((message) => 'data' in message && message.channel.startsWith(prefix)).map(({ channel, data }) => [channel, data]);
  }

  /** Waits until a subscription's callback has had at least `count` messages, and returns the data of all. */
  hears(subscription, count) {
    return this.#until(`${count} message(s) on ${subscription}`, () => {
      const heard = this.heard.filter((call) => call.subscription === subscription);
      return heard.length >= count && heard.map((call) => call.data);
    });
  }

  /** Asserts that, since the last call, there were deliveries and that all traffic kept to the variant's transport. */
  assertTransport() {
    const { transport } = this.variant;
    const upstream = transport === 'eventsource' ? 'long-polling' : transport;
    const { deliveredBy, publishedOverHttpBy } = this.tap;
    this.tap.forget();
    assert.deepEqual(deliveredBy, [transport]);
    assert.deepEqual(publishedOverHttpBy.filter((used) => used !== upstream), []);
  }

  async close() {
    await this.#host?.close();
    this.tap.close();
  }

  async #command(action, details) {
    const id = ++this.#commands;
    await this.#host.send({ id, action, ...details });
    const { error } = await this.#until(`${action} ${details.channel ?? ''}`, () => this.#results.get(id));
    if (error) throw Object.assign(new Error(error.message), { code: error.code });
  }

  #until(what, check) {
    return until(`${this.variant.name}: ${what}`, () => {
      if (this.#crash) throw new Error(`${this.variant.name} crashed: ${this.#crash}`);
      return check();
    });
  }

  #record({ type, ...event }) {
    if (type === 'received') this.received.push(event.message);
    else if (type === 'heard') this.heard.push(event);
    else if (type === 'failure') this.failures++;
    else if (type === 'result') this.#results.set(event.id, event);
    else this.#crash ??= event.reason;
  }
}
