import { setMaxListeners } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { signToken } from '../../tests/clients/support/tokens.js';
import { until } from '../../tests/clients/support/until.js';
import { tolerateBreak } from '../rig/http.js';
import { attend, publish, publishNext, ROOM, subscribe, TOKEN_SECRET } from './actors.js';
import { checkPresence, matches, parsePosition } from './checker.js';
import { longPolling, opening, serverSentEvents } from './doors.js';

// No subscriber is away for long enough to be trimmed in /long, so any gap there needs a new epoch. In /short it is routine.
const KEPT = { '/long': 5000, '/short': 10 };
const CHANNELS = ['a', 'b'];
const PATTERNS = ['/long/a', '/long/**', '/short/a', '/short/*'];

// A survivor that fails while clearing up after a dead node keeps the others from it for 15 s.
const SETTLING_MS = 40_000;

export const SETTINGS = {
  Channels: JSON.stringify([
    ...Object.entries(KEPT).map(([space, count]) => ({ match: `${space}/**`, subscribe: 'anyone', publish: 'anyone', history: { count } })),
    { match: ROOM, subscribe: 'users', presence: true },
  ]),
  Tokens__Secret: TOKEN_SECRET,
  Bayeux__Timeout: 3,
  WebSocket__PingInterval: 3,
  Webhooks__LeaveGrace: 0.5,
  Redis__Lease: 2,
  Redis__Timeout: 1,
};

/** All of the run's clients, and what they have recorded. */
export class Traffic {
  /** @type {import('./checker.js').Publisher[]} */
  publishers = Object.entries(KEPT).flatMap(([space, kept]) => CHANNELS.map((name) => ({ channel: `${space}/${name}`, kept, sent: [] })));
  /** @type {import('./checker.js').Subscriber[]} */
  subscribers = [];
  /** @type {import('./checker.js').Subscriber[]} Subscribers that never resume, whom the checker must find wanting. */
  controls = [];
  /** @type {{ user: string }[]} */
  #seats = [];
  /** @type {Promise<void>[]} */
  #publishing = [];
  /** @type {Promise<void>[]} */
  #listening = [];
  /** @type {unknown[]} */
  #errors = [];
  #stopPublishing = new AbortController();
  #stopListening = new AbortController();
  #ports;
  #chance;

  /**
   * @param {number[]} ports
   * @param {import('../rig/chance.js').Chance} chance
   */
  constructor(ports, chance) {
    this.#ports = ports;
    this.#chance = chance;
    setMaxListeners(0, this.#stopListening.signal);
  }

  /** @param {boolean} recovers Whether subscribers resume by position. */
  async start(recovers) {
    for (const door of [serverSentEvents, longPolling]) {
      for (const pattern of PATTERNS) {
        for (const habit of ['steady', 'restless']) this.subscribers.push(this.#subscribe(habit, door, pattern, recovers));
      }
      this.controls.push(this.#subscribe('restless', door, '/long/*', false));
    }
    for (const kind of /** @type {const} */ (['resident', 'visitor'])) {
      for (let number = 1; number <= 6; number++) {
        const seat = { user: `${kind}-${number}` };
        this.#seats.push(seat);
        this.#listening.push(this.#guard(attend(seat, kind, this.#script(seat.user, this.#stopListening))));
      }
    }

    await this.#until('every subscriber to start', () => [...this.subscribers, ...this.controls].every(({ log }) => log.length));
    this.#publishing = this.publishers.map((each) => this.#guard(publish(each, this.#script(each.channel, this.#stopPublishing))));
  }

  /** Waits until each publisher has had some more messages acknowledged. */
  async flow() {
    const goals = this.publishers.map(({ sent }) => sent.length + 10);
    await this.#until('publishing to work again', () => this.publishers.every(({ sent }, index) => sent.length > goals[index]));
  }

  /** Each namespace's epoch, from any node that can tell. */
  epochs() {
    const { pick } = this.#script('epochs', this.#stopListening);
    return Promise.all(Object.keys(KEPT).map(async (space) =>
      parsePosition((await this.#until('a position', () => opening(pick(), `${space}/*`).catch(tolerateBreak))).position).epoch));
  }

  /** Ends the publishing, and gives the subscribers time to get the last messages. If they do not, the checker says so. */
  async drain() {
    this.#stopPublishing.abort();
    await Promise.all(this.#publishing);
    const { pick } = this.#script('last', this.#stopListening);
    await Promise.all(this.publishers.map((publisher) => publishNext(publisher, pick, AbortSignal.timeout(SETTLING_MS))));

    const hasAll = (/** @type {import('./checker.js').Subscriber} */ { pattern, log }) => this.publishers
      .filter(({ channel }) => matches(pattern, channel))
      .every(({ channel, sent }) =>
        log.findLast((entry) => entry.type === 'message' && entry.channel === channel && entry.number === sent.length));
    await until('the last messages', () => this.subscribers.every(hasAll)).catch(() => {});
  }

  /** Waits for every node to list just those who are in the room, and gives what is still wrong if they never do. */
  async settlePresence() {
    // Looking takes a seat, so it is done as a user who has one anyway.
    const query = { presence: 'true', token: signToken({ sub: this.#seats[0].user }, TOKEN_SECRET) };
    for (const deadline = performance.now() + SETTLING_MS; ; await delay(200)) {
      const notices = await Promise.all(this.#ports.map((port) =>
        this.#until(`the members from port ${port}`, () => opening(port, ROOM, query).catch(tolerateBreak))));
      const violations = notices.flatMap(({ members }) =>
        checkPresence(members.map((/** @type {{ user: string }} */ { user }) => user), this.#seats.map(({ user }) => user)));
      if (!violations.length || performance.now() > deadline) return violations;
    }
  }

  /** Gives the errors that no client should have met. */
  async stop() {
    this.#stopPublishing.abort();
    this.#stopListening.abort();
    await Promise.all([...this.#publishing, ...this.#listening]);
    return this.#errors.map(String);
  }

  /**
   * @param {string} habit
   * @param {import('./doors.js').Door} door
   * @param {string} pattern
   * @param {boolean} recovers
   */
  #subscribe(habit, door, pattern, recovers) {
    const subscriber = { name: `${habit} ${pattern} by ${door.name}`, pattern, log: [] };
    const isRestless = () => habit === 'restless' && !this.#stopPublishing.signal.aborted;
    this.#listening.push(this.#guard(subscribe(subscriber, { door, recovers, isRestless }, this.#script(subscriber.name, this.#stopListening))));
    return subscriber;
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

  /** @param {Promise<void>} acting */
  #guard(acting) {
    return acting.catch((error) => void this.#errors.push(error));
  }

  /**
   * @template T
   * @param {string} what
   * @param {() => T | Promise<T>} check
   */
  #until(what, check) {
    return until(what, () => (this.#errors.length ? Promise.reject(this.#errors[0]) : check()), SETTLING_MS);
  }
}
