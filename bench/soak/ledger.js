/** @typedef {{ kind: string, detail: string }} Problem */

/** Checks that one reader gets the numbers of each series once and in order, from zero. It keeps only what is amiss. */
export class Ledger {
  #reader;
  /** @type {Map<string, { next: number, skipped: Set<number> }>} */
  #series = new Map();
  /** @type {Problem[]} */
  #problems = [];

  /** @param {string} reader */
  constructor(reader) {
    this.#reader = reader;
  }

  /**
   * @param {string} name
   * @param {number} number
   */
  note(name, number) {
    const series = this.#series.get(name) ?? { next: 0, skipped: new Set() };
    this.#series.set(name, series);
    if (number < series.next) {
      this.#problems.push({ kind: series.skipped.delete(number) ? 'reordered' : 'repeated', detail: `${this.#reader}: ${number} of ${name}` });
      return;
    }
    while (series.next < number) series.skipped.add(series.next++);
    series.next++;
  }

  /** @param {Map<string, number>} sent The length of each series. */
  hasReached(sent) {
    return [...sent].every(([name, length]) => (this.#series.get(name)?.next ?? 0) >= length);
  }

  /**
   * @param {Map<string, number>} sent The length of each series.
   * @returns {Problem[]}
   */
  problems(sent) {
    const problems = [...this.#problems];
    for (const name of new Set([...sent.keys(), ...this.#series.keys()])) {
      const { next, skipped } = this.#series.get(name) ?? { next: 0, skipped: new Set() };
      const length = sent.get(name) ?? 0;
      const lost = skipped.size + Math.max(0, length - next);
      if (lost) problems.push({ kind: 'lost', detail: `${this.#reader}: ${lost} of ${name}, from ${[...skipped][0] ?? next}` });
      if (next > length) problems.push({ kind: 'invented', detail: `${this.#reader}: ${next - 1} of ${name}` });
    }
    return problems;
  }
}
