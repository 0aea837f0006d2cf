import { failIfUnknown } from '../connection/session.js';
import { BelfryError, isTemporary, LinkError, mayPass, refusalIn } from '../errors.js';
import { ignore } from '../support/deferred.js';
import { backoff, pause } from '../support/time.js';
import { Feed } from './feed.js';
import { patternsServed } from './matching.js';
import { Subscription } from './subscription.js';

/** @typedef {import('../connection/extensions.js').Envelope} Envelope */
/** @typedef {import('../connection/link.js').Link} Link */
/** @typedef {Pick<import('../support/emitter.js').Emitter<import('../client.js').ClientEvents>, 'emit'>} Events */

const MOST_CHARACTERS = 32 * 1024;

/** Keeps the server's subscriptions in step with the application's, and routes deliveries to them. */
export class Feeds {
  /** @type {Map<string, Feed>} */
  #feeds = new Map();

  /** @type {Map<string, Feed>} Those that the server made in an earlier session, and may make again. */
  #dormant = new Map();

  /** @type {Map<string, object>} Patterns whose unsubscribe is not answered yet, each with what stands for its latest one. */
  #leaving = new Map();

  /** @type {Set<string>} Patterns whose replay was cancelled on this link. */
  #cutShort = new Set();

  /** @type {Link | undefined} */
  #link;
  #settings;
  #events;

  /**
   * @param {import('../options.js').Settings} settings
   * @param {Events} events
   */
  constructor(settings, events) {
    this.#settings = settings;
    this.#events = events;
  }

