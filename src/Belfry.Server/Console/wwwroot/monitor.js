import { get, messageOf } from './api.js';
import { pause } from './parts/dom.js';

/**
 * @typedef {object} Figures One node's answer. Its counts run from its start, and its times are in seconds.
 * @property {string} id
 * @property {string} host
 * @property {string[]} urls
 * @property {string} version
 * @property {boolean} isStopping
 * @property {number} uptime
 * @property {number} clock
 * @property {number} connections
 * @property {number} messagesIn
 * @property {number} messagesOut
 * @property {number} slowClients
 * @property {number} memory
 * @property {number} cpu
 */

/** @typedef {'connections' | 'messagesIn' | 'messagesOut' | 'slowClients' | 'memory' | 'cpu'} Measure */
/** @typedef {Partial<Record<Measure, number>>} Reading A rate is missing until there are two answers to make it from. */
/** @typedef {Reading & { at: number }} Sample */

/**
 * @typedef {object} NodeStatus
 * @property {string} id
 * @property {'up' | 'stopping' | 'silent' | 'unknown' | 'gone'} state
 * @property {number} listedAt When the cluster last counted it.
 * @property {Reading} reading Empty unless it has just answered.
 * @property {Figures} [figures] The last that it gave.
 */

export const WINDOW_MS = 5 * 60_000;
const EVERY_MS = 1000;

/** Asks for the nodes' figures while the page is in sight, and keeps the last minutes. Raises `change` after each try. */
export class Monitor extends EventTarget {
  /** @type {Sample[]} The cluster's totals, oldest first. One without any stands for a try that failed. */
  samples = [];
  /** Why the last try failed, if it did. */
  problem = '';
  isCutOff = false;
  /** @type {Map<string, NodeStatus>} */
  #nodes = new Map();
  #stopping = new AbortController();

  constructor() {
    super();
    this.#run(this.#stopping.signal);
  }

  get nodes() {
    return [...this.#nodes.values()].sort((a, b) => a.id.localeCompare(b.id));
  }

  stop() {
    this.#stopping.abort();
  }

  /** @param {AbortSignal} signal */
  async #run(signal) {
    while (!signal.aborted) {
      await Promise.all([document.hidden || this.#poll(signal), pause(EVERY_MS, signal)]);
    }
  }

  /** @param {AbortSignal} signal */
  async #poll(signal) {
    try {
      this.#take(await get('nodes', {}, signal), Date.now());
      this.problem = '';
    } catch (error) {
      this.problem = messageOf(error);
      for (const node of this.#nodes.values()) if (node.state !== 'gone') Object.assign(node, { state: 'unknown', reading: {} });
      this.#keep({ at: Date.now() });
    }

    if (!signal.aborted) this.dispatchEvent(new Event('change'));
  }

  /**
   * @param {{ nodes: Figures[], silent: string[], isCutOff: boolean }} answer
   * @param {number} at
   */
  #take({ nodes, silent, isCutOff }, at) {
    this.isCutOff = isCutOff;

    // A node that has left stays in the list for as long as the charts show what it did.
    for (const node of this.#nodes.values()) {
      Object.assign(node, { state: isCutOff && node.state !== 'gone' ? 'unknown' : 'gone', reading: {} });
      if (at - node.listedAt > WINDOW_MS) this.#nodes.delete(node.id);
    }

    for (const id of silent) this.#nodes.set(id, { ...this.#nodes.get(id), id, state: 'silent', listedAt: at, reading: {} });

    /** @type {Reading} */
    const total = {};
    for (const figures of nodes) {
      const reading = readingOf(figures, this.#nodes.get(figures.id)?.figures);
      this.#nodes.set(figures.id, { id: figures.id, state: figures.isStopping ? 'stopping' : 'up', listedAt: at, reading, figures });
      for (const [measure, value] of /** @type {[Measure, number][]} */ (Object.entries(reading))) {
        total[measure] = (total[measure] ?? 0) + value;
      }
    }

    this.#keep({ ...total, at });
  }

  /** @param {Sample} newest */
  #keep(newest) {
    this.samples = [...this.samples.filter((sample) => newest.at - sample.at <= WINDOW_MS), newest];
  }
}

/**
 * Rates are made node by node, so that one which joins or leaves with its whole count is not taken for a rush.
 * @param {Figures} now
 * @param {Figures} [before]
 * @returns {Reading}
 */
function readingOf(now, before) {
  const levels = { connections: now.connections, memory: now.memory };
  const seconds = now.clock - (before?.clock ?? 0);
  if (!before || seconds <= 0 || seconds * 1000 > WINDOW_MS) return levels;
  return {
    ...levels,
    messagesIn: (now.messagesIn - before.messagesIn) / seconds,
    messagesOut: (now.messagesOut - before.messagesOut) / seconds,
    cpu: (now.cpu - before.cpu) / seconds,
    slowClients: now.slowClients - before.slowClients,
  };
}
