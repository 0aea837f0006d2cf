import { Region } from './region.js';
import { showStatus } from './status.js';

const FIRST_PAUSE_MS = 500;
const LONGEST_PAUSE_MS = 30_000;
const FETCH_TIMEOUT_MS = 30_000;

/** Keeps all the regions of the document subscribed, and reloads their content when changes have been missed. */
export class LivePage {
  #client;

  /** @type {Region[]} */
  #regions = Region.allIn(document);

  /** @type {{ cancel(): void }[]} */
  #subscriptions = [];

  /** @type {Set<string>} The channels that have yet to catch up. */
  #behind = new Set();
  #isReloading = false;
  #hasBeenLive = false;

  /** Reloads since the page was last live. */
  #attempts = 0;

  /** @param {import('./belfry.js').Client} client */
  constructor(client) {
    this.#client = client;
  }

  start() {
    this.#client.addExtension({
      outgoing: (message, next) => {
        const region = message.channel === '/meta/subscribe' && this.#regions.find(({ channel }) => channel === message.subscription);
        next(region ? { ...message, ext: { ...message.ext, signature: region.signature } } : message);
      },
    });
    this.#client.on('state', (state) => {
      if (state !== 'connected') this.#regions.forEach(({ channel }) => this.#behind.add(channel));
      this.#showStatus();
    });
    this.#subscribe();
    this.#client.connect().catch((error) => console.error(error));
  }

  /**
   * Shows another page's title and body as if the browser had gone there, and follows its regions instead.
   * @param {Document} page
   */
  replaceWith(page) {
    this.#subscriptions.forEach((subscription) => subscription.cancel());
    document.title = page.title;
    document.body.replaceWith(page.body);
    scrollTo(0, 0);
    this.#regions = Region.allIn(document);
    this.#isReloading = this.#hasBeenLive = false;
    this.#subscribe();
  }

  #subscribe() {
    this.#behind = new Set(this.#regions.map(({ channel }) => channel));
    this.#subscriptions = [...this.#behind].map((channel) => {
      const regions = this.#regions.filter((region) => region.channel === channel);
      return this.#client.subscribe(channel, { since: regions[0].position }, (change) => regions.forEach((region) => region.apply(change)))
        .on('gap', () => this.#reload())
        .on('end', (error) => error && this.#refused(error))
        .on('live', () => {
          this.#behind.delete(channel);
          this.#showStatus();
        });
    });
    this.#showStatus();
  }

  /**
   * The key may have changed, in which case a fresh page has good signatures.
   * @param {Error} error
   */
  #refused(error) {
    console.warn(error);
    if (this.#client.state !== 'closed') this.#reload();
  }

  async #reload() {
    if (this.#isReloading) return;
    this.#isReloading = true;

    // A change that was applied during the fetch could be newer than the page that it brings. They are replayed instead.
    this.#subscriptions.forEach((subscription) => subscription.cancel());
    this.#showStatus();

    const { body } = document;
    const fresh = Region.allIn(await this.#fetchPage());
    // A form's answer has overtaken it.
    if (body !== document.body) return;

    for (const region of this.#regions) {
      const index = fresh.findIndex(({ channel }) => channel === region.channel);
      region.replaceWith(index < 0 ? undefined : fresh.splice(index, 1)[0]);
    }
    this.#regions = this.#regions.filter(({ signature }) => signature);
    this.#isReloading = false;
    this.#subscribe();
  }

  /** @returns {Promise<Document>} Never, if the page is no more and the browser has been sent on. */
  async #fetchPage() {
    for (;;) {
      // Random, since a restart gives every open page a gap at once.
      const pause = Math.random() * Math.min(FIRST_PAUSE_MS * 2 ** this.#attempts++, LONGEST_PAUSE_MS);
      await new Promise((resolve) => setTimeout(resolve, pause));
      try {
        const response = await fetch(location.href, {
          headers: { Accept: 'text/html' }, cache: 'no-store', redirect: 'manual', signal: AbortSignal.timeout(FETCH_TIMEOUT_MS),
        });
        if (response.ok) return new DOMParser().parseFromString(await response.text(), 'text/html');
        if (response.type === 'opaqueredirect' || [401, 403, 404, 410].includes(response.status)) {
          // Not reload(), which would send a form again.
          location.replace(location.origin + location.pathname + location.search);
          return new Promise(() => {});
        }
      } catch (error) {
        console.warn(error);
      }
    }
  }

  #showStatus() {
    const { state } = this.#client;
    const isLive = state === 'connected' && this.#behind.size === 0 && !this.#isReloading;
    if (isLive) [this.#hasBeenLive, this.#attempts] = [true, 0];
    showStatus(isLive ? 'live' : state === 'closed' ? 'offline' : this.#hasBeenLive ? 'reconnecting' : 'connecting');
  }
}
