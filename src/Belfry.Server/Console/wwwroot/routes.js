// The view and its filters are in the fragment, so that a reload, the back button and a pasted link all work.

/** @typedef {Record<string, string | number | null | undefined>} Parameters Empty ones are left out. */

/** @param {Parameters} parameters */
export function queryOf(parameters) {
  const query = new URLSearchParams(Object.entries(parameters).flatMap(([name, value]) => (value ? [[name, String(value)]] : [])));
  return query.size ? `?${query}` : '';
}

/**
 * @param {string} view
 * @param {Parameters} [parameters]
 */
export const linkTo = (view, parameters = {}) => `#/${view}${queryOf(parameters)}`;

export function currentRoute() {
  const [name, ...query] = location.hash.slice(2).split('?');
  return { name, query: new URLSearchParams(query.join('?')) };
}

/**
 * Notes a change within the view, without opening it anew.
 * @param {Parameters} changes
 */
export function remember(changes) {
  const { name, query } = currentRoute();
  history.replaceState(null, '', linkTo(name, { ...Object.fromEntries(query), ...changes }));
}

/**
 * A channel as the server spells it.
 * @param {string} name
 */
export const withSlash = (name) => (name.startsWith('/') ? name : `/${name}`);
