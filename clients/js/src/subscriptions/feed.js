import { covers, passes } from './matching.js';
import { Roster } from './roster.js';

/** @typedef {import('../connection/extensions.js').Envelope} Envelope */
/** @typedef {import('./subscription.js').Subscription} Subscription */

/**
 * The server's one subscription to a pattern, which all listeners to that pattern share: where it has got to, and so
 * which deliveries are its own. It does no I/O.
 */
export class Feed {
  /** @type {Set<Subscription>} */
  listeners = new Set();

  /** @type {Set<Subscription>} Those of them whom the server has not answered yet. */
  newcomers = new Set();

  /** @type {object | undefined} The link on which a subscribe is under way. */
  askingOn;

  /** @type {Subscription | undefined} The listener that stands for the server's wish, if the server made it. */
  imposed;

  /** @type {'waiting' | 'replaying' | 'live'} It waits until a subscribe is answered on the current link. */
  phase = 'waiting';

  #roster = new Roster(() => [...this.listeners].filter(({ options }) => options.presence));
  #onGap;
  #last;
  #wasAsked = false;
  #hasStarted = false;
  #hasUnstoredMessages = false;

  /** @type {string | undefined} */
  #position;

  /**
   * @param {string} pattern
   * @param {import('./subscription.js').SubscribeOptions} start
   * @param {() => void} onGap
   */
  constructor(pattern, { since, last }, onGap) {
    this.pattern = pattern;
    this.#position = since ?? undefined;
    this.#last = last;
    this.#onGap = onGap;
  }

  get position() {
    return this.#position;
  }

  /** Whether a replay may be on its way. */
  get mayBeReplaying() {
    return this.phase !== 'live' && this.#wasAsked;
  }

  /** The `ext` of its next subscribe. */
  ask() {
    const wishes = [...this.listeners].map(({ options }) => options);
    const filters = new Set(wishes.map(({ filter }) => JSON.stringify(filter)));
    const shared = {
      filter: filters.size === 1 ? wishes[0].filter : undefined,
      presence: wishes.some(({ presence }) => presence) || undefined,
    };
    if (this.phase !== 'waiting') return shared;

    // The session may have it from a request whose reply was lost, and then gives a position only with a replay.
    const last = this.#hasStarted ? undefined : (this.#last ?? (this.#wasAsked ? 0 : undefined));
    this.#wasAsked = true;
    return this.#position === undefined ? { ...shared, last } : { ...shared, since: this.#position };
  }

  /**
   * @param {Envelope} asked What {@link ask} gave.
   * @param {Envelope} [answer] The `ext` of the reply.
   */
  confirm(asked, { position, recovered, members } = {}) {
    if (members) this.#roster.replace(members);
    if (this.phase !== 'waiting') return;

    const isResuming = asked.since !== undefined;
    const hasMissed = isResuming ? recovered !== true || this.#hasUnstoredMessages : this.#hasStarted;

    // A server that says neither of these is Faye, or has no history here, and may never say "live".
    const replays = (isResuming || asked.last !== undefined) && (position !== undefined || recovered !== undefined);
    this.#hasStarted = true;
    this.phase = 'replaying';
    this.#moveTo(position);
    if (hasMissed) this.#tellGap();
    if (!replays) this.#goLive();
  }

  /** Begins without a subscribe, because the server has made it. */
  startUnasked() {
    this.#hasStarted = true;
    this.phase = 'live';
  }

  get hasStarted() {
    return this.#hasStarted;
  }

  /** @param {{ type: string, position?: string }} notice */
  notice({ type, position }) {
    // Before the reply, it is about what an earlier link asked for.
    if (this.phase === 'waiting') return;
    if (position !== undefined && !covers(this.#position, position)) this.#moveTo(position);
    if (type === 'gap') this.#tellGap();
    if (type === 'live') this.#goLive();
  }

  /**
   * @param {Envelope} delivery
   * @param {boolean} isLate Whether an extension has held it while later ones went by.
   */
  take({ channel, data, ext }, isLate) {
    const { user, position, replay, presence } = ext ?? {};
    // Positions are counted for each first segment, so a pattern that spans them has none.
    const isPlaced = typeof position === 'string' && !this.pattern.startsWith('/*');
    if (!this.#isServedBy(replay !== undefined, isPlaced) && !isLate) return;
    if (presence === 'join' || presence === 'leave') return this.#roster.apply(presence, data);

    if (!isPlaced) this.#hasUnstoredMessages = true;
    else if (!covers(this.#position, position)) this.#moveTo(position);
    else if (!isLate) return;

    for (const listener of [...this.listeners]) {
      if (passes(listener.options.filter, data)) listener.deliver({ channel, data, user, position });
    }
  }

  /**
   * @param {boolean} isReplayed
   * @param {boolean} isPlaced
   */
  #isServedBy(isReplayed, isPlaced) {
    if (this.phase !== 'waiting') return isReplayed || this.phase === 'live';

    // What the session queued while the link was down may follow a hole. It is taken only if no replay will bring it.
    return this.#hasStarted && !isPlaced;
  }

  /** @param {string | undefined} position */
  #moveTo(position) {
    this.#position = position;
    for (const listener of this.listeners) listener.position = position;
  }

  #goLive() {
    if (this.phase === 'live') return;
    this.phase = 'live';
    [...this.listeners].forEach((listener) => listener.emit('live'));
  }

  #tellGap() {
    [...this.listeners].forEach((listener) => listener.noteGap());
    this.#onGap();
  }
}
