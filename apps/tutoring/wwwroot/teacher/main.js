import { ChatPane } from '../common/chat-pane.js';
import { byId, setText } from '../common/dom.js';
import { CHATS_PER_TEACHER, counted } from '../common/model.js';
import { Session } from '../common/session.js';

/** @import { Chat, Standing, Tally } from '../common/model.js' */

/** @type {Map<string, ChatPane>} An ended chat stays until it is closed, or the next student is taken. */
const panes = new Map();
let openChats = 0;
let tally = { version: -1, waiting: 0 };

const session = await Session.open('teacher');
const refresh = session.followStanding(takeStanding, takeTally);

byId('claim').addEventListener('click', async () => {
  if (!canClaim()) return;
  for (const pane of panes.values()) if (pane.hasEnded) close(pane);
  await session.publish('/presence/claim_student', { teacherId: session.account.id });
  refresh();
});

/** @param {Standing} standing */
function takeStanding({ state, chats, tally: read }) {
  // A teacher is on duty while the page is open, also after being away for too long.
  if (state === null && !session.isSigningOut) session.announce('connect');

  openChats = chats.length;
  for (const pane of panes.values()) if (!chats.some((chat) => chat.id === pane.id)) pane.refresh();
  for (const chat of chats) if (!panes.has(chat.id)) open(chat);
  takeTally(read);
}

/** @param {Tally} next */
function takeTally(next) {
  if (next.version > tally.version) tally = next;
  // Not `disabled`, which would drop the keyboard's focus.
  byId('claim').ariaDisabled = String(!canClaim());
  setText(byId('summary'), `${counted(tally.waiting, 'student')} waiting · ${openChats} of ${CHATS_PER_TEACHER} chats`);
}

function canClaim() {
  return tally.waiting > 0 && openChats < CHATS_PER_TEACHER;
}

/** @param {Chat} chat */
function open(chat) {
  const pane = new ChatPane(session, chat, {
    label: 'End chat',
    end: () => session.publish(`/chat/${chat.id}/teacher/terminate`, { message: 'teacher is ending the chat.' }),
    close: () => close(pane),
  });
  panes.set(chat.id, pane);
  byId('chats').append(pane.element);
  if (document.activeElement === byId('claim')) pane.focus();
}

/** @param {ChatPane} pane */
function close(pane) {
  panes.delete(pane.id);
  pane.remove();
  byId('claim').focus();
}
