import { guard } from '../errors.js';
import { rememberItself, seeThroughProxies } from './proxies.js';

/**
 * Events, under both Node's method names and Faye's.
 * @template {Record<string, any[]>} Events
 */
export class Emitter {
  static {
    seeThroughProxies(this);
  }

  /** @type {{ type: keyof Events, listener: Function, context?: unknown, once?: boolean }[]} */
  #entries = [];

  constructor() {
    rememberItself(this);
  }

  /**
   * @template {keyof Events} Type
   * @param {Type} type
   * @param {(...args: Events[Type]) => unknown} listener
   * @param {unknown} [context] The listener's `this`.
   */
  on(type, listener, context) {
    this.#entries = [...this.#entries, { type, listener, context }];
    return this;
  }

  /**
   * @template {keyof Events} Type
   * @param {Type} type
   * @param {(...args: Events[Type]) => unknown} listener
   */
  once(type, listener) {
    this.#entries = [...this.#entries, { type, listener, once: true }];
    return this;
  }

  /**
   * @param {keyof Events} type
   * @param {Function} [listener] All of that type, if none is named.
   * @param {unknown} [context]
   */
  off(type, listener, context) {
    this.#entries = this.#entries.filter(
      (entry) => entry.type !== type || (listener && (entry.listener !== listener || entry.context !== context)),
    );
    return this;
  }

  bind = this.on;
  addListener = this.on;
  unbind = this.off;
  removeListener = this.off;

  /** @param {keyof Events} [type] */
  removeAllListeners(type) {
    this.#entries = this.#entries.filter((entry) => type && entry.type !== type);
    return this;
  }

  /**
   * @template {keyof Events} Type
   * @param {Type} type
   * @param {Events[Type]} args
   * @returns {boolean} Whether anybody listened.
   */
  emit(type, ...args) {
    const entries = this.#entries.filter((entry) => entry.type === type);
    for (const entry of entries) {
      if (entry.once) this.#entries = this.#entries.filter((other) => other !== entry);
      guard(() => entry.listener.apply(entry.context ?? this, args));
    }
    return entries.length > 0;
  }
}
