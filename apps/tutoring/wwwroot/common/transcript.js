import { LINK, withLinks } from '/shared/user-text.js';
import { element } from './dom.js';
import { memberOf } from './model.js';

/** @import { Chat, Line, Role } from './model.js' */

const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: 'short' });

/** @param {string} className @param {string} message @param {string} caption */
export function bubble(className, message, caption) {
  const parts = withLinks(message, (href, text) => element('a', { ...LINK, href }, text));
  return element('div', { className: `line ${className}` }, element('p', { dir: 'auto' }, ...parts), element('small', {}, caption));
}

/** Shows a chat's lines once each and in order, whichever way and however often they arrive. */
export class Transcript {
  /** The number of the last line shown. */
  count = 0;
  #chat;
  #ownRole;
  #scroller;
  #shown = element('div');

  /** @param {Chat} chat @param {Role} ownRole Whose lines are on the right. @param {HTMLElement} scroller */
  constructor(chat, ownRole, scroller) {
    this.#chat = chat;
    this.#ownRole = ownRole;
    this.#scroller = scroller;
    scroller.replaceChildren(this.#shown);
  }

  /**
   * @param {Line[]} lines In order.
   * @returns {boolean} False if some before them are missing, and must be fetched.
   */
  add(lines) {
    const scroller = this.#scroller;
    const wasAtEnd = scroller.scrollHeight - scroller.scrollTop - scroller.clientHeight < 40;
    for (const { number, role, message, time } of lines) {
      if (number > this.count + 1) return false;
      if (number <= this.count) continue;
      this.#shown.append(bubble(role === this.#ownRole ? 'own' : '', message, `${memberOf(this.#chat, role)} · ${CLOCK.format(time)}`));
      this.count = number;
    }
    if (wasAtEnd) scroller.scrollTop = scroller.scrollHeight;
    return true;
  }
}
