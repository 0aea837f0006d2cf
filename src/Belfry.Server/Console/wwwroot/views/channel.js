import { get, messageOf } from '../api.js';
import { fill, h, heading, latestOnly, setText } from '../parts/dom.js';
import { count } from '../parts/format.js';
import { searchableList } from '../parts/list.js';
import { channelName, excerptOf, messageItem, userLink } from '../parts/messages.js';
import { ruleFacts } from '../parts/rules.js';
import { linkTo, withSlash } from '../routes.js';

/** @type {import('../parts/table.js').Column<{ user: string, isAnonymous: boolean, info: import('../parts/messages.js').Excerpt }>[]} */
const MEMBER_COLUMNS = [
  {
    title: 'User',
    kind: 'wide',
    cell: ({ user, isAnonymous }) => (isAnonymous
      ? h('a', { class: 'name', href: linkTo('connections', { search: user.replace('anonymous:', '') }) }, user)
      : userLink(user)),
  },
  { title: 'Info', kind: 'wide', cell: ({ info }) => info.text !== 'null' && excerptOf(info) },
];

/** @param {import('../main.js').Visit} visit */
export function channelView({ query, signal }) {
  const channel = withSlash(query.get('channel') ?? '');
  const details = h('div', { class: 'view' });
  get('rule', { channel }, signal).then(
    ({ rule, keeps }) => fill(details,
      ruleFacts(rule),
      h('div', { class: 'halves' },
        h('section', {}, h('h2', {}, 'Members'), keeps.presence
          ? membersOf(channel, signal)
          : lacking('Members are kept for a single channel whose rule has ', 'presence')),
        h('section', {}, h('h2', {}, 'History'), keeps.history
          ? historyOf(channel, signal)
          : lacking('Messages are kept for channels, within one namespace, whose rule has ', 'history')))),
    (error) => fill(details, h('p', { class: 'notice', role: 'alert' }, `${messageOf(error)}.`)));

  return h('div', { class: 'view' },
    heading(h('span', { class: 'name' }, ...channelName(channel)),
      h('div', { class: 'choices' },
        h('a', { class: 'button', href: linkTo('rules', { channel }) }, 'Explain'),
        h('a', { class: 'button', href: linkTo('connections', { channel }) }, 'Subscribers'),
        h('a', { class: 'button', href: linkTo('playground', { channel }) }, 'Tail'))),
    details);
}

/**
 * @param {string} words
 * @param {string} key
 */
const lacking = (words, key) => h('p', { class: 'card empty' }, words, h('code', {}, key), '.');

/**
 * @param {string} channel
 * @param {AbortSignal} signal
 */
const membersOf = (channel, signal) => searchableList({
  name: 'members',
  route: 'members',
  filter: { channel },
  pageSize: 10,
  columns: MEMBER_COLUMNS,
  hint: 'Any part of a user’s id',
  empty: 'Nobody is here.',
  signal,
});

/**
 * @param {string} channel
 * @param {AbortSignal} signal
 */
function historyOf(channel, signal) {
  const limit = h('select', { 'aria-label': 'How much history', onchange: load },
    ...[10, 100, 1000].map((value) => h('option', { value }, `The newest ${count(value)}`)));
  const messages = h('ol', { class: 'messages', 'aria-label': 'History, newest first' });
  const nothing = h('p', { class: 'empty', role: 'status' }, 'Loading…');
  const problem = h('p', { class: 'notice', role: 'alert' });
  const newTry = latestOnly(signal);

  async function load() {
    const trying = newTry();
    try {
      /** @type {{ rows: import('../parts/messages.js').MessageRow[] }} */
      const { rows } = await get('history', { channel, limit: limit.value }, trying);
      fill(messages, ...rows.map((row) => messageItem(row)));
      setText(nothing, rows.length ? '' : 'No message is kept just now.');
      setText(problem, '');
    } catch (error) {
      if (trying.aborted) return;
      setText(nothing, '');
      setText(problem, `${messageOf(error)}.`);
    }
  }

  load();
  return h('div', { class: 'card list' },
    h('div', { class: 'bar' }, limit, h('button', { type: 'button', onclick: load }, 'Refresh')), problem, messages, nothing);
}
