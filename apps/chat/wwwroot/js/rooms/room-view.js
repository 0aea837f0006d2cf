import { h } from '/lib/vue.js';
import { isolate } from '/shared/user-text.js';
import { SignIn } from '../account/sign-in.js';
import { Composer } from '../messages/composer.js';
import { MessageList } from '../messages/message-list.js';
import { useTimeline } from '../messages/timeline.js';
import { component } from '../ui/component.js';
import { avatar } from '../ui/controls.js';
import { usePresence } from './presence.js';

/** @typedef {{ session: import('../live/session.js').Session, room: string }} Props */

export const RoomView = component(['session', 'room'], (/** @type {Props} */ { session, room }) => {
  const { account } = session;
  const timeline = useTimeline(session.messages, room, account?.outbox.stored);
  const presence = usePresence(session, room, timeline.notify);

  return () => h('main', { class: 'room' }, [
    h('h2', { class: 'room-title' }, h('span', { class: 'room-name' }, isolate(room))),
    members(presence),
    h(MessageList, { timeline, account }),
    h('div', { class: 'foot' }, [
      h('p', { class: 'typing', role: 'status' }, whoIsTyping(presence.typing.value)),
      account
        ? h(Composer, { room, account, onTyping: presence.setTyping })
        : h(SignIn, { provider: session.provider, onSignedIn: session.end }),
    ]),
  ]);
});

/** @param {import('./presence.js').Presence} presence */
function members({ users, guests }) {
  return h('section', { class: 'members', 'aria-labelledby': 'members-heading' }, [
    h('h3', { id: 'members-heading', class: 'label' }, 'Here now'),
    h('ul', [
      users.value.map(({ user, info }) => h('li', { key: user }, [avatar(user, info.name), h('bdi', isolate(info.name))])),
      guests.value > 0 && h('li', { class: 'quiet' }, guests.value === 1 ? '1 guest' : `${guests.value} guests`),
    ]),
  ]);
}

/** @param {string[]} names */
function whoIsTyping(names) {
  if (names.length === 0) return '';
  if (names.length > 2) return 'Several people are typing…';
  return `${names.map(isolate).join(' and ')} ${names.length === 1 ? 'is' : 'are'} typing…`;
}
