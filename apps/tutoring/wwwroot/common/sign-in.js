import { Refusal, request } from './api.js';
import { element } from './dom.js';

/** @import { Account, Role } from './model.js' */

const PAGES = {
  student: { path: '/', link: 'Students', heading: 'Ask a teacher', action: 'Join the queue' },
  teacher: { path: '/teacher/', link: 'Teachers', heading: 'Sign in to teach', action: 'Sign in' },
  supervisor: { path: '/supervisor/', link: 'Supervisors', heading: 'Sign in to supervise', action: 'Sign in' },
};

/**
 * Shows the sign-in form until it succeeds.
 * @param {Role} role
 * @returns {Promise<Account>}
 */
export function askToSignIn(role) {
  const name = element('input', { required: true, dir: 'auto', autocomplete: 'name' });
  const secret = element('input', { type: 'password', autocomplete: 'current-password' });
  const secretField = element('label', { hidden: role === 'student' }, 'Secret', secret);
  const problem = element('p', { className: 'problem', role: 'alert' });
  const form = element('form', { className: 'card' },
    element('h2', {}, PAGES[role].heading),
    element('label', {}, 'Your name', name),
    secretField,
    problem,
    element('button', {}, PAGES[role].action));
  const links = Object.values(PAGES).filter((page) => page !== PAGES[role]).map(({ path, link }) => element('a', { href: path }, link));
  const view = element('main', { className: 'sign-in' }, form, element('nav', { ariaLabel: 'Other roles' }, ...links));

  document.body.append(view);
  name.focus();
  request('/sign-in').then(({ open }) => (secretField.hidden ||= open), () => {});

  return new Promise((resolve) => form.addEventListener('submit', async (event) => {
    event.preventDefault();
    try {
      resolve(await request('/sign-in', { body: { role, name: name.value, secret: secret.value } }));
      view.remove();
    } catch (error) {
      problem.textContent = error instanceof Refusal ? error.message : 'The server cannot be reached. Try again.';
    }
  }));
}
