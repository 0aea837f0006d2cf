// Judges the record of a run. It does no I/O, and trusts nothing that a node said about what was lost.

/**
 * @typedef {object} Publisher The only one on its channel. Message 1 is at index 0.
 * @property {string} channel
 * @property {number} kept How many messages the channel's history holds.
 * @property {number[]} sentAt The time of each message's first try.
 * @property {number[]} acknowledgedAt Or when it was given up.
 * @property {number[]} givenUp Numbers that got no acknowledgement and were not sent again. Each may come late or never, but not twice.
 *
 * @typedef {{ name: string, pattern: string, log: { entries: import('./log.js').Entry[] } }} Subscriber
 *
 * @typedef {object} Risk The messages that Redis may have lost. It has all others still.
 * @property {number} acknowledgedAfter
 * @property {number} sentBefore
 *
 * @typedef {object} Outage A fault, as it went.
 * @property {string} kind
 * @property {'node' | 'link' | 'redis'} target
 * @property {boolean} isAlone Whether no other overlapped it.
 * @property {number} began
 * @property {number} repaired
 * @property {number} ended When every node had taken a publish again.
 * @property {Risk} [risk] Without one, the fault must cause no gap.
 *
 * @typedef {{ publishers: Publisher[], subscribers: Subscriber[], outages: Outage[], isCutShort?: boolean }} History
 *   In a run that was cut short, the last messages may have been on their way.
 *
 * @typedef {'loss' | 'repeat' | 'reordering' | 'false gap' | 'needless gap' | 'stray' | 'reused position' | 'slow return'
 *   | 'ghost' | 'absentee'} Kind
 * @typedef {{ kind: Kind, detail: string }} Violation
 *
 * @typedef {object} Gap
 * @property {number} at
 * @property {Outage[]} spanned The faults of Redis that had begun, and that the subscriber had yet to get past.
 * @property {boolean} isOfTrimming
 */

const MOST_MS_TO_RETURN = 10_000;

export const TRIMMING = 'trimming';

/** What the checker has found. The three costs are by cause: a kind of fault, or trimming. */
export class Findings {
  /** @type {Violation[]} */
  violations = [];
  /** @type {Record<string, number>} */
  gaps = {};
  /** @type {Record<string, Set<string>>} Acknowledged messages that a subscriber missed behind a gap. */
  missed = {};
  /** @type {Record<string, Set<string>>} Messages that came on both sides of a gap, because Redis lost them and their keys. */
  republished = {};
}

/**
 * @param {string} pattern A name, or a wildcard over a whole namespace.
 * @param {string} channel
 */
export function matches(pattern, channel) {
  return pattern.endsWith('*') ? channel.startsWith(pattern.replace(/\*+$/, '')) : pattern === channel;
}

/** @param {Publisher[]} publishers */
export function countAcknowledged(publishers) {
  return publishers.reduce((sum, { acknowledgedAt, givenUp }) => sum + acknowledgedAt.length - givenUp.length, 0);
}

/**
 * Only the node that acknowledged a message can tell that Redis has lost it. So if a node ends during a harmless fault of
 * Redis, or so shortly before that it is not missed yet, the others cannot rule out a loss. There may then be a gap, though
 * still no message may be missed or repeated. Such a fault becomes a kind of its own.
 * @param {Outage[]} outages
 * @param {number} unmissedMs
 * @returns {Outage[]}
 */
export function allowForEndedNodes(outages, unmissedMs) {
  const nodeFaults = outages.filter(({ target }) => target === 'node');
  return outages.map((outage) => {
    const isHarmless = outage.target === 'redis' && !outage.risk;
    if (!isHarmless || !nodeFaults.some(({ began, ended }) => began < outage.ended && outage.began < ended + unmissedMs)) return outage;
    return { ...outage, kind: `${outage.kind} as a node ends`, risk: { acknowledgedAfter: Infinity, sentBefore: 0 } };
  });
}

/** @param {History} history */
export function checkDeliveries({ publishers, subscribers, outages, isCutShort = false }) {
  const findings = new Findings();
  findings.violations.push(...checkPositions(subscribers));
  for (const subscriber of subscribers) {
    const heard = publishers.filter(({ channel }) => matches(subscriber.pattern, channel));
    new SubscriberCheck(subscriber.name, heard, outages, findings).check(subscriber.log.entries, isCutShort);
  }
  return findings;
}

/**
 * @param {Outage[]} outages
 * @returns {Violation[]}
 */
