import { get, messageOf, signIn } from '../api.js';
import { fill, form, h, labelled, setText } from '../parts/dom.js';

/** @param {string} text */
const code = (text) => h('code', {}, text);

/** @param {{ kind?: string, detail?: string }} place */
function directionsTo({ kind, detail = '' }) {
  const say = (/** @type {import('../parts/dom.js').Child[]} */ ...words) => h('p', {}, ...words);
  switch (kind) {
    case 'file':
      return [say('The server printed it at its first start, and keeps it in this file:'), h('pre', {}, detail)];
    case 'redis':
      return [say('The first node printed it at its start. This Redis command shows it:'), h('pre', {}, detail)];
    case 'banner':
      return [say('The server printed it as it started. It has no data folder, so it makes a new key at each start.')];
    case 'settings':
      return [say('It is the one that the server was given, as ', code('--api-key'), ' or as ', code('apiKey'), ' in its settings.')];
    default:
      return [say(
        'The server’s start-up banner says where. It is in the file ', code('api-key'), ' in the data folder, or for a cluster in Redis, ',
        'unless the settings give ', code('apiKey'), '.')];
  }
}

/**
 * @param {string | undefined} reason Why the last sign-in ended.
 * @param {() => void} onSignedIn
 */
export function signInView(reason, onSignedIn) {
  const key = h('input', { type: 'password', autocomplete: 'current-password', required: true, autofocus: true });
  const problem = h('p', { class: 'notice', role: 'alert' }, reason);
  const directions = h('div');
  get('key-place').catch(() => ({})).then((place) => fill(directions, ...directionsTo(place)));

  async function submit() {
    setText(problem, '');
    try {
      await signIn(key.value.trim());
    } catch (error) {
      setText(problem, `${messageOf(error)}.`);
      key.select();
      return;
    }

    onSignedIn();
  }

  return h('div', { class: 'sign-in' },
    h('img', { src: 'icon.svg', alt: '', width: 48, height: 48 }),
    h('h1', { tabindex: -1 }, 'Sign in to the console'),
    form(submit, { class: 'card' },
      !window.isSecureContext && h('p', { class: 'notice' }, 'This link is not encrypted. Whoever can watch the network will see the key.'),
      labelled('API key', key),
      problem,
      h('button', { class: 'primary' }, 'Sign in')),
    h('section', {}, h('h2', {}, 'Where is the key?'), directions));
}
