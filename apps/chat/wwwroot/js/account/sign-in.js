import { h, shallowRef } from '/lib/vue.js';
import { api } from '../api.js';
import { useAction } from '../ui/action.js';
import { component } from '../ui/component.js';
import { bound } from '../ui/controls.js';

/** @typedef {{ provider: 'github' | 'local' | null, onSignedIn: () => void }} Props */

const FAILURES = new Map([
  ['denied', 'You did not let GitHub sign you in. You can still read as a guest.'],
  ['failed', 'That sign-in did not work: it had expired, began in another browser, or was refused by GitHub. Try again.'],
]);

// The server sends the browser back with this. It is taken out of the URL, so that a reload does not show it again.
const failure = FAILURES.get(new URLSearchParams(location.search).get('sign_in') ?? '');
if (failure) history.replaceState(null, '', `/${location.hash}`);

export const SignIn = component(['provider', 'onSignedIn'], (/** @type {Props} */ { provider, onSignedIn }) => {
  const name = shallowRef('');
  const action = useAction();

  async function signInLocally() {
    await api('POST', '/auth/local', { name: name.value });
    onSignedIn();
  }

  const github = () => h('div', { class: 'sign-in' }, [
    failure && h('p', { class: 'error', role: 'alert' }, failure),
    h('p', 'Anyone can read. Sign in to write.'),
    h('a', { class: 'button primary', href: '/auth/github' }, 'Sign in with GitHub'),
  ]);

  const local = () => h('form', { class: 'sign-in local', onSubmit: action.submit(signInLocally) }, [
    h('p', [h('strong', 'Local sign-in, for development. '), 'It has no password, and works only on the server’s own machine.']),
    h('div', { class: 'row' }, [
      h('input', { ...bound(name), 'aria-label': 'Your name', placeholder: 'Your name', required: true }),
      h('button', { class: 'primary' }, 'Sign in'),
    ]),
    action.alert(),
  ]);

  const none = () => h('p', { class: 'sign-in' }, 'You can read, but this server has no sign-in set up for other machines.');

  return provider === 'github' ? github : provider === 'local' ? local : none;
});
