// Each load is set up at a size, and gives a round of work that is the same number of units at every size.
import { Session } from '../rig/session.js';

/**
 * @typedef {import('../rig/target.js').Target} Target
 * @typedef {() => Promise<number>} Round Gives how many units it has done.
 * @typedef {{ name: string, unit: string, usual: number, prepare(clients: Clients, size: number): Promise<Round> }} Load
 */

const BATCH = 50;
const LISTENERS = 10;
const BUSY_SOCKETS = 1000;

/** @type {<T>(count: number, make: (index: number) => T) => T[]} */
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** The WebSockets of one server, which count what they are delivered. */
export class Clients {
  #target;
  /** @type {Session[]} */
  #sessions = [];
  #owed = 0;
  /** @type {{ resolve(value?: unknown): void, reject(error: Error): void } | undefined} */
  #waiter;

  /** @param {Target} target */
  constructor(target) {
    this.#target = target;
  }

  /** @param {string[]} subscription */
  async open(subscription = []) {
    const session = new Session(this.#target, 'websocket', {
      receive: ({ channel }) => channel !== '/meta/notice' && --this.#owed === 0 && this.#waiter?.resolve(),
      fail: (error) => this.#waiter?.reject(error),
    });
    this.#sessions.push(await session.open());
    if (subscription.length) await session.ask({ channel: '/meta/subscribe', subscription });
    return session;
  }

  /** @param {number} count @param {string[]} subscription */
  async openMany(count, subscription) {
    for (let opened = 0; opened < count; opened += BATCH) await Promise.all(times(BATCH, () => this.open(subscription)));
  }

  /**
   * Sends one frame, and waits for its replies and the deliveries that it causes. In such lockstep the server's batches
   * do not depend on how fast the clients happen to run.
   * @param {Session} session
   * @param {import('../rig/session.js').Message[]} messages
   * @param {number} deliveries
   */
  async exchange(session, messages, deliveries) {
    this.#owed += deliveries;
    const delivered = deliveries && new Promise((resolve, reject) => (this.#waiter = { resolve, reject }));
    await Promise.all([session.askAll(messages), delivered]);
  }

  close() {
    this.#sessions.forEach((session) => session.cut());
  }
}

/**
 * Publishes to each of many channels in turn. Each has one subscription, held by one of a few listeners.
 * @type {(space: string, ending: string, count: number) => Load['prepare']}
 */
const manyChannels = (space, ending, count) => async (clients, size) => {
  for (let listener = 0; listener < LISTENERS; listener++) {
    await clients.open(times(size / LISTENERS, (index) => `/${space}/${index * LISTENERS + listener}/${ending}`));
  }
  const publisher = await clients.open();
  let next = 0;
  return async () => {
    for (let sent = 0; sent < count; sent += BATCH) {
      await clients.exchange(publisher, times(BATCH, () => ({ channel: `/${space}/${next++ % size}/a`, data: next })), BATCH);
    }
    return count;
  };
};

/**
 * Publishes to each group of sockets in turn.
 * @param {Clients} clients
 * @param {{ groups: number, members: number, endings: string[] }} audience Each member subscribes to all of the endings.
 * @returns {Promise<Round>}
 */
async function fanOut(clients, { groups, members, endings }) {
  for (let group = 0; group < groups; group++) await clients.openMany(members, endings.map((ending) => `/live/${group}/${ending}`));
  const publisher = await clients.open();
  return async () => {
    const count = 300_000;
    for (let turn = 0; turn * 5 * members < count; turn++) {
      await clients.exchange(publisher, times(5, (data) => ({ channel: `/live/${turn % groups}/a/b`, data })), 5 * members);
    }
    return count;
  };
}

/**
 * Most of a delivery's cost is the kernel's send, which gets dearer as more sockets take turns in the processor's caches.
 * So both sizes write to the same number of sockets, in ten channels or in one, and what still grows is the server's own.
 * @type {(endings: string[]) => Load['prepare']}
 */
const manySubscribers = (endings) => (clients, size) => fanOut(clients, { groups: BUSY_SOCKETS / size, members: size, endings });

/**
 * The other half of that question: the same few sockets are written to, and the server holds more that hear nothing.
 * @type {Load['prepare']}
 */
const manyConnections = async (clients, size) => {
  const members = 100;
  await clients.openMany(size - members, ['/live/quiet']);
  return fanOut(clients, { groups: 1, members, endings: ['a/b'] });
};

/** @type {(patternOf: (index: number) => string) => Load['prepare']} */
const manySubscriptions = (patternOf) => async (clients, size) => {
  const session = await clients.open(times(size - 1, patternOf));
  const pair = (/** @type {number} */ index) =>
    ['/meta/subscribe', '/meta/unsubscribe'].map((channel) => ({ channel, subscription: patternOf(size + index) }));
  return async () => {
    const count = 20_000;
    for (let done = 0; done < count; done += BATCH) await clients.exchange(session, times(BATCH, pair).flat(), 0);
    return count;
  };
};

/** @type {(kilobytes: number) => Load['prepare']} */
const largeMessages = (kilobytes) => async (clients, bytes) => {
  await clients.open(['/live/a']);
  const [publisher, data] = [await clients.open(), 'x'.repeat(bytes)];
  return async () => {
    for (let sent = 0; sent < kilobytes * 1000; sent += 5 * bytes) {
      await clients.exchange(publisher, times(5, () => ({ channel: '/live/a', data })), 5);
    }
    return kilobytes;
  };
};

/**
 * Fills two groups of channels, one after the other, and asks for the ten newest messages under one group's wildcard.
 * Those of the older group lie behind all the newer one's, so there the unit is a message passed over.
 * @type {(wanted: 'older' | 'newer') => Load['prepare']}
 */
const replayAmongMany = (wanted) => async (clients, size) => {
  const session = await clients.open();
  for (const group of ['older', 'newer']) {
    for (let sent = 0; sent < size; sent += BATCH) {
      await clients.exchange(session, times(BATCH, (index) => ({ channel: `/kept/${group}/${sent + index}`, data: index })), 0);
    }
  }
  const [count, subscription] = [wanted === 'newer' ? 5000 : 200_000 / size, `/kept/${wanted}/*`];
  return async () => {
    for (let done = 0; done < count; done++) {
      await clients.exchange(session, [{ channel: '/meta/subscribe', subscription, ext: { last: 10 } }], 10);
      await session.ask({ channel: '/meta/unsubscribe', subscription });
    }
    return wanted === 'newer' ? count : count * size;
  };
};

/** @type {Load[]} */
export const LOADS = [
  { name: 'channels', unit: 'publish', usual: 1000, prepare: manyChannels('live', 'a', 40_000) },
  { name: 'wildcards', unit: 'publish', usual: 1000, prepare: manyChannels('live', '**', 40_000) },
  { name: 'histories', unit: 'publish', usual: 1000, prepare: manyChannels('kept', 'a', 10_000) },
  { name: 'replays', unit: 'replay', usual: 1000, prepare: replayAmongMany('newer') },
  { name: 'quiet-replays', unit: 'message passed', usual: 1000, prepare: replayAmongMany('older') },
  { name: 'subscribers', unit: 'delivery', usual: BUSY_SOCKETS / 10, prepare: manySubscribers(['a/b']) },
  { name: 'overlaps', unit: 'delivery', usual: BUSY_SOCKETS / 10, prepare: manySubscribers(['**', 'a/*', 'a/b']) },
  { name: 'connections', unit: 'delivery', usual: 100, prepare: manyConnections },
  { name: 'subscriptions', unit: 'change', usual: 500, prepare: manySubscriptions((index) => `/live/${index}/${['a', '*', '**'][index % 3]}`) },
  { name: 'bytes', unit: 'KB', usual: 1000, prepare: largeMessages(25_000) },
  { name: 'more-bytes', unit: 'KB', usual: 10_000, prepare: largeMessages(150_000) },
];
