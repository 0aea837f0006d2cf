// Numbered messages go in by every door, and must come out of every door.
import { until } from '../../tests/clients/support/until.js';
import { INLETS, OUTLETS } from './doors.js';

/** @typedef {import('./stage.js').Stage} Stage */

const PUBLISH_PAUSE_MS = 100;
const MEAN_STAY_MS = 3000;

/**
 * In the one shape that the control API can publish too.
 * @param {number} number
 */
export const dataOf = (number) => ({ event: 'tick', attributes: { number, text: 'é🔔'.repeat((number * 37) % 300) } });

/**
 * Starts a subscriber that stays, and one that keeps hanging up and resuming, at each door; then the publishers.
 * Where a session can be recovered, one more keeps doing that, with no history to fall back on.
 * @param {Stage} stage
 */
export async function startMessages(stage) {
  const sent = { live: new Map(), kept: new Map() };
  for (const door of Object.keys(OUTLETS)) {
    // Without history, polls miss what comes between them.
    if (door !== 'poll') await new Reader(stage, door, '/live/*', sent.live).open();
    const reader = new Reader(stage, door, '/kept/**', sent.kept);
    await reader.open();
    stage.repeat(`resuming by ${door}`, MEAN_STAY_MS, () => reader.resume());
    if (!reader.canRecover) continue;
    const recovering = new Reader(stage, door, '/live/**', sent.live);
    await recovering.open();
    stage.repeat(`recovering by ${door}`, MEAN_STAY_MS, () => recovering.recover());
  }

  for (const [door, inlet] of Object.entries(INLETS)) {
    for (const [space, counts] of Object.entries(sent)) {
      const channel = `/${space}/${door}`;
      const { link } = await stage.connect(channel, (receiver) => inlet(stage.target, channel, receiver));
      stage.repeat(channel, PUBLISH_PAUSE_MS, async (number) => {
        await link.publish(dataOf(number));
        counts.set(channel, number + 1);
        stage.tally('messages');
      });
    }
  }
}

/** A subscriber that keeps its position. */
export class Reader {
  /** @type {string | undefined} */
  #position;
  #stage;
  #door;
  #pattern;
  #name;
  #ledger;
  #cut = () => {};
  /** @type {import('./doors.js').Subscription['recover']} */
  #recover;
  #hasStarted = false;

  /**
   * @param {Stage} stage
   * @param {string} door
   * @param {string} pattern
   * @param {Map<string, number>} sent
   */
  constructor(stage, door, pattern, sent) {
    this.#stage = stage;
    this.#door = door;
    this.#pattern = pattern;
    this.#name = `${pattern} by ${door}`;
    this.#ledger = stage.ledger(this.#name, sent);
  }

  get canRecover() {
    return Boolean(this.#recover);
  }

  async open() {
    const { link, cut } = await this.#stage.connect(
      this.#name,
      (receiver) => OUTLETS[this.#door](this.#stage.target, this.#pattern, { since: this.#position }, receiver),
      (message) => this.#take(message),
    );
    this.#cut = cut;
    this.#recover = link.recover;
    await until(`${this.#name} to start`, () => this.#hasStarted);
  }

  async resume() {
    this.#cut();
    await this.open();
    this.#stage.tally('resumes');
  }

  async recover() {
    if (!(await this.#recover?.())) throw new Error('Its session was not recovered');
    this.#stage.tally('recoveries');
  }

  /** @param {Record<string, any>} message */
  #take({ channel, data, ext }) {
    if (channel === '/meta/notice') {
      if (data.type === 'gap') this.#stage.problems.push({ kind: 'gap', detail: `${this.#name}, after ${this.#position}` });
      this.#position ??= data.position;
      this.#hasStarted = true;
      return;
    }

    const number = data.attributes?.number;
    if (JSON.stringify(data) !== JSON.stringify(dataOf(number))) {
      this.#stage.problems.push({ kind: 'damaged', detail: `${this.#name}: ${number} of ${channel}` });
    }
    this.#ledger.note(channel, number);
    this.#stage.tally('deliveries');
    this.#position = ext?.position;
  }
}
