import { messageOf, post } from '../api.js';
import { h, heading, setText } from '../parts/dom.js';
import { count, duration, omissions } from '../parts/format.js';
import { searchableList } from '../parts/list.js';
import { channelLink, userLink } from '../parts/messages.js';
import { linkTo, remember } from '../routes.js';

/**
 * @typedef {object} Connection
 * @property {string} id
 * @property {string} node
 * @property {string | null} user
 * @property {string} door Its protocol.
 * @property {string | null} transport
 * @property {string | null} address
 * @property {string} openedAt
 * @property {string[]} channels The first few.
 * @property {number} channelCount
 */

/** @type {import('../parts/table.js').Column<Connection>[]} */
const COLUMNS = [
  {
    title: 'User',
    kind: 'wide',
    cell: ({ user, id }) => h('div', {}, user === null ? 'Anonymous' : userLink(user), h('small', { class: 'id' }, id)),
  },
  {
    title: 'Subscriptions',
    kind: 'wide',
    cell: ({ channels, channelCount }) => channelCount > 0 && h('span', { class: 'tags' },
      ...channels.map(channelLink),
      channelCount > channels.length && h('span', { class: 'muted' }, `and ${count(channelCount - channels.length)} more`)),
  },
  { title: 'Protocol', cell: (row) => h('span', { class: 'tag' }, row.door) },
  { title: 'Transport', cell: (row) => row.transport ?? '–' },
  { title: 'Address', cell: (row) => row.address },
  { title: 'Node', cell: (row) => h('span', { class: 'id' }, row.node) },
  {
    title: 'Open for',
    kind: 'number',
    cell: ({ openedAt }) => h('time', { datetime: openedAt, title: new Date(openedAt).toLocaleString() },
      duration((Date.now() - Date.parse(openedAt)) / 1000)),
  },
  {
    title: 'Disconnect',
    kind: 'action',
    cell(connection) {
      const button = h('button', { type: 'button', class: 'danger' }, 'Disconnect');
      button.addEventListener('click', () => button.ariaDisabled === 'true' || confirmDisconnect(connection, button));
      return button;
    },
  },
];

/**
 * @param {Connection} connection
 * @param {HTMLButtonElement} button Stays in its row, to keep the keyboard's place and to show the outcome.
 */
function confirmDisconnect({ id, user }, button) {
  const problem = h('p', { class: 'notice', role: 'alert' });
  /** @type {HTMLDialogElement} */
  const dialog = h('dialog', { class: 'card', 'aria-labelledby': 'question', onclose: () => dialog.remove() },
    h('h2', { id: 'question' }, 'Disconnect this client?'),
    h('p', {}, 'This ends connection ', h('code', {}, id), user !== null && ' of ', user !== null && h('code', {}, user), '.'),
    h('p', { class: 'muted' }, 'The client is not banned, and may connect again.'),
    problem,
    h('div', { class: 'choices' },
      h('button', { type: 'button', autofocus: true, onclick: () => dialog.close() }, 'Cancel'),
      h('button', { type: 'button', class: 'primary danger', onclick: disconnect }, 'Disconnect')));

  async function disconnect() {
    try {
      const answer = await post('disconnect', { id });
      if (!answer.isEnded && omissions(answer)) return setText(problem, `It may still be connected. ${omissions(answer)}`);

      // A double click's second answer finds it gone.
      if (button.ariaDisabled !== 'true' || answer.isEnded) setText(button, answer.isEnded ? 'Disconnected' : 'Already gone');
      button.ariaDisabled = 'true';
      button.closest('tr')?.classList.add('ended');
      dialog.close();
    } catch (error) {
      setText(problem, `${messageOf(error)}.`);
    }
  }

  // Within the view, so that it goes when that does.
  button.closest('.view')?.append(dialog);
  dialog.showModal();
}

/** @param {import('../main.js').Visit} visit */
export function connectionsView({ query, signal }) {
  const filter = { user: query.get('user'), channel: query.get('channel') };
  const isFiltered = Boolean(filter.user || filter.channel);
  return h('div', { class: 'view' },
    heading('Connections'),
    h('p', { class: 'muted' },
      isFiltered ? 'Only those' : 'The clients of all nodes, newest first',
      filter.user && h('span', {}, ' of ', h('code', {}, filter.user)),
      filter.channel && h('span', {}, ' that subscribe to ', h('code', {}, filter.channel)),
      '. ',
      isFiltered && h('a', { href: linkTo('connections') }, 'Show all')),
    searchableList({
      name: 'connections',
      route: 'connections',
      filter,
      columns: COLUMNS,
      hint: 'User, channel, address, protocol, transport, node or id',
      search: query.get('search') ?? '',
      onSearch: (search) => remember({ search }),
      empty: isFiltered ? 'There is no such connection.' : 'No client is connected.',
      signal,
    }));
}
