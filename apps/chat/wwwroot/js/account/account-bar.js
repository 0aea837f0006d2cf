import { h, shallowRef } from '/lib/vue.js';
import { isolate } from '/shared/user-text.js';
import { component } from '../ui/component.js';
import { avatar, button } from '../ui/controls.js';
import { DeviceItem } from './device-item.js';

/** @typedef {{ account: import('../live/session.js').Account, onSignedOut: () => void }} Props */

/** The user's name, which opens the list of their devices. */
export const AccountBar = component(['account', 'onSignedOut'], (/** @type {Props} */ { account, onSignedOut }) => {
  const { me, devices } = account;
  const dialog = shallowRef(/** @type {HTMLDialogElement | undefined} */ (undefined));
  const opener = { class: 'me', 'aria-haspopup': 'dialog', onClick: () => dialog.value?.showModal() };

  return () => h('div', { class: 'account' }, [
    h('button', opener, [avatar(me.id, me.name), h('bdi', isolate(me.name)), h('span', { class: 'unseen' }, ': devices and sign-out')]),
    h('dialog', { ref: dialog, 'aria-labelledby': 'devices-heading' }, [
      h('header', [h('h2', { id: 'devices-heading' }, 'Your devices'), button('Close', () => dialog.value?.close())]),
      h('p', { class: 'quiet' }, 'A sign-in lasts 48 hours. A device that you sign out is disconnected at once.'),
      h('ul', { 'aria-live': 'polite' }, devices.list.value.map((device) => h(DeviceItem, { key: device.id, device, account, onSignedOut }))),
    ]),
  ]);
});
