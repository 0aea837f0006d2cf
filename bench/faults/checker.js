// Judges the record of a run. It does no I/O, and trusts nothing that a node said about what was lost.

/**
 * @typedef {object} Publisher The only one on its channel. `sent[0]` is message 1.
 * @property {string} channel
 * @property {number} kept How many messages the channel's history holds.
 * @property {{ at: number, tries: number, isAcknowledged: boolean }[]} sent `at` is the time of the first try.
 *
 * @typedef {(import('./doors.js').Delivery | import('./doors.js').Notice) & { at: number }} Entry
 * @typedef {{ name: string, pattern: string, log: Entry[] }} Subscriber
 *
 * @typedef {object} Calm A time in which Redis was neither restarted nor failed over.
 * @property {string[]} first Each namespace's epoch at its start.
 * @property {string[]} last The same at its end.
 *
 * @typedef {'loss' | 'repeat' | 'reordering' | 'false gap' | 'untold gap' | 'stray' | 'reused position' | 'ghost' | 'absentee'} Kind
 * @typedef {{ kind: Kind, detail: string }} Violation
 * @typedef {{ at: number, isNewEpoch: boolean, isReal: boolean, position: string }} Gap
 */

/** @param {string} position */
export function parsePosition(position) {
  const [epoch, count] = position.split('-');
  return { epoch, count: Number(count) };
}

/**
 * @param {string} pattern A name, or a wildcard over a whole namespace.
 * @param {string} channel
 */
export function matches(pattern, channel) {
  return pattern.endsWith('*') ? channel.startsWith(pattern.replace(/\*+$/, '')) : pattern === channel;
}

/**
 * @param {{ publishers: Publisher[], subscribers: Subscriber[], calms: Calm[] }} record
 * @returns {Violation[]}
 */
export function checkDeliveries({ publishers, subscribers, calms }) {
  return [
    ...checkCalms(calms),
    ...checkPositions(subscribers),
    ...subscribers.flatMap(({ name, pattern, log }) =>
      [...checkLog(log, publishers.filter(({ channel }) => matches(pattern, channel)))]
        .map(({ kind, detail }) => ({ kind, detail: `${name}: ${detail}` }))),
  ];
}

/**
 * @param {string[]} members Whom the cluster lists.
 * @param {string[]} connected Who is really there.
 * @returns {Violation[]}
 */
export function checkPresence(members, connected) {
  return [
    ...members.filter((user) => !connected.includes(user)).map((user) => violation('ghost', `${user} has gone, but is a member`)),
    ...connected.filter((user) => !members.includes(user)).map((user) => violation('absentee', `${user} is there, but is no member`)),
  ];
}

/**
 * @param {Kind} kind
 * @param {string} detail
 * @returns {Violation}
 */
const violation = (kind, detail) => ({ kind, detail });

/**
 * Once no epoch has changed in a calm, a new epoch is proof of a fault of Redis.
 * @param {Calm[]} calms
 */
function checkCalms(calms) {
  return calms
    .filter(({ first, last }) => String(first) !== String(last))
    .map(({ first, last }) => violation('false gap', `the epochs went from ${first} to ${last} while Redis was left alone`));
}

/** @param {Subscriber[]} subscribers */
function* checkPositions(subscribers) {
  /** @type {Map<string, string>} */
  const messages = new Map();
  for (const entry of subscribers.flatMap(({ log }) => log)) {
    if (entry.type !== 'message') continue;
    const [place, message] = [`${entry.position} of /${entry.channel.split('/')[1]}`, `${entry.channel} #${entry.number}`];
    const earlier = messages.get(place) ?? message;
    if (earlier !== message) yield violation('reused position', `${place} was both ${earlier} and ${message}`);
    messages.set(place, message);
  }
}

/**
 * @param {Entry[]} log
 * @param {Publisher[]} publishers Those that the subscription matches.
 * @returns {Generator<Violation>}
 */
