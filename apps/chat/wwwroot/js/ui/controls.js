import { h } from '/lib/vue.js';

const HUES = 8;

/**
 * Initials, since a provider's picture would be a request to another host.
 * @param {string | number} userId
 * @param {string} name
 */
export function avatar(userId, name) {
  const initials = (name.match(/[\p{L}\p{N}]+/gu) ?? ['?']).slice(0, 2).map(([first]) => first).join('');
  return h('span', { class: ['avatar', `hue-${Number(userId) % HUES}`], 'aria-hidden': 'true' }, initials.toUpperCase());
}

/**
 * @param {string} text
 * @param {() => unknown} onClick
 * @param {object} [props]
 */
export function button(text, onClick, props) {
  return h('button', { type: 'button', onClick, ...props }, text);
}

/**
 * The props that tie a field to a ref, as `v-model` does.
 * @param {import('/lib/vue.js').Ref<string>} text
 */
export function bound(text) {
  const onInput = (/** @type {Event} */ event) => (text.value = /** @type {HTMLInputElement} */ (event.target).value);
  return { value: text.value, dir: 'auto', onInput };
}

/**
 * Enter submits a text area's form, and Shift+Enter makes a new line. An input method's own Enter does neither.
 * @param {KeyboardEvent} event
 */
export function submitOnEnter(event) {
  if (event.key !== 'Enter' || event.shiftKey || event.isComposing) return;
  event.preventDefault();
  /** @type {HTMLTextAreaElement} */ (event.target).form?.requestSubmit();
}

/** Props that focus an element as it appears. */
export const focused = { onVnodeMounted: (/** @type {import('/lib/vue.js').VNode} */ node) => node.el?.focus() };

/** @param {string} timestamp */
export function time(timestamp) {
  const date = new Date(timestamp);
  const isToday = date.toDateString() === new Date().toDateString();
  const text = date.toLocaleString(undefined, { timeStyle: 'short', dateStyle: isToday ? undefined : 'medium' });
  return h('time', { datetime: timestamp, title: date.toLocaleString() }, text);
}
