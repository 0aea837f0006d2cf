import { get, messageOf } from '../api.js';
import { fill, h, heading } from '../parts/dom.js';
import { explainer } from '../parts/explainer.js';
import { channelName } from '../parts/messages.js';
import { optionsOf } from '../parts/rules.js';
import { rowOf, tableOf } from '../parts/table.js';

/** @typedef {import('../parts/rules.js').Rule} Rule */

/** @type {import('../parts/table.js').Column<Rule>[]} */
const COLUMNS = [
  {
    title: 'Match',
    kind: 'wide',
    cell: ({ match, key }) => h('div', {}, h('span', { class: 'name' }, ...channelName(match)), h('small', { class: 'id' }, key)),
  },
  { title: 'Subscribe', cell: (rule) => rule.subscribe },
  { title: 'Publish', cell: (rule) => rule.publish },
  { title: 'Options', kind: 'wide', cell: optionsOf },
];

/** @param {Rule[]} rules */
const listOf = (rules) => (rules.length > 0
  ? tableOf('rules', COLUMNS, h('tbody', {}, ...rules.map((rule) => rowOf(COLUMNS, rule))))
  : h('p', { class: 'empty' }, 'There are no rules. They go under ', h('code', {}, 'channels'), ' in the configuration.'));

/** @param {import('../main.js').Visit} visit */
export function rulesView({ query, signal }) {
  const warningList = h('ul', { class: 'warnings' });
  const warningSection = h('section', { hidden: true }, h('h2', {}, 'Warnings about the configuration'), warningList);
  const list = h('div', { class: 'card list' }, h('p', { class: 'empty' }, 'Loading…'));
  get('rules', {}, signal).then(
    (/** @type {{ rules: Rule[], warnings: string[] }} */ { rules, warnings }) => {
      fill(warningList, ...warnings.map((warning) => h('li', { class: 'notice' }, warning)));
      warningSection.hidden = warnings.length === 0;
      fill(list, listOf(rules));
    },
    (error) => fill(list, h('p', { class: 'empty', role: 'alert' }, `${messageOf(error)}.`)));

  return h('div', { class: 'view' },
    heading('Rules'),
    h('p', { class: 'muted' }, 'Who may use which channel, by the configuration of the node that serves this page.'),
    h('section', {}, h('h2', {}, 'What may a client do?'), explainer(query, signal)),
    warningSection,
    h('section', {}, h('h2', {}, 'The first rule that matches decides'), list));
}
