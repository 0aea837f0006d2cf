import { setMaxListeners } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { signToken } from '../../tests/clients/support/tokens.js';
import { until } from '../../tests/clients/support/until.js';
import { post, tolerateBreak } from '../rig/http.js';
import { attend, interrupt, publish, ROOM, sendByHttp, subscribe, TOKEN_SECRET } from './actors.js';
import { checkPresence, countAcknowledged, matches } from './checker.js';
import { longPolling, opening, serverSentEvents } from './doors.js';
import { DotNetLibrary, JavaScriptLibrary } from './libraries.js';
import { Link } from './link.js';
import { Log } from './log.js';
import { SocketIoClients } from './socketio.js';

/** @typedef {{ name: string, way: string, pattern: string, isSteady: boolean, log: Log }} Subscriber */

export const LEASE_SECONDS = 2;

const PATTERNS = ['/long/a', '/long/**', '/short/a', '/short/*'];
const PROBE = '/probe';

// A poll holds 16 of Socket.IO's packets, so the channels that such clients poll must be slower than the others.
const LARGEST_SOCKET_IO_BATCH = 10;
const RECOVERY_SECONDS = 5;

/** @type {{ pattern: string, transport: import('../rig/socketio.js').Transport, isSteady: boolean, habits: import('./socketio.js').Habits }[]} */
const SOCKET_IO_SUBSCRIBERS = [
  { pattern: '/long/**', transport: 'websocket', isSteady: true, habits: { resumes: true } },
  { pattern: '/short/*', transport: 'upgrade', isSteady: false, habits: { resumes: true } },
  { pattern: '/long/d', transport: 'polling', isSteady: false, habits: { resumes: true } },
  { pattern: '/long/a', transport: 'websocket', isSteady: false, habits: { recovers: true } },
  { pattern: '/long/d', transport: 'upgrade', isSteady: false, habits: { recovers: true } },
  { pattern: '/long/e', transport: 'polling', isSteady: false, habits: { recovers: true } },
  { pattern: '/long/**', transport: 'upgrade', isSteady: false, habits: { recovers: true, resumes: true } },
  { pattern: '/long/b', transport: 'websocket', isSteady: false, habits: {} },
];

// A survivor that fails while clearing up after a dead node keeps the others from it for 15 s.
const SETTLING_MS = 40_000;

/** All of the run's clients, and what they have recorded. */
export class Traffic {
  /** @type {(import('./checker.js').Publisher & { step: number })[]} Each must send `step` more messages between two faults. */
  publishers = [];
  /** @type {Subscriber[]} */
  subscribers = [];
  /** @type {Subscriber[]} Subscribers that never resume, whom the checker must find wanting. */
  controls = [];
  /** @type {{ user: string }[]} Who is in the room. */
  seats = [];
  /** @type {{ close(): unknown }[]} */
  #libraries = [];
  /** @type {Link[]} */
  #links = [];
  /** @type {unknown[]} */
  #errors = [];
  #stopPublishing = new AbortController();
  #stop = new AbortController();
  #ports;
  #chance;
  #largestBatch;
  #kept;

