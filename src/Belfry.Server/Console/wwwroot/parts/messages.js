import { linkTo } from '../routes.js';
import { h } from './dom.js';
import { bytes } from './format.js';

/** @typedef {{ text: string, bytes: number, isCut: boolean }} Excerpt */
/** @typedef {{ channel: string, user: string | null, position: string | null, format: string | null, content: Excerpt }} MessageRow */

/** @param {string} channel */
export const channelLink = (channel) => h('a', { class: 'name', href: linkTo('channel', { channel }) }, channel);

/** @param {string} user */
export const userLink = (user) => h('a', { class: 'name', href: linkTo('connections', { user }) }, user);

/** @param {Excerpt} excerpt */
export function excerptOf({ text, bytes: size, isCut }) {
  const rest = text ? `… ${bytes(size)} in all` : `${bytes(size)} of binary data`;
  return h('pre', {}, text, isCut && h('span', { class: 'muted' }, rest));
}

/**
 * @param {MessageRow} message
 * @param {string} [time] When it arrived.
 */
export const messageItem = ({ channel, user, position, format, content }, time) => h('li', {},
  h('div', { class: 'about' },
    channelLink(channel),
    user !== null && h('span', {}, 'from ', userLink(user)),
    format && h('span', { class: 'tag' }, format),
    h('span', { class: 'when' }, time ?? position)),
  excerptOf(content));
