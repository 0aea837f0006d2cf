// Deliveries further apart are entered apart, so that a stall shows.
const MOST_MS_IN_A_RUN = 10;

/**
 * @typedef {object} Run Messages of one channel that came one after another, with numbers and counts that rise by one.
 * @property {'run'} type
 * @property {string} channel
 * @property {number} number The first's.
 * @property {string} epoch
 * @property {number} count The first's.
 * @property {number} length
 * @property {number} at
 *
 * @typedef {Run | { type: 'gap' | 'restart', at: number }} Entry
 */

/** What one subscriber got. It is kept as runs, because there are millions of deliveries. */
export class Log {
  /** @type {Entry[]} */
  entries = [];
  /** @type {Record<string, number>} The number of each channel's last message. */
  last = {};
  /** @type {string | undefined} Where to resume. */
  position;
  hasStarted = false;
  /** How often its client was told that it had its session back. */
  recoveries = 0;
  restartedAt = 0;

  /** @param {string} [position] */
  live(position) {
    this.hasStarted = true;
    this.position = position ?? this.position;
  }

  /** @param {string} [position] */
  gap(position) {
    this.entries.push({ type: 'gap', at: performance.now() });
    this.position = position ?? this.position;
  }

  /** Its client was told that its session is lost, and has just subscribed anew with no position. */
  restart() {
    this.restartedAt = performance.now();
    this.entries.push({ type: 'restart', at: this.restartedAt });
  }

  /**
   * @param {string} channel
   * @param {number} number
   * @param {string} position
   */
  message(channel, number, position) {
    const dash = position.indexOf('-');
    const epoch = position.slice(0, dash);
    const count = Number(position.slice(dash + 1));
    const at = performance.now();
    this.position = position;
    this.last[channel] = number;

    const run = this.entries.at(-1);
    const isOpen = run?.type === 'run' && run.channel === channel && run.epoch === epoch && at - run.at < MOST_MS_IN_A_RUN;
    if (isOpen && number === run.number + run.length && count === run.count + run.length) run.length++;
    else this.entries.push({ type: 'run', channel, number, epoch, count, length: 1, at });
  }
}
