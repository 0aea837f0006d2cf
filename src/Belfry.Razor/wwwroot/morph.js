import { Idiomorph } from './vendor/idiomorph.js';

/**
 * Makes an element like another by changing only what differs.
 * @param {Element} element
 * @param {Element} wanted
 * @returns {Element} The one that is in the page now.
 */
export function morph(element, wanted) {
  if (element.tagName !== wanted.tagName || element.id !== wanted.id) {
    element.replaceWith(wanted);
    return wanted;
  }
  Idiomorph.morph(element, wanted, { morphStyle: 'outerHTML', callbacks: sparingEditsIn(element) });
  return element;
}

/**
 * Makes a region's records like those wanted. They are paired by id, so that what was typed in one never lands in another.
 * @param {Element} region
 * @param {Element[]} wanted
 */
export function morphChildren(region, wanted) {
  const idOf = (/** @type {Element} */ record) => record.getAttribute('data-live-id');
  const shown = new Map([...region.children].map((record) => [idOf(record), record]));
  const wantedIds = new Set(wanted.map(idOf));
  keepingFocus(() => {
    shown.forEach((record, id) => wantedIds.has(id) || record.remove());
    wanted.forEach((record, index) => {
      const old = shown.get(idOf(record));
      const current = old ? morph(old, record) : record;
      if (region.children[index] !== current) region.insertBefore(current, region.children[index] ?? null);
    });
  });
}

/**
 * An element loses the focus when it is moved.
 * @param {() => void} change
 */
export function keepingFocus(change) {
  const focused = document.activeElement;
  change();
  if (focused instanceof HTMLElement && focused.isConnected && focused !== document.activeElement) focused.focus({ preventScroll: true });
}

/**
 * What the user has typed, ticked, chosen or unfolded is theirs. Fields that they have left alone follow the server.
 * @param {Element} root
 */
function sparingEditsIn(root) {
  const edited = new Set([root, ...root.querySelectorAll('input, textarea, select')].filter(isEdited));
  return {
    /** @type {(name: string, element: Element) => boolean} */
    beforeAttributeUpdated(name, element) {
      if (element instanceof HTMLDetailsElement) return name !== 'open';
      if (element instanceof HTMLOptionElement) return name !== 'selected' || !edited.has(element.closest('select') ?? element);
      return !(edited.has(element) && name === (isTickable(element) ? 'checked' : 'value'));
    },
  };
}

/** @param {Element} field */
function isEdited(field) {
  if (field instanceof HTMLSelectElement) {
    const chosen = [...field.options].filter((option) => option.defaultSelected);
    const initial = chosen.length > 0 || field.multiple ? chosen : [field.options[0]];
    return [...field.options].some((option) => option.selected !== initial.includes(option));
  }
  if (!(field instanceof HTMLInputElement || field instanceof HTMLTextAreaElement)) return false;
  if (field instanceof HTMLInputElement && isTickable(field)) return field.checked !== field.defaultChecked;

  // Half a number, such as "1e", has no value.
  return field.value !== field.defaultValue || field.validity.badInput;
}

/** @param {Element} field */
function isTickable(field) {
  return field.matches('input[type=checkbox], input[type=radio]');
}
