import { Client } from '/faye/belfry.mjs';
import { isolate } from '/shared/user-text.js';
import { request } from './api.js';
import { byId, setText, showProblem } from './dom.js';
import { RECHECK_MS, refresher } from './refresher.js';
import { askToSignIn } from './sign-in.js';

/** @import { Account, Role, Standing, Tally } from './model.js' */

/** @type {Record<string, string>} */
const STATES = {
  idle: 'Connecting…',
  connecting: 'Connecting…',
  connected: 'Connected',
  reconnecting: 'Reconnecting…',
  closed: 'Disconnected',
};

/** Someone who has signed in, and their connection. It belongs to the tab, so it survives a reload and other tabs are other people. */
export class Session {
  isSigningOut = false;

  /** Signs in, unless this tab has already, and shows the page. @param {Role} role */
  static async open(role) {
    const saved = sessionStorage.getItem(role);
    const account = saved ? JSON.parse(saved) : await askToSignIn(role);
    sessionStorage.setItem(role, JSON.stringify(account));
    return new Session(account, !saved);
  }

  /** @param {Account} account @param {boolean} isNew Whether they have signed in just now. */
  constructor(account, isNew) {
    this.account = account;
    this.isNew = isNew;
    this.client = new Client(new URL('/faye', location.href).href, { token: account.token, retry: 2 });
    this.client.on('state', (/** @type {string} */ state, /** @type {unknown} */ error) => this.#showState(state, error));
    this.#showState(this.client.state);

    byId('who').textContent = isolate(account.name);
    byId('sign-out').addEventListener('click', () => this.#signOut());
    byId('sign-out').hidden = byId('page').hidden = false;
  }

  /** @param {string} path */
  get(path) {
    return request(path, { token: this.account.token });
  }

  /** @param {string} channel @param {object} data @param {{ deadline?: number }} [options] */
  async publish(channel, data, options) {
    try {
      await this.client.publish(channel, data, options);
      setText(byId('problem'), '');
    } catch (error) {
      showProblem(/** @type {Error} */ (error));
    }
  }

  /** @param {'connect' | 'disconnect'} verb @param {{ deadline?: number }} [options] */
  announce(verb, options) {
    const { role, id } = this.account;
    return this.publish(`/presence/${role}/${verb}`, { userId: id, role }, options);
  }

  /**
   * Subscribes, and calls `catchUp` each time that the subscription takes effect: at first, and after every lost link.
   * Reading what was missed only then leaves no moment uncovered.
   * @param {string} channel
   * @param {(data: any) => void} onMessage
   * @param {() => void} catchUp
   */
  follow(channel, onMessage, catchUp) {
    const subscription = this.client.subscribe(channel, onMessage);
    subscription.on('live', catchUp);
    return subscription;
  }

  /**
   * Reads this student's or teacher's standing whenever it may have changed.
   * @param {(standing: Standing) => void} onStanding
   * @param {(tally: Tally) => void} onTally
   * @returns {() => void} Reads it again.
   */
  followStanding(onStanding, onTally) {
    const { role, id } = this.account;
    let isChatting = false;
    const refresh = refresher(async () => {
      const standing = await this.get('/me');
      isChatting = standing.state === 'chatting';
      onStanding(standing);
    });
    // Not for those who wait: they may be thousands, and the tally tells them when their turn has come.
    setInterval(() => (role === 'teacher' || isChatting) && refresh(), RECHECK_MS);
    // The server holds a place and chats for as long as their owner listens on the first of these.
    this.follow(`/presence/new_chat/${role}/${id}`, () => {}, () => {});
    this.follow(`/presence/changed/${role}/${id}`, refresh, refresh);
    this.follow('/presence/queue', onTally, refresh);
    return refresh;
  }

  /** @param {string} state @param {unknown} [error] */
  #showState(state, error) {
    byId('connection').dataset.state = state;
    setText(byId('connection'), STATES[state]);
    // What went wrong while the server was away would contradict "Connected".
    if (state === 'connected') setText(byId('problem'), '');
    if (state === 'closed' && error) showProblem(new Error('Your sign-in is no longer valid. Sign out, and sign in again.'));
  }

  async #signOut() {
    const { role } = this.account;
    sessionStorage.removeItem(role);
    this.isSigningOut = true;
    if (role !== 'supervisor') await this.announce('disconnect', { deadline: 2 });
    location.reload();
  }
}
