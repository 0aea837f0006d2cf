import { setTimeout as delay } from 'node:timers/promises';
import { Ledger } from './ledger.js';

/** What the actors of a run share: the server, the books, and the word to stop. */
export class Stage {
  /** False once nothing more is to be sent. Readers stay until they have caught up. */
  isRunning = true;
  /** @type {import('./ledger.js').Problem[]} */
  problems = [];
  /** @type {Record<string, number>} */
  totals = {};
  /** @type {{ ledger: Ledger, sent: Map<string, number> }[]} */
  books = [];
  /** @type {Promise<unknown>[]} */
  #actors = [];
  /** @type {Set<() => void>} */
  #cuts = new Set();

  /**
   * @param {import('../rig/target.js').Target} target
   * @param {import('../rig/chance.js').Chance} chance
   */
  constructor(target, chance) {
    this.target = target;
    this.chance = chance;
  }

  /**
   * @param {string} reader
   * @param {Map<string, number>} sent What it must have had by the end.
   */
  ledger(reader, sent) {
    const ledger = new Ledger(reader);
    this.books.push({ ledger, sent });
    return ledger;
  }

  /**
   * @param {string} what
   * @param {number} [more]
   */
  tally(what, more = 1) {
    this.totals[what] = (this.totals[what] ?? 0) + more;
  }

  /**
   * Ends the run.
   * @param {string} actor
   * @param {unknown} error
   */
  fail(actor, error) {
    this.problems.push({ kind: 'error', detail: `${actor}: ${error instanceof Error ? error.message : error}` });
    this.isRunning = false;
  }

  /**
   * Opens a connection, which may end only by being cut. Nothing that it reads after that counts.
   * @template {{ cut(): void }} T
   * @param {string} actor
   * @param {(receiver: import('../rig/links.js').Receiver) => Promise<T>} open
   * @param {(message: any) => void} [receive]
   */
  async connect(actor, open, receive) {
    let isCut = false;
    const link = await open({ receive: (message) => isCut || receive?.(message), fail: (error) => isCut || this.fail(actor, error) });
    const cut = () => {
      isCut = true;
      this.#cuts.delete(cut);
      link.cut();
    };
    this.#cuts.add(cut);
    return { link, cut };
  }

  /**
   * Takes a step again and again while the run lasts.
   * @param {string} actor
   * @param {number} meanPauseMs
   * @param {(turn: number) => unknown} step
   */
  repeat(actor, meanPauseMs, step) {
    const chance = this.chance.for(actor);
    const act = async () => {
      for (let turn = 0; this.isRunning; turn++) {
        await step(turn);
        await delay(chance.between(0, 2 * meanPauseMs));
      }
    };
    this.#actors.push(act().catch((error) => this.fail(actor, error)));
  }

  async stopActors() {
    this.isRunning = false;
    const stuck = await Promise.race([Promise.all(this.#actors).then(() => false), delay(60_000, true, { ref: false })]);
    if (stuck) this.fail('the run', 'a request has had no answer for a minute');
  }

  cutAll() {
    this.#cuts.forEach((cut) => cut());
  }
}
