const WHOLE = new Intl.NumberFormat('en', { maximumFractionDigits: 0 });
const TENTHS = new Intl.NumberFormat('en', { maximumFractionDigits: 1 });
const SHORT = new Intl.NumberFormat('en', { notation: 'compact', maximumFractionDigits: 1 });
const CLOCK = new Intl.DateTimeFormat('en', { timeStyle: 'medium', hourCycle: 'h23' });
const DAY = new Intl.DateTimeFormat('en', { dateStyle: 'medium' });

/** @typedef {(value: number) => string} Format */

/** @type {Format} */
export const count = (value) => (value < 10 ? TENTHS : WHOLE).format(value);

/** @type {Format} */
export const shortCount = (value) => SHORT.format(value);

/** @type {Format} */
export const percent = (share) => `${count(share * 100)}%`;

/** @type {Format} */
export const clock = (milliseconds) => CLOCK.format(milliseconds);

/** @type {Format} With the date, unless that is today's. */
export const moment = (milliseconds) =>
  (DAY.format(milliseconds) === DAY.format(Date.now()) ? clock(milliseconds) : `${DAY.format(milliseconds)}, ${clock(milliseconds)}`);

/** @type {Format} */
export function bytes(size) {
  const units = ['B', 'KB', 'MB', 'GB', 'TB'];
  const step = Math.min(Math.floor(Math.log10(Math.max(size, 1)) / 3), units.length - 1);
  return `${count(size / 1000 ** step)} ${units[step]}`;
}

/** @type {Format} */
export function duration(seconds) {
  const [minutes, hours, days] = [60, 3600, 86_400].map((unit) => Math.floor(seconds / unit));
  if (days > 0) return `${days} d ${hours % 24} h`;
  if (hours > 0) return `${hours} h ${minutes % 60} min`;
  return minutes > 0 ? `${minutes} min` : `${Math.max(0, Math.floor(seconds))} s`;
}

/**
 * @param {number} number
 * @param {string} noun
 */
export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? '' : 's'}`;

/**
 * What to say of an answer that leaves nodes out; nothing if it is whole.
 * @param {import('../api.js').Coverage} coverage
 */
export function omissions({ silent = [], isCutOff }) {
  if (isCutOff) return 'This node cannot reach Redis, so the other nodes are left out.';
  if (silent.length === 0) return '';
  return silent.length === 1
    ? `Node ${silent[0]} does not answer, and is left out.`
    : `Nodes ${silent.join(', ')} do not answer, and are left out.`;
}
