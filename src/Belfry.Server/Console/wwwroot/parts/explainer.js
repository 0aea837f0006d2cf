import { messageOf, post } from '../api.js';
import { remember } from '../routes.js';
import { LITERAL, fill, form, h, labelled, latestOnly, nameIn } from './dom.js';
import { channelName } from './messages.js';
import { ruleFacts } from './rules.js';

/** @typedef {{ verdict: keyof typeof VERDICTS, reason: string | null, code: number | null }} Answer */

/**
 * @typedef {object} Explanation
 * @property {string} channel
 * @property {string | null} user
 * @property {import('./rules.js').Rule | null} rule
 * @property {Answer} subscribe
 * @property {Answer} publish
 * @property {{ text: string, names: string[] }[]} notes
 */

const VERDICTS = {
  allowed: { tone: 'good', text: 'Allowed' },
  depends: { tone: 'warn', text: 'It depends' },
  refused: { tone: 'bad', text: 'Refused' },
};

/**
 * @param {string} request
 * @param {Answer} answer
 */
const verdictOf = (request, { verdict, reason, code }) => h('div', {},
  h('dt', {}, request),
  h('dd', {},
    h('strong', { class: 'state', 'data-tone': VERDICTS[verdict].tone }, VERDICTS[verdict].text, code !== null && ` (${code})`),
    reason && h('p', {}, `${reason}.`)));

/** @param {Explanation} explanation */
const partsOf = ({ channel, user, rule, subscribe, publish, notes }) => [
  h('p', {}, h('span', { class: 'name' }, ...channelName(channel)), ', for ', user === null ? 'a client with no user' : h('code', {}, user)),
  h('dl', { class: 'verdicts' }, verdictOf('Subscribe', subscribe), verdictOf('Publish', publish)),
  ruleFacts(rule),
  notes.length > 0 && h('ul', { class: 'notes' },
    ...notes.map(({ text, names }) => h('li', {}, text, ...names.flatMap((name) => [' ', h('code', {}, name)])))),
];

/**
 * Asks the server what it would say to a client. The channel and the user are in the address; a token never is.
 * @param {URLSearchParams} query
 * @param {AbortSignal} signal
 */
export function explainer(query, signal) {
  const channel = h('input', { class: 'name', value: query.get('channel'), required: true, ...LITERAL });
  const user = h('input', { class: 'name', value: query.get('user'), ...LITERAL });
  const token = h('input', { class: 'name', ...LITERAL });
  const answer = h('div', { class: 'card explanation', role: 'status' }, h('p', { class: 'empty' }, 'The verdicts appear here. Nothing is published.'));
  const newTry = latestOnly(signal);

  async function explain() {
    const trying = newTry();
    const question = { channel: nameIn(channel), user: nameIn(user) || null, token: token.value.trim() || null };
    remember({ channel: question.channel, user: question.user });
    const parts = await post('explain', {}, JSON.stringify(question))
      .then(partsOf, (error) => [h('p', { class: 'notice' }, `${messageOf(error)}.`)]);
    if (!trying.aborted) fill(answer, ...parts);
  }

  // A token names its own user.
  token.addEventListener('input', () => (user.value = ''));
  user.addEventListener('input', () => (token.value = ''));
  if (channel.value) explain();
  return h('div', { class: 'halves' },
    form(explain, { class: 'card' },
      labelled('Channel or pattern', channel),
      labelled('User, or nothing for an anonymous client', user),
      labelled('Or the client’s token', token),
      h('button', { class: 'primary' }, 'Explain')),
    answer);
}
