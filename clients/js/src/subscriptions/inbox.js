import { Deferred } from '../support/deferred.js';

/**
 * What waits for a `for await` loop.
 * @template T
 */
export class Inbox {
  /** @type {T[]} */
  #items = [];
  #changed = new Deferred();

  /** @type {{ error?: unknown } | undefined} */
  #end;

  get length() {
    return this.#items.length;
  }

  /** @param {T} item */
  add(item) {
    this.#items.push(item);
    this.#changed.resolve();
  }

  clear() {
    this.#items = [];
  }

  /** @param {unknown} [error] Thrown to the reader, after what is waiting. */
  end(error) {
    this.#end = { error };
    this.#changed.resolve();
  }

  /** @returns {AsyncGenerator<T, void, undefined>} */
  async *read() {
    for (;;) {
      while (this.#items.length > 0) yield /** @type {T} */ (this.#items.shift());
      if (this.#end?.error) throw this.#end.error;
      if (this.#end) return;
      await (this.#changed = new Deferred()).promise;
    }
  }
}
