import { element } from '../common/dom.js';
import { refresher } from '../common/refresher.js';

const PAGE_SIZE = 50;

/**
 * One page at a time of a list that keeps changing.
 * @template Item
 */
export class PagedList {
  refresh = refresher(() => this.#load());

  #source;
  /** @type {Item[]} The last item of each page before this one. */
  #passed = [];
  /** @type {Item[]} */
  #items = [];
  /** @type {Map<string, HTMLElement>} By the item's JSON. */
  #rows = new Map();
  #list = element('ul');
  #previous = element('button', { className: 'quiet', hidden: true }, 'Previous');
  #next = element('button', { className: 'quiet', hidden: true }, 'Next');

  /**
   * @param {HTMLElement} parent
   * @param {{ read: (after?: Item) => Promise<Item[]>, render: (item: Item) => HTMLElement }} source
   */
  constructor(parent, source) {
    this.#source = source;
    parent.append(this.#list, element('nav', { ariaLabel: `Pages of ${parent.ariaLabel}` }, this.#previous, this.#next));
    this.#previous.addEventListener('click', () => this.#turnTo(this.#passed.slice(0, -1)));
    this.#next.addEventListener('click', () => this.#turnTo([...this.#passed, ...this.#items.splice(0).slice(-1)]));
  }

  /** @param {Item[]} passed */
  #turnTo(passed) {
    this.#passed = passed;
    this.#list.scrollTop = 0;
    this.refresh();
  }

  async #load() {
    this.#items = await this.#source.read(this.#passed.at(-1));
    this.#previous.hidden = this.#passed.length === 0;
    this.#next.hidden = this.#items.length < PAGE_SIZE;

    // A row that has not changed is left where it is, and so keeps the keyboard's focus.
    const rows = new Map(this.#items.map((item) => {
      const key = JSON.stringify(item);
      return [key, this.#rows.get(key) ?? element('li', {}, this.#source.render(item))];
    }));
    for (const [key, row] of this.#rows) if (!rows.has(key)) row.remove();
    [...rows.values()].forEach((row, index) => row.isConnected || this.#list.insertBefore(row, this.#list.children[index] ?? null));
    this.#rows = rows;
  }
}
