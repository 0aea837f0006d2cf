import { get, messageOf } from '../api.js';
import { LITERAL, fill, form, h, isolated, latestOnly, pause, setText } from './dom.js';
import { clock, count, omissions } from './format.js';
import { rowOf, tableOf } from './table.js';

const TYPING_MS = 200;

/**
 * @template Row
 * @typedef {object} ListOptions
 * @property {string} name What it lists, in the plural.
 * @property {string} route
 * @property {import('../routes.js').Parameters} [filter]
 * @property {number} [pageSize]
 * @property {import('./table.js').Column<Row>[]} columns
 * @property {string} hint What the search looks at.
 * @property {string} [search] What to search for at first.
 * @property {(search: string) => void} [onSearch]
 * @property {string} empty What to say if there is nothing, even without a search.
 * @property {AbortSignal} signal
 */

/**
 * A table that the server searches and pages. It changes only when asked to, so that no row moves from under the pointer.
 * @template Row
 * @param {ListOptions<Row>} options
 */
export function searchableList({ name, route, filter, pageSize = 50, columns, hint, search = '', onSearch, empty, signal }) {
  const input = h('input', { type: 'search', 'aria-label': `Search ${name}`, placeholder: hint, value: search, ...LITERAL });
  const body = h('tbody');
  const table = tableOf(name, columns, body);
  const nothing = h('p', { class: 'empty' }, 'Loading…');
  const problem = h('p', { class: 'notice', role: 'alert' });
  const summary = h('span', { role: 'status' });
  const previous = turner('Previous', () => load(starts.slice(0, -1)));
  const next = turner('Next', () => load([...starts, after ?? '']));
  const newTry = latestOnly(signal);
  /** The cursor of each page up to the one that is shown. */
  let starts = [''];
  /** @type {string | null} The cursor of the page after it. */
  let after = null;

  /**
   * @param {string[]} wanted
   * @param {number} [delay]
   */
  async function load(wanted, delay = 0) {
    const trying = newTry();
    await pause(delay, trying);
    if (trying.aborted) return;
    const text = input.value.trim();
    onSearch?.(text);
    table.ariaBusy = 'true';
    try {
      show(await get(route, { ...filter, search: text, after: wanted.at(-1), limit: pageSize }, trying), wanted, text);
    } catch (error) {
      if (trying.aborted) return;
      setText(problem, `${messageOf(error)}.`);
      setText(nothing, '');
    }

    table.ariaBusy = null;
  }

  /**
   * @param {{ rows: Row[], next: string | null, total?: number } & import('../api.js').Coverage} page
   * @param {string[]} cursors
   * @param {string} text
   */
  function show(page, cursors, text) {
    const { rows, total } = page;
    const before = (cursors.length - 1) * pageSize;
    const range = `${count(before + 1)}–${count(before + rows.length)}${total === undefined ? '' : ` of ${count(total)}`}`;
    const none = before > 0 ? `No more ${name}.` : text ? `No ${name} match “${isolated(text)}”.` : empty;
    [starts, after] = [cursors, page.next];
    fill(body, ...rows.map((row) => rowOf(columns, row)));
    table.hidden = rows.length === 0;
    setText(nothing, rows.length ? '' : none);
    setText(problem, omissions(page));
    setText(summary, `${rows.length ? range : 'None'}, at ${clock(Date.now())}`);
    previous.ariaDisabled = String(starts.length === 1);
    next.ariaDisabled = String(!after);
  }

  /** @param {number} [delay] */
  function startOver(delay) {
    [starts, after] = [[''], null];
    previous.ariaDisabled = next.ariaDisabled = 'true';
    load(starts, delay);
  }

  table.hidden = true;
  input.addEventListener('input', () => startOver(TYPING_MS));
  load(starts);
  return h('div', { class: 'card list' },
    form(startOver, { class: 'bar', role: 'search' }, input, h('button', { type: 'button', onclick: () => load(starts) }, 'Refresh')),
    problem, table, nothing,
    h('div', { class: 'bar pages' }, summary, previous, next));
}

/**
 * A button that turns the page. It is never `disabled`, which would drop the keyboard's focus on reaching the last one.
 * @param {string} text
 * @param {() => unknown} turn
 */
function turner(text, turn) {
  const button = h('button', { type: 'button', 'aria-disabled': 'true' }, text);
  button.addEventListener('click', () => button.ariaDisabled === 'true' || turn());
  return button;
}
