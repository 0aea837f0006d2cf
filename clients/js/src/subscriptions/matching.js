/** @typedef {string | number | boolean | null} Scalar */
/** @typedef {Record<string, Scalar | Scalar[]>} Filter Every named field of a message's data must have one of its values. */

/**
 * The channel's name, and every pattern that matches it.
 * @param {string} channel
 */
export function patternsMatching(channel) {
  const patterns = [];
  for (let slash = channel.indexOf('/'); slash >= 0; slash = channel.indexOf('/', slash + 1)) {
    patterns.push(`${channel.slice(0, slash)}/**`);
  }
  return [...patterns, `${channel.slice(0, channel.lastIndexOf('/'))}/*`, channel];
}

/**
 * The server filters too, but sends one copy for all of a session's subscriptions.
 * @param {Filter | undefined} filter
 * @param {any} data
 */
export function passes(filter, data) {
  return !filter || Object.entries(filter).every(([field, values]) => [values].flat().includes(data?.[field]));
}

/**
 * Whether whoever has reached one position has reached the other too.
 * @param {string | undefined} reached
 * @param {string} position
 */
export function covers(reached, position) {
  const [epoch, count] = position.split('-');
  return Boolean(reached?.startsWith(`${epoch}-`)) && Number(reached?.slice(epoch.length + 1)) >= Number(count);
}
