import { keepingFocus } from './edits.js';
import { morph, morphChildren } from './morph.js';

/** @typedef {{ type: 'created' | 'updated', id: string, html: string } | { type: 'removed', id: string }} Change */

// A change is overtaken by moments, so only the latest few thousand absent records can matter.
const MOST_REMEMBERED = 5000;

/**
 * An element whose children are records. Changes may come twice, and in another order than they were stored in, so each
 * is weighed against what is known of its record.
 */
export class Region {
  #element;

  /** @type {Map<string, Element | 'removed'>} The newest that has been heard of records that are not shown. */
  #absent = new Map();

  /** @param {HTMLElement} element */
  constructor(element) {
    this.#element = element;
    this.channel = element.dataset.liveChannel ?? '';
    this.signature = element.dataset.liveSignature;
    this.position = element.dataset.livePosition;
  }

  /** @param {Document} page */
  static allIn(page) {
    return [...page.querySelectorAll('[data-live-channel]')].map((element) => new Region(/** @type {HTMLElement} */ (element)));
  }

  /** @param {Change} change */
  apply(change) {
    const shown = [...this.#element.children].find((child) => child.getAttribute('data-live-id') === change.id);
    if (change.type === 'removed') {
      if (shown) this.#element.removeChild(shown);
      return this.#remember(change.id, 'removed');
    }

    const known = shown ?? this.#absent.get(change.id);
    if (known === 'removed') return;
    const arrived = parse(change.html);
    const newest = known && numberOf(known, 'version') > numberOf(arrived, 'version') ? known : arrived;

    if (!shown && change.type === 'updated') this.#remember(change.id, newest);
    else if (!shown) this.#add(change.id, newest);
    else if (newest !== shown) keepingFocus(() => this.#place(morph(shown, newest)));
  }

  /** @param {Region} [fresh] The same region in a newer copy of the page, unless that no longer has it. */
  replaceWith(fresh) {
    [this.signature, this.position] = [fresh?.signature, fresh?.position];
    morphChildren(this.#element, fresh ? [...fresh.#element.children] : []);
  }

  /**
   * @param {string} id
   * @param {Element} record
   */
  #add(id, record) {
    this.#absent.delete(id);
    this.#place(record);
    const limit = Number(this.#element.dataset.liveLimit ?? Infinity);
    [...this.#element.children].slice(limit).forEach((child) => this.#element.removeChild(child));
  }

  /**
   * Leaves a record alone if it is in order, since moving it resets its scrolling and animations.
   * @param {Element} record
   */
  #place(record) {
    const order = numberOf(record, 'order');
    const { previousElementSibling: before, nextElementSibling: after } = record;
    const isInOrder = !(before && numberOf(before, 'order') > order) && !(after && numberOf(after, 'order') < order);
    if (record.parentNode === this.#element && isInOrder) return;
    this.#element.insertBefore(record, [...this.#element.children].find((child) => numberOf(child, 'order') > order) ?? null);
  }

  /**
   * @param {string} id
   * @param {Element | 'removed'} state
   */
  #remember(id, state) {
    this.#absent.delete(id);
    this.#absent.set(id, state);
    const [oldest] = this.#absent.keys();
    if (this.#absent.size > MOST_REMEMBERED) this.#absent.delete(oldest);
  }
}

/**
 * They are 64-bit, such as ticks, which a Number would round.
 * @param {Element} record
 * @param {'version' | 'order'} name
 */
function numberOf(record, name) {
  return BigInt(record.getAttribute(`data-live-${name}`) ?? 0);
}

/** @param {string} html */
function parse(html) {
  const { content } = Object.assign(document.createElement('template'), { innerHTML: html });
  if (content.children.length !== 1) throw new Error(`A live view must render one root element, not ${content.children.length}`);
  return content.removeChild(content.children[0]);
}
