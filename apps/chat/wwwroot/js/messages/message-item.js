import { h, nextTick, shallowRef } from '/lib/vue.js';
import { isolate, LINK, withLinks } from '/shared/user-text.js';
import { useAction } from '../ui/action.js';
import { component } from '../ui/component.js';
import { avatar, bound, button, focused, submitOnEnter, time } from '../ui/controls.js';
import { isTooLong, lengthAlert } from './length.js';

/** @typedef {{ message: import('../types.js').ChatMessage, timeline: import('./timeline.js').Timeline, isOwn: boolean }} Props */

const anchor = (/** @type {string} */ href, /** @type {string} */ text) => h('a', { ...LINK, href }, text);

export const MessageItem = component(['message', 'timeline', 'isOwn'], (/** @type {Props} */ props) => {
  const mode = shallowRef(/** @type {'reading' | 'editing' | 'deleting'} */ ('reading'));
  const draft = shallowRef('');
  const editButton = shallowRef(/** @type {HTMLElement | undefined} */ (undefined));
  const action = useAction();

  function edit() {
    draft.value = props.message.text;
    mode.value = 'editing';
  }

  async function close() {
    mode.value = 'reading';
    await nextTick();
    editButton.value?.focus();
  }

  async function save() {
    if (isTooLong(draft.value)) return;
    if (draft.value !== props.message.text) await props.timeline.edit(props.message.id, draft.value);
    await close();
  }

  async function remove() {
    await props.timeline.remove(props.message.id);
    // The button that had the focus is going.
    document.getElementById('composer')?.focus();
  }

  const editor = () => h('form', { class: 'editor', onSubmit: action.submit(save) }, [
    h('textarea', { ...bound(draft), ...focused, 'aria-label': 'Edit message', onKeydown: submitOnEnter }),
    lengthAlert(draft.value),
    h('div', { class: 'row' }, [h('button', { class: 'primary' }, 'Save'), button('Cancel', close)]),
  ]);

  const confirmation = () => h('div', { class: 'row' }, [
    button('Delete for everyone', () => action.run(remove), { class: 'danger' }),
    button('Keep', close, focused),
  ]);

  const tools = () => h('span', { class: 'tools' }, [
    button('Edit', edit, { class: 'plain', ref: editButton }),
    button('Delete', () => (mode.value = 'deleting'), { class: 'plain' }),
  ]);

  /** @param {KeyboardEvent} event */
  const onKeydown = (event) => event.key === 'Escape' && close();

  return () => {
    const { author, text, created_at: createdAt, edited_at: editedAt } = props.message;
    const link = author.profile_url && { href: author.profile_url, target: '_blank', rel: 'noreferrer' };
    return h('article', { class: 'message', onKeydown }, [
      avatar(author.id, author.name),
      h('div', { class: 'body' }, [
        h('header', [
          h(link ? 'a' : 'span', { class: 'author', ...link }, isolate(author.name)),
          time(createdAt),
          editedAt && h('span', { class: 'quiet' }, 'edited'),
          props.isOwn && mode.value === 'reading' && tools(),
        ]),
        mode.value === 'editing' ? editor() : h('p', { class: 'text', dir: 'auto' }, withLinks(text, anchor)),
        mode.value === 'deleting' && confirmation(),
        mode.value !== 'reading' && action.alert(),
      ]),
    ]);
  };
});
