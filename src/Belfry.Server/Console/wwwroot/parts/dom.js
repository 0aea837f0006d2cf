/** @typedef {Node | string | false | null | undefined} Child A string is always text: nothing here parses markup. */
/** @typedef {Record<string, string | number | boolean | null | undefined | ((event: any) => unknown)>} Attributes */

/** The characters that turn the text after them around, or that end the isolation around a name. */
const DIRECTION_CONTROLS = /([\u2029-\u202e\u2066-\u2069])/g;

/**
 * Makes an element. An attribute such as `onclick` is a listener, and one that is false or absent is left out.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} [attributes]
 * @param {Child[]} children
 */
export const h = (tag, attributes = {}, ...children) => build(document.createElement(tag), attributes, children);

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} [attributes]
 * @param {Child[]} children
 */
export const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/**
 * @param {Element} parent
 * @param {Child[]} children
 */
export function fill(parent, ...children) {
  parent.replaceChildren(...children.flatMap((child) => (typeof child === 'string' ? partsOf(child) : child || [])));
}

/**
 * For users' text where there can be no markup. Right-to-left letters then keep to their own place.
 * @param {string} text
 */
export const isolated = (text) => (/^[ -~]*$/.test(text) ? text : `\u2066${text.replace(DIRECTION_CONTROLS, '\ufffd')}\u2069`);

/**
 * Leaves the same text alone, which keeps a selection and spares a screen reader the repeat.
 * @param {Element} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) fill(element, text);
}

/**
 * @param {HTMLElement} element
 * @param {'good' | 'warn' | 'bad' | 'idle'} tone
 * @param {string} text
 */
export function setState(element, tone, text) {
  element.dataset.tone = tone;
  setText(element, text);
}

/**
 * A view's title, with its controls beside it.
 * @param {Child} title
 * @param {Child[]} controls
 */
export const heading = (title, ...controls) => h('div', { class: 'heading' }, h('h1', { tabindex: -1 }, title), ...controls);

/**
 * @param {string} text
 * @param {HTMLElement} control
 */
export const labelled = (text, control) => h('label', { class: 'field' }, h('span', {}, text), control);

/**
 * A field for names and JSON, which a phone must not correct.
 * @type {Attributes}
 */
export const LITERAL = { autocomplete: 'off', autocapitalize: 'off', autocorrect: 'off', spellcheck: 'false' };

/**
 * Spaces around a typed or pasted name are a slip. Those in the name that the page was opened with are part of it.
 * @param {HTMLInputElement} input
 */
export const nameIn = (input) => (input.value === input.defaultValue ? input.value : input.value.trim());

/**
 * @param {() => unknown} submit
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function form(submit, attributes, ...children) {
  const element = h('form', attributes, ...children);
  element.addEventListener('submit', (event) => {
    event.preventDefault();
    submit();
  });
  return element;
}

/**
 * Resolves after that time, or as soon as the signal fires.
 * @param {number} milliseconds
 * @param {AbortSignal} signal
 * @returns {Promise<void>}
 */
export function pause(milliseconds, signal) {
  return new Promise((resolve) => {
    const timer = setTimeout(finish, signal.aborted ? 0 : milliseconds);
    signal.addEventListener('abort', finish);
    function finish() {
      clearTimeout(timer);
      signal.removeEventListener('abort', finish);
      resolve();
    }
  });
}

/**
 * Gives a signal for each new try at something, and fires that of the try before: a late answer must not replace a newer one.
 * @param {AbortSignal} signal Ends them all.
 */
export function latestOnly(signal) {
  let current = new AbortController();
  return () => {
    current.abort();
    current = new AbortController();
    return AbortSignal.any([signal, current.signal]);
  };
}

/**
 * Each direction control gets a box of its own, where it has nothing to turn and shows its code. The text can still be copied whole.
 * @param {string} text
 * @returns {(Node | string)[]}
 */
function partsOf(text) {
  return text.split(DIRECTION_CONTROLS).map((part, index) => (index % 2
    ? h('span', { class: 'control', 'data-code': `U+${part.charCodeAt(0).toString(16).toUpperCase()}` }, new Text(part))
    : part)).filter(Boolean);
}

/**
 * @template {Element} T
 * @param {T} element
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === 'function') element.addEventListener(name.slice('on'.length), value);
    else if (value !== false && value !== null && value !== undefined) element.setAttribute(name, value === true ? '' : String(value));
  }

  fill(element, ...children);
  return element;
}