  /**
   * @param {string} pattern
   * @param {import('./subscription.js').SubscribeOptions} options
   */
  subscribe(pattern, options) {
    const replays = (options.since ?? options.last ?? null) !== null;
    if (replays && this.#feeds.has(pattern)) throw new TypeError(`Only the first subscription to ${pattern} can have since or last`);
    if (JSON.stringify([pattern, options]).length > MOST_CHARACTERS) throw new TypeError('The channel name or the filter is too long');

    const feed = this.#feeds.get(pattern) ?? this.#add(pattern, options);
    const subscription = this.#listenTo(feed, options);
    feed.newcomers.add(subscription);

    // A poll that is under way could bring the rest of the cancelled replay, which would pass for the new one.
    if (replays && this.#cutShort.has(pattern) && this.#link?.transport === 'long-polling') {
      this.#link.fail(new LinkError('A replay was started over'));
    }
    this.#ask(feed);
    return subscription;
  }

  /** @param {string} pattern */
  cancelAll(pattern) {
    const feed = this.#feeds.get(pattern);
    [...(feed?.listeners ?? [])].filter((listener) => listener !== feed?.imposed).forEach((listener) => listener.cancel());
  }

  /** The earlier session has gone, and with it what the server had subscribed it to. */
  sessionBegan() {
    for (const feed of [...this.#feeds.values()].filter(({ imposed }) => imposed)) {
      if (feed.listeners.size === 1) this.#dormant.set(feed.pattern, feed);
      feed.imposed?.end();
    }
    this.#leaving.clear();
  }

  /**
   * Subscribes anew even if the session has survived, since deliveries may have been lost with the link.
   * @param {Link} link
   */
  open(link) {
    this.#link = link;
    this.#cutShort.clear();
    [...this.#leaving.keys()].forEach((pattern) => this.#unsubscribe(pattern));

    // Only the first answer to each is waited for: one that has to be retried must not hold up the rest.
    return Promise.all([...this.#feeds.values()].map((feed) => new Promise((answered) => this.#ask(feed, () => answered(null)))));
  }

  suspend() {
    this.#link = undefined;
    for (const feed of this.#feeds.values()) feed.phase = 'waiting';
  }

  /** @param {BelfryError} [error] */
  close(error) {
    this.suspend();
    [...this.#feeds.values()].forEach((feed) => this.#end(feed, error));
    this.#dormant.clear();
  }

  /**
   * @param {Envelope} message
   * @param {boolean} isLate
   */
  deliver(message, isLate) {
    const { channel, data, ext } = message;
    if (channel === '/meta/notice') return this.#notice(data ?? {});

    const patterns = ext?.replay === undefined ? patternsServed(channel, ext?.heardAs) : [ext.replay];
    const feeds = patterns.flatMap((pattern) => this.#feeds.get(pattern) ?? []);
    feeds.forEach((feed) => feed.take(message, isLate));

    // The server can send to a user who has no subscription.
    if (feeds.length === 0 && !ext?.replay && !ext?.presence && !patterns.some((pattern) => this.#leaving.has(pattern))) {
      this.#events.emit('message', { channel, data, user: ext?.user, position: ext?.position, followsGap: false });
    }
  }

  /** @param {{ type: string, subscription: string, position?: string }} notice */
  #notice(notice) {
    const { type, subscription: pattern } = notice;
    const feed = this.#feeds.get(pattern);
    if (type === 'subscribed') this.#impose(pattern);
    else if (type !== 'unsubscribed') feed?.notice(notice);
    else if (feed) this.#end(feed, new BelfryError('The server ended the subscription', 403, [pattern]));
  }

  /** @param {string} pattern */
  #impose(pattern) {
    const isKnown = this.#feeds.has(pattern);
    const feed = this.#feeds.get(pattern) ?? this.#dormant.get(pattern) ?? this.#add(pattern, {});
    if (feed.imposed) return;
    this.#dormant.delete(pattern);
    this.#feeds.set(pattern, feed);
    feed.imposed = this.#listenTo(feed, {})
      .on('message', (message) => this.#events.emit('message', message))
      .on('end', () => this.#events.emit('unsubscribed', pattern));
    this.#events.emit('subscribed', pattern);

    if (isKnown) return;
    if (feed.hasStarted) this.#ask(feed);
    else feed.startUnasked();
  }

  /**
   * @param {string} pattern
   * @param {import('./subscription.js').SubscribeOptions} start
   */
  #add(pattern, start) {
    const feed = new Feed(pattern, start, () => this.#events.emit('gap', pattern));
    this.#feeds.set(pattern, feed);
    this.#leaving.delete(pattern);
    return feed;
  }

  /**
   * @param {Feed} feed
   * @param {import('./subscription.js').SubscribeOptions} options
   */
  #listenTo(feed, options) {
    const subscription = new Subscription(feed.pattern, options, () => {
      feed.listeners.delete(subscription);
      feed.newcomers.delete(subscription);
      if (feed.imposed === subscription) feed.imposed = undefined;
      if (feed.listeners.size > 0 || !this.#isCurrent(feed)) return;
      this.#feeds.delete(feed.pattern);
      if (feed.mayBeReplaying) this.#cutShort.add(feed.pattern);
      this.#unsubscribe(feed.pattern);
    });
    subscription.position = feed.position;
    feed.listeners.add(subscription);
    return subscription;
  }

  /** @param {Feed} feed */
  #isCurrent(feed) {
    return this.#feeds.get(feed.pattern) === feed;
  }

  /**
   * @param {Feed} feed
   * @param {BelfryError} [error]
   */
  #end(feed, error) {
    this.#feeds.delete(feed.pattern);
    [...feed.listeners].forEach((listener) => listener.end(error));
  }

  /**
   * Subscribes until every listener has its answer. One request at a time, or a second would start the replay over.
   * @param {Feed} feed
   * @param {() => void} [answered]
   */
  async #ask(feed, answered = ignore) {
    const link = this.#link;
    if (!link || feed.askingOn === link) return answered();
    feed.askingOn = link;
    for (let refusals = 0; !link.error && this.#isCurrent(feed) && (feed.phase === 'waiting' || feed.newcomers.size > 0); ) {
      const askers = [...(feed.phase === 'waiting' ? feed.listeners : feed.newcomers)];
      try {
        await this.#request(link, feed, askers).finally(answered);
      } catch (error) {
        const refusal = /** @type {BelfryError} */ (error);
        if (link.error) break;
        if (!isTemporary(refusal)) this.#refuse(feed, askers, refusal);
        if (mayPass(refusal)) await pause(backoff(refusals++, this.#settings.retry), link.signal);
      }
    }
    if (feed.askingOn === link) feed.askingOn = undefined;
    answered();
  }

  /**
   * @param {Link} link
   * @param {Feed} feed
   * @param {Subscription[]} askers
   */
  async #request(link, feed, askers) {
    const ext = feed.ask();

    /** @param {Envelope} reply */
    const onReply = (reply) => {
      if (!reply.successful) return failIfUnknown(link, reply);
      if (!this.#isCurrent(feed)) return;
      feed.confirm(ext, reply.ext ?? {});
      for (const asker of askers) {
        feed.newcomers.delete(asker);
        asker.accept();
      }
    };
    const reply = await link.request({ channel: '/meta/subscribe', subscription: feed.pattern, ext }, { onReply });
    if (!reply.successful) throw refusalIn(reply);
  }

  /**
   * @param {Feed} feed
   * @param {Subscription[]} askers
   * @param {BelfryError} refusal
   */
  #refuse(feed, askers, refusal) {
    // Whoever awaits a new subscription is told of a failure. One that has been running outlasts it.
    if (mayPass(refusal)) return askers.filter((asker) => feed.newcomers.has(asker)).forEach((asker) => asker.end(refusal));

    askers.filter((asker) => asker !== feed.imposed).forEach((asker) => asker.end(refusal));

    // The rules need not allow what the server imposed. It then goes on, but cannot be resumed.
    if (feed.imposed) feed.confirm({});
  }

  /** @param {string} pattern */
  async #unsubscribe(pattern) {
    const [link, latest] = [this.#link, {}];
    const isWanted = () => this.#leaving.get(pattern) === latest;
    /** @param {Envelope} reply */
    const onReply = (reply) => isWanted() && (reply.successful || !mayPass(refusalIn(reply))) && this.#leaving.delete(pattern);
    this.#leaving.set(pattern, latest);
    for (let refusals = 0; link && !link.error && isWanted(); refusals++) {
      const reply = await link.request({ channel: '/meta/unsubscribe', subscription: pattern }, { onReply }).catch(ignore);
      if (!reply) return;
      if (isWanted()) await pause(backoff(refusals, this.#settings.retry), link.signal);
    }
  }
}
