import { h, shallowRef } from '/lib/vue.js';
import { isolate } from '/shared/user-text.js';
import { useAction } from '../ui/action.js';
import { component } from '../ui/component.js';
import { bound } from '../ui/controls.js';

/** @typedef {{ session: import('../live/session.js').Session, current: string }} Props */

export const RoomList = component(['session', 'current'], (/** @type {Props} */ props) => {
  const { rooms, account } = props.session;
  const typed = shallowRef('');
  const action = useAction();

  async function create() {
    const name = await rooms.create(typed.value);
    typed.value = '';
    location.hash = name;
  }

  /** @param {string} name */
  function link(name) {
    const unread = account?.unread.count(name) ?? 0;
    return h('li', { key: name }, h('a', { href: `#${name}`, 'aria-current': name === props.current ? 'page' : undefined }, [
      h('span', { class: 'room-name' }, isolate(name)),
      unread > 0 && h('span', { class: 'badge' }, [unread > 99 ? '99+' : unread, h('span', { class: 'unseen' }, ' unread')]),
    ]));
  }

  return () => h('nav', { class: 'rooms', 'aria-labelledby': 'rooms-heading' }, [
    h('h2', { id: 'rooms-heading', class: 'label' }, 'Rooms'),
    h('div', { class: 'room-strip' }, [
      h('ul', rooms.names.value.map(link)),
      account && h('form', { class: 'row', onSubmit: action.submit(create) }, [
        h('input', { ...bound(typed), 'aria-label': 'New room', placeholder: 'New room', required: true }),
        h('button', 'Add'),
      ]),
    ]),
    action.alert(),
  ]);
});
