import { h } from './dom.js';

/**
 * @template Row
 * @typedef {object} Column
 * @property {string} title
 * @property {(row: Row) => import('./dom.js').Child} cell
 * @property {'number' | 'text' | 'wide' | 'action'} [kind] Text may wrap, and so may a wide one, which has a line to itself on a phone.
 * An action's title is not shown.
 */

/**
 * @template Row
 * @param {string} name
 * @param {Column<Row>[]} columns
 * @param {HTMLTableSectionElement} body
 */
export const tableOf = (name, columns, body) => h('table', { 'aria-label': name },
  h('thead', {}, h('tr', {}, ...columns.map(({ title, kind }) => h('th', { scope: 'col', class: kind }, h('span', {}, title))))),
  body);

/**
 * On a phone a row becomes a card, in which each cell shows its own title.
 * @template Row
 * @param {Column<Row>[]} columns
 * @param {Row} row
 */
export const rowOf = (columns, row) =>
  h('tr', {}, ...columns.map(({ title, cell, kind }) => h('td', { class: kind, 'data-title': title }, cell(row))));
