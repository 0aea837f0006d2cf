/**
 * @typedef {object} Schedule Decides whether a publish is still worth sending, and hears how each attempt went.
 * @property {Record<string, any>} message
 * @property {{ timeout: number, interval: number, attempts?: number, deadline?: number }} options
 * @property {number} attempts
 * @property {() => number} getTimeout
 * @property {() => number} getInterval
 * @property {() => boolean} isDeliverable
 * @property {() => void} send
 * @property {() => void} succeed
 * @property {() => void} fail
 * @property {() => void} abort
 */

/**
 * Not a class, because pages extend it with `Faye.Scheduler.apply(this, arguments)`.
 * @this {Schedule}
 * @param {Schedule['message']} message
 * @param {Schedule['options']} options
 */
function initialize(message, options) {
  Object.assign(this, { message, options, attempts: 0 });
}

/** @type {Partial<Schedule> & ThisType<Schedule>} */
const methods = {
  getTimeout() {
    return this.options.timeout;
  },
  getInterval() {
    return this.options.interval;
  },
  isDeliverable() {
    const { attempts = Infinity, deadline = Infinity } = this.options;
    return this.attempts < attempts && Date.now() <= deadline;
  },
  send() {
    this.attempts++;
  },
  succeed() {},
  fail() {},
  abort() {},
};
Object.assign(initialize.prototype, methods);

/** @type {new (message: Schedule['message'], options: Schedule['options']) => Schedule} */
export const Scheduler = /** @type {any} */ (initialize);
