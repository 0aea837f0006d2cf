import { computed, h, onUnmounted, shallowRef, watch, watchEffect } from '/lib/vue.js';
import { isolate } from '/shared/user-text.js';
import { useAction } from '../ui/action.js';
import { component } from '../ui/component.js';
import { button } from '../ui/controls.js';
import { MessageItem } from './message-item.js';
import { unsentItem } from './unsent-item.js';

/** @typedef {{ timeline: import('./timeline.js').Timeline, account?: import('../live/session.js').Account }} Props */

const NEAR_END_PX = 48;

export const MessageList = component(['timeline', 'account'], (/** @type {Props} */ { timeline, account }) => {
  const { room, messages, notices, extent } = timeline;
  const action = useAction();
  // It is laid out from the bottom, so its scrollTop is 0 at the newest message and negative above.
  const scroller = shallowRef(/** @type {HTMLElement | undefined} */ (undefined));
  const isAtEnd = shallowRef(true);
  const isVisible = shallowRef(!document.hidden);
  const noteVisibility = () => (isVisible.value = !document.hidden);
  const noteScroll = () => (isAtEnd.value = (scroller.value?.scrollTop ?? 0) > -NEAR_END_PX);
  const goToEnd = () => scroller.value?.scrollTo({ top: 0 });
  document.addEventListener('visibilitychange', noteVisibility);
  onUnmounted(() => document.removeEventListener('visibilitychange', noteVisibility));

  watchEffect(() => {
    const newest = messages.value.at(-1);
    if (newest && isAtEnd.value && isVisible.value) account?.unread.markRead(room, newest.id);
  });

  watch(() => messages.value.at(-1), (now, before) => {
    if (now && now.id > (before?.id ?? 0) && (isAtEnd.value || now.author.id === account?.me.id)) goToEnd();
  }, { flush: 'post' });

  // After a restart or a reload, the list may have a message before the outbox has learnt that it was stored.
  const unsent = computed(() => (account?.outbox.of(room) ?? []).filter(({ nonce }) => !messages.value.some((one) => one.nonce === nonce)));
  watch(() => unsent.value.length, (now, before) => now > before && goToEnd(), { flush: 'post' });

  function entries() {
    const items = messages.value.map((message) => ({
      place: message.id,
      node: h(MessageItem, { key: message.id, message, timeline, isOwn: message.author.id === account?.me.id }),
    }));
    const said = notices.value.map(({ key, afterId, text }) => ({ place: afterId + 0.5, node: h('p', { key, class: 'notice' }, text) }));
    return [...items, ...said].sort((a, b) => a.place - b.place).map(({ node }) => node);
  }

  function start() {
    if (!extent.value) return h('p', { class: 'quiet' }, 'Loading…');
    if (extent.value.before) return button('Show earlier messages', () => action.run(timeline.loadEarlier));
    return h('p', { class: 'quiet' }, `This is the start of #${isolate(room)}.`);
  }

  return () => h('div', { class: 'history' }, [
    h('div', { ref: scroller, class: 'scroller', tabindex: 0, role: 'region', 'aria-label': 'History', onScroll: noteScroll }, h('div', [
      h('div', { class: 'start' }, [start(), action.alert()]),
      // It appears with its first messages already in it, so that a screen reader announces only later ones.
      extent.value && h('div', { role: 'log', 'aria-label': 'Messages' }, entries()),
      account && unsent.value.map((message) => unsentItem(message, account)),
    ])),
    !isAtEnd.value && button(account?.unread.count(room) ? 'New messages ↓' : 'Latest ↓', goToEnd, { class: 'primary to-end' }),
  ]);
});
