import { h, onUnmounted, provide, shallowRef, watchEffect } from '/lib/vue.js';
import { isolate } from '/shared/user-text.js';
import { AccountBar } from './account/account-bar.js';
import { RoomList } from './rooms/room-list.js';
import { RoomView } from './rooms/room-view.js';
import { CONNECTION } from './ui/action.js';
import { component } from './ui/component.js';

const STATES = {
  idle: 'Connecting…',
  connecting: 'Connecting…',
  connected: 'Live',
  reconnecting: 'Reconnecting…',
  closed: 'Disconnected',
};

function roomInUrl() {
  const typed = location.hash.slice(1) || 'general';
  try {
    return decodeURIComponent(typed).toLowerCase().normalize();
  } catch {
    // It has a stray percent sign, as no room does.
    return typed;
  }
}

export const ChatPage = component(['session'], (/** @type {{ session: import('./live/session.js').Session }} */ { session }) => {
  provide(CONNECTION, session.state);
  const room = shallowRef(roomInUrl());
  const navigated = () => (room.value = roomInUrl());
  addEventListener('hashchange', navigated);
  onUnmounted(() => removeEventListener('hashchange', navigated));

  watchEffect(() => {
    const hasUnread = session.rooms.names.value.some((name) => session.account?.unread.count(name));
    document.title = `${hasUnread ? '• ' : ''}#${isolate(room.value)} · Belfry Chat`;
  });

  function main() {
    const names = session.rooms.names.value;
    if (names.includes(room.value)) return h(RoomView, { key: room.value, session, room: room.value });
    return h('main', { class: 'splash' }, names.length > 0 ? `There is no room called ${isolate(room.value)}.` : 'Loading…');
  }

  return () => h('div', { class: 'page' }, [
    h('header', { class: 'top' }, [
      h('img', { src: '/icon.svg', alt: '', width: 28, height: 28 }),
      h('h1', 'Belfry Chat'),
      h('span', { class: ['state', session.state.value], role: 'status', 'aria-label': 'Connection' }, STATES[session.state.value]),
      session.account && h(AccountBar, { account: session.account, onSignedOut: session.end }),
    ]),
    h(RoomList, { session, current: room.value }),
    main(),
  ]);
});
