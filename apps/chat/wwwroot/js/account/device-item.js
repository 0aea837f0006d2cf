import { h, nextTick, shallowRef } from '/lib/vue.js';
import { isolate } from '/shared/user-text.js';
import { useAction } from '../ui/action.js';
import { component } from '../ui/component.js';
import { bound, button, focused, time } from '../ui/controls.js';

/** @typedef {{ device: import('../types.js').Device, account: import('../live/session.js').Account, onSignedOut: () => void }} Props */

export const DeviceItem = component(['device', 'account', 'onSignedOut'], (/** @type {Props} */ props) => {
  const { devices, me } = props.account;
  const { id } = props.device;
  const isRenaming = shallowRef(false);
  const name = shallowRef('');
  const renameButton = shallowRef(/** @type {HTMLElement | undefined} */ (undefined));
  const action = useAction();

  function rename() {
    name.value = props.device.name;
    isRenaming.value = true;
  }

  async function close() {
    isRenaming.value = false;
    await nextTick();
    renameButton.value?.focus();
  }

  async function save() {
    await devices.rename(id, name.value);
    await close();
  }

  async function signOut() {
    await devices.signOut(id);
    if (id === me.connection_id) props.onSignedOut();
  }

  const editor = () => h('form', { class: 'row', onSubmit: action.submit(save) }, [
    h('input', { ...bound(name), ...focused, 'aria-label': 'Device name', required: true }),
    h('button', { class: 'primary' }, 'Save'),
    button('Cancel', close),
  ]);

  const summary = () => [
    h('div', { class: 'body' }, [
      h('strong', isolate(props.device.name)),
      id === me.connection_id && h('span', { class: 'tag' }, 'This device'),
      h('p', { class: 'quiet' }, ['Last seen ', time(props.device.last_seen_at), props.device.address && ` from ${props.device.address}`]),
    ]),
    h('div', { class: 'row' }, [
      button('Rename', rename, { ref: renameButton }),
      button('Sign out', () => action.run(signOut), { class: 'danger' }),
    ]),
  ];

  return () => h('li', { class: 'device' }, [isRenaming.value ? editor() : summary(), action.alert()]);
});
