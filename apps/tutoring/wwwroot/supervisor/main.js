import { byId, element, setText } from '../common/dom.js';
import { nameOf } from '../common/model.js';
import { refresher } from '../common/refresher.js';
import { Session } from '../common/session.js';
import { PagedList } from './paged-list.js';
import { Reader, titleOf } from './reader.js';

/** @import { Attendee, Chat, Role, Tally } from '../common/model.js' */

const WHEN = new Intl.DateTimeFormat(undefined, { month: 'short', day: 'numeric', hour: 'numeric', minute: '2-digit' });

const session = await Session.open('supervisor');
const reader = new Reader(session);
const lists = [listPeople('teacher'), listPeople('student'), listChats('open-chats', true), listChats('ended-chats', false)];

const refresh = refresher(async () => {
  lists.forEach((list) => list.refresh());
  showFigures(await session.get('/tally'));
});
session.follow('/presence/queue', refresh, refresh);

/** @param {Tally} tally */
function showFigures({ teachers, waiting, chatting, chats }) {
  const figures = { 'teacher-count': teachers, 'waiting-count': waiting, 'open-count': chatting, 'ended-count': chats - chatting };
  for (const [id, figure] of Object.entries(figures)) setText(byId(id), figure.toLocaleString());
}

/** @param {Role} role @returns {PagedList<Attendee>} */
function listPeople(role) {
  return new PagedList(byId(`${role}s`), {
    read: (last) => session.get(`/${role}s${last ? `?after=${last.id}` : ''}`),
    render: (/** @type {Attendee} */ { id, name, state }) =>
      element('div', { className: 'row' }, element('span', {}, nameOf(role, id, name)), element('small', {}, state)),
  });
}

/** @param {string} id @param {boolean} open @returns {PagedList<Chat>} */
function listChats(id, open) {
  return new PagedList(byId(id), {
    read: (last) => session.get(`/chats?open=${open}${last ? `&before=${last.number}` : ''}`),
    render: (/** @type {Chat} */ chat) => element('button', { className: 'row', onclick: () => reader.show(chat) },
      element('span', {}, titleOf(chat)), element('small', {}, WHEN.format(chat.startedAt))),
  });
}
