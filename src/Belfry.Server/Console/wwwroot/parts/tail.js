import { ApiError, listen, messageOf } from '../api.js';
import { fill, h, isolated, latestOnly, pause, setState, setText } from './dom.js';
import { count, plural } from './format.js';
import { messageItem } from './messages.js';

const MOST_ITEMS = 200;
const RETRY_MS = 1000;
const OPENING_MS = 3000;

/** The newest messages of a pattern as they arrive. It reconnects by itself, and marks each place where some are missing. */
export class Tail {
  /** @type {Promise<unknown>} Resolves once the latest pattern is being heard, has failed, or is clearly slow in opening. */
  settled = Promise.resolve();
  #newTry;
  #pattern = '';
  #isPaused = false;
  #received = 0;
  /** How many have been left out since the last that is shown. */
  #skipped = 0;
  #state = h('span', { class: 'state', role: 'status' });
  #counter = h('span', { class: 'muted' });
  #items = h('ol', { class: 'messages', 'aria-label': 'Messages, newest first', tabindex: 0 });
  #pauser = h('button', { type: 'button', onclick: () => this.#setPaused(!this.#isPaused) }, 'Pause');

  /** @param {AbortSignal} signal Ends it. */
  constructor(signal) {
    this.#newTry = latestOnly(signal);
    this.element = h('div', { class: 'tail' },
      h('div', { class: 'bar' },
        h('div', { class: 'progress' }, this.#state, this.#counter),
        this.#pauser,
        h('button', { type: 'button', onclick: () => this.#clear() }, 'Clear')),
      this.#items,
      h('p', { class: 'empty' }, 'Messages appear here as they are published.'));
  }

  /** @param {string} pattern */
  follow(pattern) {
    const signal = this.#newTry();
    this.#pattern = pattern;
    this.#clear();
    this.#setPaused(false);
    setState(this.#state, 'idle', 'Connecting');
    this.settled = Promise.race([new Promise((settle) => this.#run(pattern, signal, () => settle(null))), pause(OPENING_MS, signal)]);
  }

  /** @param {string} channel */
  covers(channel) {
    const [, prefix, stars] = /^(.*\/)(\*\*?)$/s.exec(this.#pattern) ?? [];
    return stars ? channel.startsWith(prefix) && (stars === '**' || !channel.includes('/', prefix.length)) : channel === this.#pattern;
  }

  /**
   * @param {string} pattern
   * @param {AbortSignal} signal
   * @param {() => void} settle
   */
  async #run(pattern, signal, settle) {
    for (let wasOpen = false; !signal.aborted; await pause(RETRY_MS, signal)) {
      try {
        const batches = await listen('tail', { channel: pattern }, signal);
        setState(this.#state, 'good', `Tailing ${isolated(pattern)}`);
        if (wasOpen) this.#add([noteOf('The link was down here, and messages may be missing')]);
        wasOpen = true;
        settle();
        for await (const batch of batches) if (!signal.aborted) this.#take(batch);
      } catch (error) {
        settle();
        if (!signal.aborted && error instanceof ApiError && error.status < 500) return setState(this.#state, 'bad', messageOf(error));
      }

      if (!signal.aborted) setState(this.#state, 'warn', 'Reconnecting');
    }
  }

  /** @param {{ skipped: number, rows: import('./messages.js').MessageRow[] }} batch */
  #take({ skipped, rows }) {
    this.#received += skipped + rows.length;
    this.#skipped += skipped + (this.#isPaused ? rows.length : 0);
    setText(this.#counter, plural(this.#received, 'message'));
    if (this.#isPaused) return;
    const time = new Date().toISOString();
    this.#add(rows.map((row) => messageItem(row, time)));
  }

  /** @param {HTMLElement[]} items Oldest first. */
  #add(items) {
    this.#items.prepend(...items.toReversed(), ...(this.#skipped ? [noteOf(`${count(this.#skipped)} not shown`)] : []));
    this.#skipped = 0;
    while (this.#items.childElementCount > MOST_ITEMS) this.#items.lastElementChild?.remove();
  }

  /** @param {boolean} isPaused */
  #setPaused(isPaused) {
    this.#isPaused = isPaused;
    setText(this.#pauser, isPaused ? 'Resume' : 'Pause');
    if (!isPaused) this.#add([]);
  }

  #clear() {
    this.#received = this.#skipped = 0;
    setText(this.#counter, '');
    fill(this.#items);
  }
}

/** @param {string} text */
const noteOf = (text) => h('li', { class: 'gap' }, text);
