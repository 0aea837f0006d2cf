/** @typedef {HTMLInputElement | HTMLTextAreaElement | HTMLSelectElement} Field */

const FIELDS = 'input, textarea, select';

/**
 * An element loses the focus when it is moved. A field keeps its own selection.
 * @param {() => void} change
 */
export function keepingFocus(change) {
  const focused = document.activeElement;
  change();
  if (focused instanceof HTMLElement && focused.isConnected && focused !== document.activeElement) focused.focus({ preventScroll: true });
}

/**
 * What the user has typed, ticked or chosen is theirs. Fields that they have left alone follow the markup.
 * @param {Element} root
 * @param {() => void} change
 */
export function keepingEdits(root, change) {
  const fields = /** @type {Field[]} */ ([root, ...root.querySelectorAll(FIELDS)].filter((element) => element.matches(FIELDS)));
  const untouched = fields.filter((field) => !isEdited(field));
  const restorers = fields.filter(isEdited).map(restorerOf);
  change();

  // In this order, so that of a group of radio buttons the user's has the last word.
  untouched.forEach(reset);
  restorers.forEach((restore) => restore());
}

/** @param {Field} field */
function isEdited(field) {
  if (field instanceof HTMLSelectElement) {
    const options = [...field.options];
    const marked = options.filter((option) => option.defaultSelected);
    const initial = marked.length > 0 || field.multiple || field.size > 1 ? marked : [options.find((option) => !option.disabled)];
    return options.some((option) => option.selected !== initial.includes(option));
  }

  // Half a number, such as "1e", has no value.
  return isTickable(field) ? field.checked !== field.defaultChecked : field.value !== field.defaultValue || field.validity.badInput;
}

/**
 * A field that was once touched no longer follows its markup by itself, even if the edit was undone.
 * @param {Field} field
 */
function reset(field) {
  if (field instanceof HTMLSelectElement) [...field.options].forEach((option) => (option.selected = option.defaultSelected));
  else if (isTickable(field)) field.checked = field.defaultChecked;
  else if (field.value !== field.defaultValue && field.type !== 'file') field.value = field.defaultValue;
}

/**
 * @param {Field} field
 * @returns {() => void} Puts the user's choice back.
 */
function restorerOf(field) {
  if (field instanceof HTMLSelectElement) {
    const chosen = [...field.selectedOptions].map(({ value }) => value);
    return () => {
      const options = [...field.options];
      if (!field.multiple && !options.some(({ value }) => chosen.includes(value))) reset(field);
      else options.forEach((option) => (option.selected = chosen.includes(option.value)));
    };
  }
  if (isTickable(field)) {
    const { checked } = field;
    return () => (field.checked = checked);
  }

  // The browser keeps typed text, whatever becomes of the markup.
  return () => {};
}

/**
 * @param {Field} field
 * @returns {field is HTMLInputElement & { type: 'checkbox' | 'radio' }}
 */
function isTickable(field) {
  return field.type === 'checkbox' || field.type === 'radio';
}
