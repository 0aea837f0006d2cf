/** @typedef {string | number | boolean | null} Scalar */
/** @typedef {Record<string, Scalar | Scalar[]>} Filter Every named field of a message's data must have one of its values. */

/**
 * The channel's name, and every pattern that matches it.
 * @param {string} channel
 */
function patternsMatching(channel) {
  const patterns = [];
  for (let slash = channel.indexOf('/'); slash >= 0; slash = channel.indexOf('/', slash + 1)) {
    patterns.push(`${channel.slice(0, slash)}/**`);
  }
  return [...patterns, `${channel.slice(0, channel.lastIndexOf('/'))}/*`, channel];
}

/**
 * The patterns that a live delivery is for. Where a channel has several spellings, the server sends a copy under each
 * that is subscribed to, and a wildcard that matches them all must take only the first.
 * @param {string} channel
 * @param {unknown} heardAs The names under which the same message has just come.
 */
export function patternsServed(channel, heardAs) {
  if (!Array.isArray(heardAs)) return patternsMatching(channel);
  const served = heardAs.map(String).flatMap(patternsMatching);
  return patternsMatching(channel).filter((pattern) => !served.includes(pattern));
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
