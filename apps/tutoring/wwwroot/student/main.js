import { ChatPane } from '../common/chat-pane.js';
import { byId, setText } from '../common/dom.js';
import { counted } from '../common/model.js';
import { Session } from '../common/session.js';
import { placeIn } from './place.js';

/** @import { Chat, Standing, Tally } from '../common/model.js' */

/** @type {Standing | undefined} */
let standing;
/** @type {Tally | undefined} The newest, whether it was read or broadcast. */
let tally;
/** @type {ChatPane | undefined} */
let pane;

const session = await Session.open('student');
// Keeps what was unsent when a chat ended, to offer it again in the next.
const draftKey = `draft ${session.account.id}`;
const refresh = session.followStanding(takeStanding, takeTally);

byId('join').addEventListener('click', () => session.announce('connect'));
byId('leave').addEventListener('click', () => session.announce('disconnect'));
if (session.isNew) session.announce('connect');

/** @param {Standing} read */
function takeStanding(read) {
  standing = read;
  showChat(read);
  takeTally(read.tally);
}

/** @param {Tally} next */
function takeTally(next) {
  if (!tally || next.version > tally.version) tally = next;
  if (!standing) return;

  const place = placeIn(standing, tally);
  if (standing.state === 'waiting' && place === null) refresh();
  else showLobby(standing, place, tally);
}

/** A chat that has ended stays in view, until the student is back in the queue. @param {Standing} standing */
function showChat({ state, chats: [chat] }) {
  if (pane && (state === 'waiting' || (chat && chat.id !== pane.id))) {
    sessionStorage.setItem(draftKey, pane.draft);
    pane.remove();
    pane = undefined;
  }
  if (pane) pane.refresh();
  else if (chat) openChat(chat);
}

/** @param {Chat} chat */
function openChat(chat) {
  pane = new ChatPane(session, chat, { label: 'Leave chat', end: () => session.announce('disconnect') });
  pane.draft = sessionStorage.getItem(draftKey) ?? '';
  sessionStorage.removeItem(draftKey);
  byId('page').append(pane.element);
  pane.focus();
}

/** @param {Standing} standing @param {number | null} place @param {Tally} tally */
function showLobby({ state, ticket }, place, { teachers }) {
  const [headline, detail] = place === null
    ? [state === 'finished' ? 'Anything else?' : 'You are not in the queue', 'Join the queue to talk to the next free teacher.']
    : [
      place === 1 ? 'You are next' : `You are number ${place.toLocaleString()} in the queue`,
      Number(ticket) < 0 ? 'Your teacher had to leave, so you are at the front.' : `${counted(teachers, 'teacher')} online`,
    ];

  byId('lobby').hidden = state === 'chatting';
  byId('join').hidden = state === 'waiting';
  byId('leave').hidden = state !== 'waiting';
  setText(byId('place'), place?.toLocaleString() ?? '');
  setText(byId('headline'), headline);
  setText(byId('detail'), detail);
}
