import { fill, h, heading } from '../parts/dom.js';
import { count } from '../parts/format.js';
import { searchableList } from '../parts/list.js';
import { channelLink } from '../parts/messages.js';
import { linkTo, remember, withSlash } from '../routes.js';

/** @typedef {{ history: boolean, presence: boolean }} Keeps */

/** @type {import('../parts/table.js').Column<{ channel: string, subscribers: number, keeps: Keeps }>[]} */
const COLUMNS = [
  { title: 'Channel', kind: 'wide', cell: (row) => channelLink(row.channel) },
  { title: 'Subscribers', kind: 'number', cell: (row) => count(row.subscribers) },
  {
    title: 'Keeps',
    cell: ({ keeps }) => (keeps.history || keeps.presence) && h('span', { class: 'tags' },
      keeps.history && h('span', { class: 'tag' }, 'history'), keeps.presence && h('span', { class: 'tag' }, 'members')),
  },
  {
    title: 'Tail',
    kind: 'action',
    cell: ({ channel }) => h('a', { class: 'button', href: linkTo('playground', { channel }), 'aria-label': `Tail ${channel}` }, 'Tail'),
  },
];

/** @param {import('../main.js').Visit} visit */
export function channelsView({ query, signal }) {
  const byName = h('span');
  return h('div', { class: 'view' },
    heading('Channels'),
    h('p', { class: 'muted' }, 'The names and patterns that have subscribers. ', byName),
    searchableList({
      name: 'channels',
      route: 'channels',
      columns: COLUMNS,
      hint: 'Any part of a name',
      search: query.get('search') ?? '',
      onSearch(search) {
        remember({ search });

        // A channel may have history although nobody listens to it.
        if (search) fill(byName, 'Or open ', channelLink(withSlash(search)), ' by name.');
        else fill(byName, 'To open another, type its name.');
      },
      empty: 'No channel has a subscriber.',
      signal,
    }));
}
