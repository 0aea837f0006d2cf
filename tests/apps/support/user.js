import assert from 'node:assert/strict';
import { openContext } from '../../clients/hosts/chromium.js';
import { Relay } from '../../clients/own/support/relay.js';

/** One person's browser: its own cookies, its own link to the application, and a record of what went wrong in it. */
export class User {
  /** @type {import('playwright-core').BrowserContext} Its pages take paths: `page.goto('/')`. */
  context;
  /** @type {import('playwright-core').Page} The first tab. */
  page;
  /** Where this user reaches the application. */
  origin;
  /** Uncaught exceptions and breaches of the Content-Security-Policy, from every tab. */
  errors = [];
  /** The URLs that a tab asked for elsewhere than at the application. */
  strayRequests = [];
  #link;

  /**
   * @param {{ after: Function }} test The browser closes when it ends.
   * @param {{ port: number, origin: string }} app
   * @param {object} [options] Any others go to Playwright's `newContext`, such as `viewport` and `colorScheme`.
   * @param {boolean} [options.cuttable] Goes through a link that {@link cut} can break.
   * @param {string[]} [options.alsoVisits] Other origins that are not stray, such as a stand-in for a sign-in provider.
   */
  static async open(test, app, { cuttable = false, alsoVisits = [], ...options } = {}) {
    const user = new User();
    if (cuttable) user.#link = await Relay.open(test, app);
    user.origin = (user.#link ?? app).origin;
    user.context = await openContext({ baseURL: user.origin, ...options });
    test.after(() => user.context.close());
    user.#watch([user.origin, ...alsoVisits].map((origin) => new URL(origin).host));
    user.page = await user.context.newPage();
    return user;
  }

  /** Breaks every connection, and refuses new ones until {@link mend}. */
  cut() {
    assert.ok(this.#link, 'Open the user with { cuttable: true }');
    this.#link.goDown();
  }

  mend() {
    this.#link.isDown = false;
  }

  assertNothingWentWrong() {
    assert.deepEqual({ errors: this.errors, strayRequests: this.strayRequests }, { errors: [], strayRequests: [] });
  }

  #watch(hosts) {
    const note = (url) => {
      if (/^(http|ws)s?:/.test(url) && !hosts.includes(new URL(url).host)) this.strayRequests.push(url);
    };
    this.context.on('request', (request) => note(request.url()));
    this.context.on('page', (page) => page.on('websocket', (socket) => note(socket.url())));
    this.context.on('weberror', (failure) => this.errors.push(failure.error().stack || failure.error().message));
    this.context.on('console', (message) => /Content.Security.Policy/i.test(message.text()) && this.errors.push(message.text()));
  }
}