export function checkReturns(outages) {
  return outages
    .filter(({ isAlone, repaired, ended }) => isAlone && Number.isFinite(ended) && ended - repaired > MOST_MS_TO_RETURN)
    .map(({ kind, repaired, ended }) => violation('slow return', `a node needed ${Math.round(ended - repaired)} ms after a ${kind}`));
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

/** @param {Subscriber[]} subscribers */
function* checkPositions(subscribers) {
  /** @type {Map<string, Map<number, { channel: string, number: number }>>} By namespace and epoch, and then by count. */
  const epochs = new Map();
  for (const run of subscribers.flatMap(({ log }) => log.entries)) {
    if (run.type !== 'run') continue;
    const { channel } = run;
    const place = `/${channel.split('/')[1]} ${run.epoch}`;
    const messages = epochs.get(place) ?? new Map();
    epochs.set(place, messages);
    for (let index = 0; index < run.length; index++) {
      const number = run.number + index;
      const earlier = messages.get(run.count + index);
      if (earlier?.channel === channel && earlier.number === number) continue;
      if (earlier) yield violation('reused position', `${place}-${run.count + index} was ${earlier.channel} #${earlier.number} and ${channel} #${number}`);
      messages.set(run.count + index, { channel, number });
    }
  }
}

/** Reads one subscriber's log. */
class SubscriberCheck {
  /** @type {Map<Outage, number>} For each fault with a risk, when the subscriber was last told of a gap that it explains. */
  told = new Map();
  /** It knows that it may have missed whatever was sent before this. */
  restartedAt = 0;
  /** @type {Gap[]} */
  #gaps = [];
  /** @type {string[]} */
  #epochs = [];
  #count = 0;
  /** When the newest message that it has had was sent. */
  #reached = 0;
  #now = 0;
  #name;
  #channels;
  #outages;

  /**
   * @param {string} name
   * @param {Publisher[]} publishers Those that the subscription matches.
   * @param {Outage[]} outages
   * @param {Findings} findings
   */
  constructor(name, publishers, outages, findings) {
    this.findings = findings;
    this.#name = name;
    this.#channels = new Map(publishers.map((publisher) => [publisher.channel, new ChannelCheck(publisher, this)]));
    this.#outages = outages.filter(({ target }) => target === 'redis');
  }

  /**
   * @param {import('./log.js').Entry[]} entries
   * @param {boolean} isCutShort
   */
  check(entries, isCutShort) {
    for (const entry of entries) {
      this.#now = entry.at;
      if (entry.type === 'run') this.#takeRun(entry);
      else if (entry.type === 'gap') this.#takeGap(entry.at);
      else this.#takeRestart(entry.at);
    }
    if (!isCutShort) this.#channels.forEach((channel) => channel.finish());
    // What follows a gap shows whether it was real.
    const isOpen = (/** @type {Gap} */ gap) => isCutShort && [...this.#channels.values()].some(({ gaps }) => gaps.includes(gap));
    this.#gaps.filter((gap) => !isOpen(gap)).forEach((gap) => this.#judge(gap));
  }

  /**
   * @param {Kind} kind
   * @param {string} detail
   * @param {number} [at]
   */
  report(kind, detail, at = this.#now) {
    this.findings.violations.push(violation(kind, `${this.#name} at ${(at / 1000).toFixed(1)} s: ${detail}`));
  }

  /** @param {number} at */
  #takeGap(at) {
    const gap = { at, spanned: this.#tell(at), isOfTrimming: false };
    this.#gaps.push(gap);
    this.#channels.forEach((channel) => channel.gaps.push(gap));
  }

  /** @param {number} at */
  #takeRestart(at) {
    this.#tell(at);
    this.restartedAt = at;
  }

  /**
   * Notes that the subscriber knows of a break, and gives the faults that it spans.
   * @param {number} at
   */
  #tell(at) {
    const spanned = this.#outages.filter(({ began, ended }) => began < at && this.#reached < ended);
    spanned.filter(({ risk }) => risk).forEach((outage) => this.told.set(outage, at));
    return spanned;
  }

  /** @param {import('./log.js').Run} run */
  #takeRun(run) {
    const channel = this.#channels.get(run.channel);
    if (!channel) return this.report('stray', `${run.channel} does not match`);
    if (!channel.wasSent(run)) return this.report('stray', `${run.channel} #${run.number + run.length - 1} was never published`);

    if (run.epoch !== this.#epochs.at(-1)) {
      if (this.#epochs.includes(run.epoch)) this.report('reordering', `${run.epoch}-${run.count} is of an epoch that had ended`);
      this.#epochs.push(run.epoch);
      this.#count = 0;
    }

    // This is the order across channels, which their own numbers cannot show.
    if (channel.take(run) && run.count <= this.#count) this.report('reordering', `count ${run.count} came after ${this.#count}`);
    this.#count = run.count + run.length - 1;
    this.#reached = Math.max(this.#reached, channel.reached);
  }

  /** @param {Gap} gap */
  #judge({ at, spanned, isOfTrimming }) {
    const explanation = isOfTrimming ? TRIMMING : spanned.find(({ risk }) => risk)?.kind;
    const cause = explanation ?? spanned[0]?.kind;
    if (!cause) return this.report('false gap', 'Redis was left alone, and nothing missed had been trimmed', at);
    if (!explanation) this.report('needless gap', `a ${cause} loses nothing`, at);
    this.findings.gaps[cause] = (this.findings.gaps[cause] ?? 0) + 1;
  }
}

