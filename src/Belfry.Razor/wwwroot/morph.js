import { keepingEdits, keepingFocus } from './edits.js';
import { Pairing } from './pairing.js';

// A form's fields hide its own properties of the same name, so this avoids the likely ones: id, name, children and remove.

/**
 * Makes an element like another by changing only what differs.
 * @param {Element} element
 * @param {Element} wanted Its nodes may be taken.
 * @returns {Element} The one that is in the page now.
 */
export function morph(element, wanted) {
  const pairing = new Pairing(element);
  const current = element.nodeName === wanted.nodeName ? element : wanted;
  keepingEdits(element, () => {
    if (current === element) return update(element, wanted, pairing);
    element.replaceWith(wanted);
    reuseIn(wanted, pairing);
  });
  return current;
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
    shown.forEach((record, id) => wantedIds.has(id) || region.removeChild(record));
    wanted.forEach((record, index) => {
      const old = shown.get(idOf(record));
      const current = old ? morph(old, record) : record;
      if (region.children[index] !== current) region.insertBefore(current, region.children[index] ?? null);
    });
  });
}

/**
 * @param {Element} element
 * @param {Element} wanted
 * @param {Pairing} pairing
 */
function update(element, wanted, pairing) {
  updateAttributes(element, wanted);
  if (element instanceof HTMLTemplateElement) element.content.replaceChildren(/** @type {HTMLTemplateElement} */ (wanted).content);
  else updateContent(element, wanted, pairing);
}

/**
 * @param {Element} element
 * @param {Element} wanted
 */
function updateAttributes(element, wanted) {
  const isServers = (/** @type {string} */ name) => name !== 'open' || !element.matches('details, dialog');
  for (const name of element.getAttributeNames().filter(isServers)) {
    if (!wanted.hasAttribute(name)) element.removeAttribute(name);
  }
  for (const name of wanted.getAttributeNames().filter(isServers)) {
    // As a node, which keeps its namespace, and may have a name such as "@click" that setAttribute() refuses.
    const attribute = /** @type {Attr} */ (wanted.getAttributeNode(name));
    if (element.getAttribute(name) !== attribute.value) element.setAttributeNode(/** @type {Attr} */ (attribute.cloneNode()));
  }
}

/**
 * Moves an element only if the order has changed, since that resets its scrolling, its animations and an input method.
 * @param {Element} parent
 * @param {Element} wanted
 * @param {Pairing} pairing
 */
function updateContent(parent, wanted, pairing) {
  const { pairs, unwanted } = pairing.ofChildren(parent, wanted);
  unwanted.forEach((child) => parent.removeChild(child));

  let next = parent.firstChild;
  const advance = () => {
    const passed = /** @type {ChildNode} */ (next);
    next = passed.nextSibling;
    return passed;
  };

  for (const node of [...wanted.childNodes]) {
    const old = pairs.get(node);
    if (old) {
      while (next instanceof CharacterData) parent.removeChild(advance());
      if (next === old) advance();
      else parent.insertBefore(old, next);
      update(old, /** @type {Element} */ (node), pairing);
    } else if (next instanceof CharacterData && next.nodeType === node.nodeType) {
      // Writing even the same text would undo a selection in it.
      if (next.nodeValue !== node.nodeValue) next.nodeValue = node.nodeValue;
      advance();
    } else {
      parent.insertBefore(node, next);
      reuseIn(node, pairing);
    }
  }
  while (next) parent.removeChild(advance());
}

/**
 * Puts the old elements that have ids in the place of their like, inside markup that is new.
 * @param {Node} added
 * @param {Pairing} pairing
 */
function reuseIn(added, pairing) {
  for (const child of [...added.childNodes].filter((node) => node instanceof Element)) {
    const old = pairing.takeById(child);
    if (old) {
      added.replaceChild(old, child);
      update(old, child, pairing);
    } else {
      reuseIn(child, pairing);
    }
  }
}
