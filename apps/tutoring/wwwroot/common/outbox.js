import { element } from './dom.js';
import { bubble } from './transcript.js';

/** @typedef {{ message: string, key: string }} Unsent */

/**
 * Lines that have been typed, and not yet seen in the transcript. They survive a reload, and go out one at a time to keep
 * their order. Sending one again is safe, because the server stores a key only once.
 */
export class Outbox {
  element = element('div');
  #storageKey;
  #publish;
  /** @type {Unsent[]} */
  #unsent;

  /** @param {string} storageKey @param {(line: Unsent) => void} publish */
  constructor(storageKey, publish) {
    this.#storageKey = storageKey;
    this.#publish = publish;
    this.#unsent = JSON.parse(sessionStorage.getItem(storageKey) ?? '[]');
    this.#show('Sending…');
  }

  get isEmpty() {
    return this.#unsent.length === 0;
  }

  get messages() {
    return this.#unsent.map(({ message }) => message);
  }

  /** @param {string} message */
  add(message) {
    const key = crypto.getRandomValues(new BigUint64Array(1))[0].toString(36);
    this.#keep([...this.#unsent, { message, key }]);
    if (this.#unsent.length === 1) this.sendFirst();
  }

  /**
   * @param {{ key: string | null }[]} stored
   * @returns {boolean} Whether any of them was waiting here.
   */
  confirm(stored) {
    const left = this.#unsent.filter(({ key }) => !stored.some((line) => line.key === key));
    if (left.length === this.#unsent.length) return false;
    this.#keep(left);
    return true;
  }

  sendFirst() {
    if (!this.isEmpty) this.#publish(this.#unsent[0]);
  }

  /** The chat has ended. What is left stays in view, so that it can be copied. */
  giveUp() {
    sessionStorage.removeItem(this.#storageKey);
    this.#show('Not sent');
  }

  /** @param {Unsent[]} unsent */
  #keep(unsent) {
    this.#unsent = unsent;
    sessionStorage.setItem(this.#storageKey, JSON.stringify(unsent));
    this.#show('Sending…');
  }

  /** @param {string} caption */
  #show(caption) {
    this.element.replaceChildren(...this.#unsent.map(({ message }) => bubble('own unsent', message, caption)));
  }
}