/** What one subscriber got of one publisher's messages. */
class ChannelCheck {
  /** @type {Gap[]} Those told since the last new message. */
  gaps = [];
  #highest = { number: 0, epoch: '' };
  /** Differs from the highest while a retry is delivered again. */
  #last = this.#highest;
  /** @type {[number, number][]} The first and last number of each hole. */
  #holes = [];
  /** Those that were given up, and have not come. */
  #inDoubt;
  #publisher;
  #subscriber;

  /**
   * @param {Publisher} publisher
   * @param {SubscriberCheck} subscriber
   */
  constructor(publisher, subscriber) {
    this.#inDoubt = new Set(publisher.givenUp);
    this.#publisher = publisher;
    this.#subscriber = subscriber;
  }

  get reached() {
    return this.#publisher.sentAt[this.#highest.number - 1];
  }

  /** @param {import('./log.js').Run} run */
  wasSent({ number, length }) {
    return Number.isInteger(number) && number >= 1 && number + length - 1 <= this.#publisher.sentAt.length;
  }

  /**
   * @param {import('./log.js').Run} run
   * @returns {boolean} Whether it was in its place.
   */
  take({ number, length, epoch }) {
    const end = number + length - 1;
    const inDoubt = this.#inDoubt.size ? Array.from({ length }, (_, index) => this.#inDoubt.delete(number + index)) : [false];
    if (end < this.#highest.number && inDoubt.every(Boolean)) return true;

    const isInPlace = number > this.#highest.number || this.#checkOld(number, Math.min(end, this.#highest.number), epoch);
    this.#last = { number: end, epoch };
    if (end <= this.#highest.number) return isInPlace;

    this.#checkMissedBefore(number);
    this.#highest = this.#last;
    this.gaps = [];
    return isInPlace;
  }

  finish() {
    this.#checkMissedBefore(this.#publisher.sentAt.length + 1);
  }

  /**
   * Redis loses an idempotency key with its message, so a retry that spans the loss is a new publish.
   * @param {number} first
   * @param {number} end
   * @param {string} epoch
   */
  #checkOld(first, end, epoch) {
    const { channel, sentAt, acknowledgedAt } = this.#publisher;
    const isPublishedAnew = epoch !== this.#highest.epoch && (epoch !== this.#last.epoch || first > this.#last.number);
    const outage = [...this.#subscriber.told.keys()].find(({ began, risk }) =>
      risk && sentAt[end - 1] < risk.sentBefore && (acknowledgedAt[first - 1] ?? Infinity) > began);
    if (isPublishedAnew && outage) {
      const republished = (this.#subscriber.findings.republished[outage.kind] ??= new Set());
      for (let number = first; number <= end; number++) republished.add(`${channel} ${number}`);
      return true;
    }

    const isLate = this.#holes.some(([from, to]) => from <= first && first <= to);
    this.#subscriber.report(isLate ? 'reordering' : 'repeat', `${channel} #${first} to #${end} came after #${this.#highest.number}`);
    return false;
  }

  /** @param {number} next */
  #checkMissedBefore(next) {
    const { channel, sentAt, acknowledgedAt } = this.#publisher;
    const first = this.#highest.number + 1;
    if (first >= next) return;
    this.#holes.push([first, next - 1]);

    const lost = [];
    for (let number = first; number < next; number++) {
      const isTrimmed = this.#noteIfTrimmed(number);
      const isAcknowledged = number <= acknowledgedAt.length && !this.#inDoubt.has(number);
      if (isTrimmed || !isAcknowledged || sentAt[number - 1] < this.#subscriber.restartedAt) continue;
      const outage = this.#outageThatLost(number);
      if (outage) (this.#subscriber.findings.missed[outage.kind] ??= new Set()).add(`${channel} ${number}`);
      else lost.push(number);
    }
    if (lost.length) this.#subscriber.report('loss', `${lost.length} of ${channel}, from #${lost[0]}, with no gap to explain them`);
  }

  /**
   * Trimming explains only what enough later messages had pushed out by the time of a gap.
   * @param {number} number
   */
  #noteIfTrimmed(number) {
    const { sentAt, kept } = this.#publisher;
    const gaps = this.gaps.filter(({ at }) => sentAt[number - 1 + kept] < at);
    gaps.forEach((gap) => (gap.isOfTrimming = true));
    return gaps.length > 0;
  }

  /**
   * A fault explains only what it put at risk, and only with a gap that was told after the message was sent.
   * @param {number} number
   */
  #outageThatLost(number) {
    const sent = this.#publisher.sentAt[number - 1];
    const acknowledged = this.#publisher.acknowledgedAt[number - 1];
    for (const [outage, toldAt] of this.#subscriber.told) {
      const { risk } = outage;
      if (risk && acknowledged > risk.acknowledgedAfter && sent < risk.sentBefore && sent < toldAt) return outage;
    }
    return undefined;
  }
}