function* checkLog(log, publishers) {
  const channels = new Map(publishers.map((publisher) => [publisher.channel, new ChannelCheck(publisher)]));
  /** @type {Gap[]} */
  const gaps = [];
  let [epoch, count] = [log.length ? parsePosition(log[0].position).epoch : '', 0];
  const epochsSeen = new Set([epoch]);

  for (const entry of log) {
    if (!entry.position) {
      yield violation('false gap', `a ${entry.type} came with no position to go on from, after ${epoch}-${count}`);
      continue;
    }

    const position = parsePosition(entry.position);
    const isNewEpoch = !epochsSeen.has(position.epoch);
    if (position.epoch !== epoch) {
      if (!isNewEpoch) yield violation('reordering', `${entry.position} is of an epoch that had ended`);
      else if (entry.type !== 'gap') yield violation('untold gap', `the epoch changed from ${epoch} at ${entry.position}`);
      [epoch, count] = [position.epoch, 0];
      epochsSeen.add(epoch);
    }

    if (entry.type === 'gap') {
      const gap = { at: entry.at, isNewEpoch, isReal: isNewEpoch, position: entry.position };
      gaps.push(gap);
      channels.forEach((channel) => channel.gaps.push(gap));
    } else if (entry.type === 'message') {
      const found = [...(channels.get(entry.channel)?.take(entry.number, epoch) ?? [violation('stray', `${entry.channel} does not match`)])];
      yield* found;
      // This is the order across channels, which their own numbers cannot show.
      if (!found.length && position.count <= count) yield violation('reordering', `${entry.position} came after count ${count}`);
      count = position.count;
    }
  }

  for (const channel of channels.values()) yield* channel.finish();
  for (const gap of gaps) {
    if (!gap.isReal) yield violation('false gap', `at ${gap.position} the epoch was the same, and nothing missed had been trimmed`);
  }
}

/** What one subscriber got of one publisher's messages. */
class ChannelCheck {
  /** @type {Gap[]} Those told since the last message. */
  gaps = [];
  #publisher;
  #highest = 0;
  /** @type {Map<number, string>} The epoch in which each message came. */
  #taken = new Map();

  /** @param {Publisher} publisher */
  constructor(publisher) {
    this.#publisher = publisher;
  }

  /**
   * @param {number} number
   * @param {string} epoch
   */
  *take(number, epoch) {
    const { channel, sent } = this.#publisher;
    if (!sent[number - 1]) {
      yield violation('stray', `${channel} #${number} was never published`);
    } else if (number > this.#highest) {
      yield* this.#checkMissedBefore(number);
      [this.#highest, this.gaps] = [number, []];
    } else if (!this.#taken.has(number)) {
      yield violation('reordering', `${channel} #${number} came after #${this.#highest}`);
    } else if (!this.#isRetryAcrossEpochs(number, epoch)) {
      yield violation('repeat', `${channel} #${number} came again`);
    }
    this.#taken.set(number, epoch);
  }

  finish() {
    return this.#checkMissedBefore(this.#publisher.sent.length + 1);
  }

  /**
   * Redis loses an idempotency key with its message, so a retry that spans the loss is a new publish.
   * @param {number} number
   * @param {string} epoch
   */
  #isRetryAcrossEpochs(number, epoch) {
    return number === this.#highest && this.#publisher.sent[number - 1].tries > 1 && this.#taken.get(number) !== epoch;
  }

  /** @param {number} next */
  *#checkMissedBefore(next) {
    const { channel, kept, sent } = this.#publisher;
    const lost = [];
    for (let number = this.#highest + 1; number < next; number++) {
      // A new epoch explains only what had been sent by then, and trimming only what enough later messages had pushed out.
      const excuses = this.gaps.filter((gap) => sent[number - 1 + (gap.isNewEpoch ? 0 : kept)]?.at < gap.at);
      excuses.forEach((gap) => (gap.isReal = true));
      if (!excuses.length && sent[number - 1].isAcknowledged) lost.push(number);
    }
    if (lost.length) yield violation('loss', `${lost.length} of ${channel}, from #${lost[0]}, with no gap to explain them`);
  }
}
