import { h, heading } from '../parts/dom.js';
import { count } from '../parts/format.js';
import { searchableList } from '../parts/list.js';
import { channelName, timeOf, userLink } from '../parts/messages.js';
import { linkTo, remember } from '../routes.js';

/** @typedef {{ at: string, count: number, user: string | null, channel: string | null, code: number, cause: string }} Refusal */

/** @type {import('../parts/table.js').Column<Refusal>[]} */
const COLUMNS = [
  { title: 'Cause', kind: 'wide', cell: ({ code, cause }) => h('div', { class: 'cause' }, h('span', { class: 'tag' }, `${code}`), h('p', {}, cause)) },
  { title: 'Channel', kind: 'wide', cell: ({ channel }) => channel !== null && h('span', { class: 'name' }, ...channelName(channel)) },
  { title: 'User', kind: 'text', cell: ({ user }) => (user === null ? '–' : userLink(user)) },
  { title: 'Last at', cell: ({ at }) => timeOf(at) },
  { title: 'Times', kind: 'number', cell: (row) => count(row.count) },
  {
    title: 'Explain',
    kind: 'action',

    // Without the token that was refused, the answer would be about another client.
    cell: ({ channel, user, code }) => channel !== null && code !== 401
      && h('a', { class: 'button', href: linkTo('rules', { channel, user }) }, 'Explain'),
  },
];

/** @param {import('../main.js').Visit} visit */
export function refusalsView({ query, signal }) {
  return h('div', { class: 'view' },
    heading('Refusals'),
    h('p', { class: 'muted' }, 'The latest requests that any node has turned down, newest first. Repeats share a row.'),
    searchableList({
      name: 'refusals',
      route: 'refusals',
      columns: COLUMNS,
      hint: 'User, channel, code or cause',
      search: query.get('search') ?? '',
      onSearch: (search) => remember({ search }),
      empty: 'No running node has refused a request.',
      signal,
    }));
}
