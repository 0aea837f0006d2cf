import { messageOf, post } from '../api.js';
import { LITERAL, form, h, heading, labelled, nameIn, setState } from '../parts/dom.js';
import { Tail } from '../parts/tail.js';
import { remember, withSlash } from '../routes.js';

// Not `/**`: on a busy cluster, merely opening the page would bring every message to one node.
const FIRST_PATTERN = '/playground/*';

/** @param {HTMLInputElement} input */
const channelIn = (input) => withSlash(nameIn(input));

/** @param {import('../main.js').Visit} visit */
export function playgroundView({ query, signal }) {
  const first = withSlash(query.get('channel') || FIRST_PATTERN);
  const pattern = h('input', { class: 'name', value: first, required: true, ...LITERAL });
  const tail = new Tail(signal);
  tail.follow(first);

  function follow() {
    pattern.value = channelIn(pattern);
    remember({ channel: pattern.value });
    tail.follow(pattern.value);
  }

  return h('div', { class: 'view' },
    heading('Playground'),
    h('p', { class: 'muted' }, 'No access rule binds you here, and what you publish reaches real subscribers.'),
    h('div', { class: 'halves playground' },
      h('section', {}, h('h2', {}, 'Publish'), publishForm(first.replace(/\/\*\*?$/, '/hello'), tail)),
      h('section', {}, h('h2', {}, 'Tail'), h('div', { class: 'card list' },
        form(follow, { class: 'bar' }, labelled('Channel or pattern to tail', pattern), h('button', {}, 'Tail')),
        tail.element))));
}

/**
 * @param {string} firstChannel
 * @param {Tail} tail
 */
function publishForm(firstChannel, tail) {
  const channel = h('input', { class: 'name', value: firstChannel, required: true, ...LITERAL });
  const data = h('textarea', { class: 'name', rows: 3, required: true, ...LITERAL }, '{"text": "Hello"}');
  const outcome = h('p', { class: 'state', role: 'status' });

  async function publish() {
    const [name, json] = [channelIn(channel), data.value];
    try {
      JSON.parse(json);
    } catch (error) {
      return setState(outcome, 'bad', `The data is not JSON; text needs double quotes. ${/** @type {Error} */ (error).message}`);
    }

    setState(outcome, 'idle', 'Publishing');
    try {
      // Or a quick click would publish before the tail is there to hear it.
      await tail.settled;
      await post('publish', { channel: name }, json);
      setState(outcome, 'good', tail.covers(name) ? 'Published' : 'Published, on a channel that is not being tailed');
    } catch (error) {
      setState(outcome, 'bad', messageOf(error));
    }
  }

  data.addEventListener('keydown', (event) => {
    if (event.key === 'Enter' && (event.ctrlKey || event.metaKey)) data.form?.requestSubmit();
  });
  return form(publish, { class: 'card' },
    labelled('Channel to publish on', channel),
    labelled('Data, as JSON', data),
    h('button', { class: 'primary', title: 'Ctrl+Enter' }, 'Publish'),
    outcome);
}