  /**
   * @param {number[]} ports
   * @param {import('../rig/chance.js').Chance} chance
   * @param {number} largestBatch
   */
  constructor(ports, chance, largestBatch) {
    this.#ports = ports;
    this.#chance = chance;
    this.#largestBatch = largestBatch;
    // Hardly a subscriber is away for long enough to be trimmed in /long, so a gap there needs a fault. In /short it is routine.
    this.#kept = { long: Math.max(5000, 300 * largestBatch), short: 5 * (largestBatch + 1) };
    setMaxListeners(0, this.#stop.signal, this.#stopPublishing.signal);
  }

  /** What the nodes need for it. */
  get settings() {
    const open = { subscribe: 'anyone', publish: 'anyone' };
    return {
      Channels: JSON.stringify([
        ...Object.entries(this.#kept).map(([space, count]) => ({ match: `/${space}/**`, ...open, history: { count } })),
        { match: PROBE, ...open, history: { count: 1 } },
        { match: ROOM, subscribe: 'users', presence: true },
      ]),
      Tokens__Secret: TOKEN_SECRET,
      Bayeux__Timeout: 3,
      WebSocket__PingInterval: 3,
      SocketIo__Recovery: RECOVERY_SECONDS,
      Webhooks__LeaveGrace: 0.5,
      Redis__Lease: LEASE_SECONDS,
      Redis__Timeout: 1,
    };
  }

  get acknowledged() {
    return countAcknowledged(this.publishers);
  }

  async start() {
    const [javaScript, dotNet, socketIo] = [new JavaScriptLibrary(this.#fail), new DotNetLibrary(this.#fail), new SocketIoClients(this.#fail)];
    this.#libraries = [javaScript, dotNet, socketIo];
    for (const door of [serverSentEvents, longPolling]) {
      for (const pattern of PATTERNS) this.subscribers.push(...[true, false].map((isSteady) => this.#subscribe(door, pattern, isSteady, true)));
      this.controls.push(this.#subscribe(door, '/long/b', false, false));
    }
    const restlessLinks = await this.#subscribeWithSocketIo(socketIo);
    for (const library of [javaScript, dotNet]) {
      await this.#subscribeWith(library, '/long/**', true);
      restlessLinks.push(await this.#subscribeWith(library, '/long/a', false), await this.#subscribeWith(library, '/short/*', false));
    }
    this.#fillRoom();
    await Promise.all([...this.subscribers, ...this.controls].map(({ name, log }) => this.#until(`${name} to start`, () => log.hasStarted)));

    restlessLinks.forEach((link, index) => interrupt(link, this.#script(`link ${index}`, this.#stopPublishing)).catch(this.#fail));
    this.#publish('long', 'a', sendByHttp(this.#script('long', this.#stop)));
    this.#publish('long', 'b', javaScript.publisher((await this.#openLink('JavaScript publisher')).port));
    this.#publish('long', 'c', dotNet.publisher((await this.#openLink('.NET publisher')).port));
    for (const name of ['a', 'b']) this.#publish('short', name, sendByHttp(this.#script(`short ${name}`, this.#stop)));
    for (const [name, transport] of /** @type {const} */ ([['d', 'upgrade'], ['e', 'polling']])) {
      const { port } = await this.#openLink(`Socket.IO publisher ${name}`);
      const largestBatch = Math.min(this.#largestBatch, LARGEST_SOCKET_IO_BATCH);
      // By polling, a batch takes several relayed requests. At the usual pace, those would hold up the whole run.
      this.#publish('long', name, socketIo.publisher(port, transport), { largestBatch, step: largestBatch, pauseMs: 100 });
    }
  }

  /** Waits until every node has acknowledged a publish. */
  async untilNodesWork() {
    await Promise.all(this.#ports.map((port, index) =>
      this.#until(`node ${index} to take a publish`, () => post(port, { channel: PROBE, data: 0 }).catch(tolerateBreak))));
  }

  /** Waits until many more batches are acknowledged, and some new ones of each publisher have reached the steady subscribers. */
  async flow() {
    const total = this.acknowledged + 80 * this.#largestBatch;
    const goals = this.publishers.map(({ sentAt, step }) => sentAt.length + step);
    await Promise.all([
      ...this.publishers.map(({ channel, acknowledgedAt }, index) =>
        this.#until(`publishing on ${channel} to work again`, () => acknowledgedAt.length >= goals[index])),
      this.#until('publishing to work again', () => this.acknowledged >= total),
    ]);
    await Promise.all(this.subscribers.filter(({ isSteady }) => isSteady).map((subscriber) =>
      this.#until(`deliveries to ${subscriber.name}`, () => this.#hasReached(subscriber, goals))));
  }

  /** Ends the publishing, and gives the subscribers time to get the last messages. If they do not, the checker says so. */
  async drain() {
    this.#stopPublishing.abort();
    await this.#until('the last acknowledgements', () => this.publishers.every((each) => each.acknowledgedAt.length === each.sentAt.length));
    const goals = this.publishers.map(({ sentAt, givenUp }) => sentAt.findLastIndex((_, index) => !givenUp.includes(index + 1)) + 1);
    await until('the last messages', () => this.subscribers.every((subscriber) => this.#hasReached(subscriber, goals))).catch(() => {});
  }

  /** Waits for every node to list just those who are in the room, and gives what is still wrong if they never do. */
  async settlePresence() {
    // Looking takes a seat, so it is done as a user who has one anyway.
    const query = { presence: 'true', token: signToken({ sub: this.seats[0].user }, TOKEN_SECRET) };
    for (const deadline = performance.now() + SETTLING_MS; ; await delay(200)) {
      const notices = await Promise.all(this.#ports.map((port) =>
        this.#until(`the members from port ${port}`, () => opening(port, ROOM, query).catch(tolerateBreak))));
      const violations = notices.flatMap(({ members }) =>
        checkPresence(members.map((/** @type {{ user: string }} */ { user }) => user), this.seats.map(({ user }) => user)));
      if (!violations.length || performance.now() > deadline) return violations;
    }
  }

  /** Gives the errors that no client should have met. */
  async stop() {
    const errors = this.#errors.map(String);
    this.#stopPublishing.abort();
    this.#stop.abort();
    await Promise.all(this.#libraries.map((library) => library.close()));
    this.#links.forEach((link) => link.close());
    return errors;
  }

  /**
   * @param {'long' | 'short'} space
   * @param {string} name
   * @param {import('./actors.js').Send} send
   * @param {{ largestBatch: number, step: number, pauseMs?: number }} [pace]
   */
  #publish(space, name, send, pace = { largestBatch: this.#largestBatch, step: 10 + 2 * this.#largestBatch }) {
    const publisher = { channel: `/${space}/${name}`, kept: this.#kept[space], step: pace.step, sentAt: [], acknowledgedAt: [], givenUp: [] };
    this.publishers.push(publisher);
    publish(publisher, send, pace, this.#script(publisher.channel, this.#stopPublishing)).catch(this.#fail);
  }

  /**
   * @param {import('./doors.js').Door} door
   * @param {string} pattern
   * @param {boolean} isSteady
   * @param {boolean} recovers
   */
  #subscribe(door, pattern, isSteady, recovers) {
    const subscriber = newSubscriber(door === longPolling ? 'long-polling' : 'server-sent events', pattern, isSteady);
    const isRestless = () => !isSteady && !this.#stopPublishing.signal.aborted && this.publishers.length > 0;
    subscribe(subscriber, { door, recovers, isRestless }, this.#script(subscriber.name, this.#stop)).catch(this.#fail);
    return subscriber;
  }

  /**
   * @param {import('./libraries.js').Library} library
   * @param {string} pattern
   * @param {boolean} isSteady
   */
  async #subscribeWith(library, pattern, isSteady) {
    const subscriber = newSubscriber(library.name, pattern, isSteady);
    const link = await this.#openLink(subscriber.name);
    library.subscribe(link.port, pattern, subscriber.log);
    this.subscribers.push(subscriber);
    return link;
  }

  /**
   * @param {SocketIoClients} clients
   * @returns {Promise<Link[]>} Those of the restless.
   */
  async #subscribeWithSocketIo(clients) {
    const restlessLinks = [];
    for (const { pattern, transport, isSteady, habits } of SOCKET_IO_SUBSCRIBERS) {
      const means = [habits.recovers && 'recovery', habits.resumes && 'history'].filter(Boolean).join(' and ');
      const subscriber = newSubscriber(`Socket.IO with ${means || 'no memory'}`, pattern, isSteady);
      subscriber.name += ` (${transport})`;
      const link = await this.#openLink(subscriber.name);
      clients.subscribe(link.port, transport, subscriber, habits).catch(this.#fail);
      (means ? this.subscribers : this.controls).push(subscriber);
      if (!isSteady) restlessLinks.push(link);
    }
    return restlessLinks;
  }

  /**
   * A balancer for one client.
   * @param {string} actor
   */
  async #openLink(actor) {
    const link = await Link.to(this.#script(actor, this.#stop).pick);
    this.#links.push(link);
    return link;
  }

  #fillRoom() {
    for (const kind of /** @type {const} */ (['resident', 'visitor'])) {
      for (let number = 1; number <= 6; number++) {
        const seat = { user: `${kind}-${number}` };
        this.seats.push(seat);
        attend(seat, kind, this.#script(seat.user, this.#stop)).catch(this.#fail);
      }
    }
  }

  /**
   * @param {Subscriber} subscriber
   * @param {number[]} goals A number for each publisher.
   */
  #hasReached({ pattern, log }, goals) {
    return this.publishers.every(({ channel, sentAt }, index) =>
      !matches(pattern, channel) || log.last[channel] >= goals[index] || sentAt[goals[index] - 1] < log.restartedAt);
  }

  /**
   * @param {string} actor
   * @param {AbortController} stop
   * @returns {import('./actors.js').Script}
   */
  #script(actor, { signal }) {
    const chance = this.#chance.for(actor);
    return { chance, pick: () => chance.pick(this.#ports), signal };
  }

  /** @param {unknown} error */
  #fail = (error) => void this.#errors.push(error);

  /**
   * @template T
   * @param {string} what
   * @param {() => T | Promise<T>} check
   */
  #until(what, check) {
    return until(what, () => (this.#errors.length ? Promise.reject(this.#errors[0]) : check()), SETTLING_MS);
  }
}

/**
 * @param {string} way
 * @param {string} pattern
 * @param {boolean} isSteady
 * @returns {Subscriber}
 */
function newSubscriber(way, pattern, isSteady) {
  return { name: `${isSteady ? 'steady' : 'restless'} ${pattern} by ${way}`, way, pattern, isSteady, log: new Log() };
}
