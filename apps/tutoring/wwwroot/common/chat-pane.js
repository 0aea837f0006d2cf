import { element, setText } from './dom.js';
import { ENDINGS, MAX_LINE_LENGTH, memberOf } from './model.js';
import { Outbox } from './outbox.js';
import { RECHECK_MS, refresher } from './refresher.js';
import { Transcript } from './transcript.js';

/** @import { Chat, Line } from './model.js' */
/** @import { Session } from './session.js' */

/** One side of a chat: its transcript, a box to type in, and a button to end it. */
export class ChatPane {
  hasEnded = false;
  /** Reads what has been missed, and sends what has not been confirmed. */
  refresh = refresher(() => this.#catchUp());

  #session;
  #chat;
  #transcript;
  #outbox;
  #subscription;
  #canClose;
  #recheck = setInterval(this.refresh, RECHECK_MS);
  #lines = element('div', { className: 'lines', role: 'log', ariaLabel: 'Messages', tabIndex: 0 });
  #input = element('textarea', { rows: 1, dir: 'auto', placeholder: 'Message', enterKeyHint: 'send' });
  #form = element('form', {}, this.#input, element('button', {}, 'Send'));
  #note = element('p', { className: 'note', role: 'status' });
  #tooLong = element('p', { className: 'problem', role: 'alert' });
  #action = element('button', { className: 'quiet' });
  /** @type {(() => void) | undefined} */
  #onceSent;

  /**
   * @param {Session} session
   * @param {Chat} chat
   * @param {{ label: string, end: () => void, close?: () => void }} action What the button says, and does before and after the end.
   */
  constructor(session, chat, { label, end, close }) {
    const { role, id } = session.account;
    const partner = memberOf(chat, role === 'teacher' ? 'student' : 'teacher');
    this.#session = session;
    this.#chat = chat;
    this.#transcript = new Transcript(chat, role, this.#lines);
    this.#outbox = new Outbox(`unsent ${role} ${chat.id}`, (line) => session.publish(`/chat/${chat.id}/${role}/send`, line));
    this.#lines.append(this.#outbox.element);
    this.element = element('section', { className: 'card chat', ariaLabel: `Chat with ${partner}` },
      element('header', {}, element('h2', {}, partner), this.#action), this.#lines, this.#note, this.#tooLong, this.#form);

    // Another chat, or a phone's keyboard, would otherwise push the latest line out of view.
    new ResizeObserver(() => this.#showLatest()).observe(this.#lines);

    this.#canClose = Boolean(close);
    this.#action.textContent = label;
    this.#action.addEventListener('click', () => (this.hasEnded ? close?.() : this.#whenAllIsSent(end)));
    this.#input.ariaLabel = `Message to ${partner}`;
    this.#input.addEventListener('keydown', (event) => event.key === 'Enter' && !event.shiftKey && !event.isComposing && this.#send(event));
    this.#input.addEventListener('input', () => this.#checkLength());
    this.#form.addEventListener('submit', (event) => this.#send(event));

    this.#subscription = session.follow(`/chat/${chat.id}/lines`, (line) => this.#receive(line), () => {
      session.publish(`/chat/${chat.id}/${role}/joined`, { userId: id });
      this.refresh();
    });
  }

  get id() {
    return this.#chat.id;
  }

  /** What has been typed and is not known to be stored. */
  get draft() {
    return [...this.#outbox.messages, this.#input.value].filter(Boolean).join('\n');
  }

  /** Puts text in the box. */
  set draft(text) {
    this.#input.value = text;
  }

  focus() {
    this.#input.focus();
  }

  remove() {
    this.#stopListening();
    this.#outbox.giveUp();
    this.element.remove();
  }

  /** @param {Event} event */
  #send(event) {
    event.preventDefault();
    const message = this.#input.value.trim().toWellFormed();
    if (!message || !this.#checkLength()) return;
    this.#outbox.add(message);
    this.#input.value = '';
    this.#showLatest();
  }

  /** Whether the draft fits. The server would refuse a longer one for ever, and `maxlength` would cut a paste without a word. */
  #checkLength() {
    const { length } = this.#input.value.trim();
    const fits = length <= MAX_LINE_LENGTH;
    const [has, most] = [length, MAX_LINE_LENGTH].map((count) => count.toLocaleString('en'));
    setText(this.#tooLong, fits ? '' : `This is too long to send: it has ${has} characters, and a message may have ${most}.`);
    return fits;
  }

  #showLatest() {
    this.#lines.scrollTop = this.#lines.scrollHeight;
  }

  /**
   * So that a goodbye which was typed just before is not cut off. A second press does not wait, as a line may never be stored.
   * @param {() => void} action
   */
  #whenAllIsSent(action) {
    if (this.#outbox.isEmpty || this.#onceSent) return action();
    this.#onceSent = action;
    setText(this.#note, 'Waiting for your messages to be sent. Press again to end without them.');
  }

  /** @param {Line} line */
  #receive(line) {
    if (this.#outbox.confirm([line])) this.#sendNext();
    if (!this.#transcript.add([line])) this.refresh();
  }

  #sendNext() {
    if (!this.#outbox.isEmpty) return this.#outbox.sendFirst();
    this.#onceSent?.();
    this.#onceSent = undefined;
    setText(this.#note, '');
  }

  async #catchUp() {
    if (this.hasEnded) return;
    /** @type {{ chat: Chat, lines: Line[] }} */
    const { chat, lines } = await this.#session.get(`/chats/${this.id}?after=${this.#transcript.count}`);
    this.#outbox.confirm(lines);
    if (chat.ending) this.#end(ENDINGS[chat.ending]);
    else this.#sendNext();
    this.#transcript.add(lines);
  }

  /** @param {string} reason */
  #end(reason) {
    const hadFocus = this.#form.contains(document.activeElement);
    this.hasEnded = this.#form.hidden = this.#tooLong.hidden = true;
    this.#stopListening();
    this.#outbox.giveUp();
    setText(this.#note, reason);
    this.#action.textContent = 'Close';
    this.#action.hidden = !this.#canClose;
    if (hadFocus) this.#lines.focus();
  }

  #stopListening() {
    clearInterval(this.#recheck);
    this.#subscription.cancel();
  }
}
