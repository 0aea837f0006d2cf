import { h } from './dom.js';

/**
 * @typedef {object} Rule
 * @property {string} key Its place in the configuration.
 * @property {string} match
 * @property {string} subscribe
 * @property {string} publish
 * @property {string[]} options
 */

/** @param {Rule} rule */
export const optionsOf = ({ options }) =>
  options.length > 0 && h('span', { class: 'tags' }, ...options.map((option) => h('span', { class: 'tag' }, option)));

/** @param {Rule | null} rule */
export function ruleFacts(rule) {
  if (!rule) return h('p', { class: 'muted' }, 'No single rule covers it.');
  const facts = { [`Rule ${rule.key}`]: rule.match, Subscribe: rule.subscribe, Publish: rule.publish };
  return h('dl', { class: 'facts' }, ...Object.entries(facts).map(([term, text]) => h('div', {}, h('dt', {}, term), h('dd', {}, text))));
}
