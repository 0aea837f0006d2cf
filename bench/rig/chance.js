import { createHash } from 'node:crypto';

/** Seeded choices. Each actor has a stream of its own, so that its choices do not depend on how the actors interleave. */
export class Chance {
  #name;
  #draws = 0;

  /** @param {string | number} seed */
  constructor(seed) {
    this.#name = String(seed);
  }

  /** @param {string} actor */
  for(actor) {
    return new Chance(`${this.#name}/${actor}`);
  }

  /**
   * A whole number from `least` to `most`, both included.
   * @param {number} least
   * @param {number} most
   */
  between(least, most) {
    return least + (createHash('sha256').update(`${this.#name}#${this.#draws++}`).digest().readUInt32BE() % (most - least + 1));
  }

  /**
   * @template T
   * @param {readonly T[]} choices
   */
  pick(choices) {
    return choices[this.between(0, choices.length - 1)];
  }

  /**
   * @template T
   * @param {readonly T[]} items
   */
  shuffle(items) {
    const left = [...items];
    return items.map(() => left.splice(this.between(0, left.length - 1), 1)[0]);
  }
}
