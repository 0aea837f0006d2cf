import { linkTo } from '../routes.js';
import { h } from './dom.js';
import { bytes, moment } from './format.js';

/** @typedef {{ text: string, bytes: number, isCut: boolean }} Excerpt */

/**
 * @typedef {object} MessageRow
 * @property {string} channel
 * @property {string | null} user
 * @property {string | null} position
 * @property {string | null} storedAt
 * @property {string | null} format
 * @property {Excerpt} content
 */

/**
 * Each segment is isolated, or a right-to-left one would swap places with the next.
 * @param {string} channel
 */
export const channelName = (channel) => channel.split(/(\/)/).map((part) => (/^[ -~]*$/.test(part) ? part : h('bdi', {}, part)));

/** @param {string} at In ISO form. */
export const timeOf = (at) => h('time', { datetime: at, title: new Date(at).toString() }, moment(Date.parse(at)));

/** @param {string} channel */
export const channelLink = (channel) => h('a', { class: 'name', href: linkTo('channel', { channel }) }, ...channelName(channel));

/** @param {string} user */
export const userLink = (user) => h('a', { class: 'name', href: linkTo('connections', { user }) }, user);

/** @param {Excerpt} excerpt */
export function excerptOf({ text, bytes: size, isCut }) {
  const rest = text ? `… ${bytes(size)} in all` : `${bytes(size)} of binary data`;
  return h('pre', {}, h('bdi', { dir: 'ltr' }, text), isCut && h('span', { class: 'muted' }, rest));
}

/**
 * @param {MessageRow} message
 * @param {string} [arrivedAt] For a live one. One from history has its position and the time that it was stored.
 */
export const messageItem = ({ channel, user, position, storedAt, format, content }, arrivedAt) => h('li', {},
  h('div', { class: 'about' },
    channelLink(channel),
    user !== null && h('span', {}, 'from ', userLink(user)),
    format && h('span', { class: 'tag' }, format),
    h('span', { class: 'when' }, ...(arrivedAt ? [timeOf(arrivedAt)] : [h('span', { class: 'id' }, position), storedAt && timeOf(storedAt)]))),
  excerptOf(content));
