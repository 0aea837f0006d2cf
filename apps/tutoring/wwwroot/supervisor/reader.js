import { byId, setText } from '../common/dom.js';
import { ENDINGS, memberOf } from '../common/model.js';
import { refresher } from '../common/refresher.js';
import { Transcript } from '../common/transcript.js';

/** @import { Chat, Line } from '../common/model.js' */
/** @import { Session } from '../common/session.js' */

// A chat's channels are for its two members alone, so a supervisor reads the record.
const POLL_MS = 1000;

/** @param {Chat} chat */
export function titleOf(chat) {
  return `${memberOf(chat, 'teacher')} with ${memberOf(chat, 'student')}`;
}

/** Shows one transcript, and keeps up with it until its chat ends. */
export class Reader {
  #session;
  /** @type {{ chat: Chat, transcript: Transcript } | undefined} */
  #shown;
  #refresh = refresher(() => this.#load());

  /** @param {Session} session */
  constructor(session) {
    this.#session = session;
    setInterval(() => this.#shown?.chat.ending === null && this.#refresh(), POLL_MS);
  }

  /** @param {Chat} chat */
  show(chat) {
    this.#shown = { chat, transcript: new Transcript(chat, 'teacher', byId('transcript-lines')) };
    setText(byId('transcript-title'), titleOf(chat));
    byId('transcript-title').focus();
    this.#refresh();
  }

  async #load() {
    const shown = this.#shown;
    if (!shown) return;
    /** @type {{ chat: Chat, lines: Line[] }} */
    const { chat, lines } = await this.#session.get(`/chats/${shown.chat.id}?after=${shown.transcript.count}`);
    if (shown !== this.#shown) return;

    shown.chat = chat;
    setText(byId('transcript-note'), chat.ending ? ENDINGS[chat.ending] : 'In progress');
    shown.transcript.add(lines);
  }
}
