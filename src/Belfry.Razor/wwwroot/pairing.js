/**
 * What can make two elements without ids the same one, surest first. Those that are alike are paired in their order.
 * @type {((element: Element) => string)[]}
 */
const LIKENESSES = [
  (element) => `${kindOf(element)} ${landmarkIn(element)} ${element.getAttribute('class')}`,
  (element) => `${kindOf(element)} ${landmarkIn(element)}`,
  kindOf,
];

/** Decides which of a record's old elements becomes which new one. None is given out twice. */
export class Pairing {
  /** @type {Map<string | null, Element>} */
  #byId;

  /** @param {Element} record As it is before the change. */
  constructor(record) {
    this.#byId = new Map([...record.querySelectorAll('[id]')].map((element) => [element.getAttribute('id'), element]));
  }

  /**
   * The old element with the same id and tag, wherever in the record it was.
   * @param {Element} wanted
   */
  takeById(wanted) {
    const id = wanted.getAttribute('id');
    const old = this.#byId.get(id);
    return old?.nodeName === wanted.nodeName && this.#byId.delete(id) ? old : undefined;
  }

  /**
   * @param {Element} parent
   * @param {Element} wanted
   * @returns {{ pairs: Map<Node, Element>, unwanted: Element[] }} The old element for each wanted child that has one, and the rest.
   */
  ofChildren(parent, wanted) {
    const [olds, news] = [parent, wanted].map((element) => [...element.childNodes].filter((node) => node instanceof Element));
    const unwanted = new Set(olds);
    /** @type {Map<Node, Element>} */
    const pairs = new Map();
    const pair = (/** @type {Element} */ child, /** @type {Element | undefined} */ old) => {
      if (!old) return;
      pairs.set(child, old);
      unwanted.delete(old);
    };

    news.forEach((child) => pair(child, this.takeById(child)));
    for (const likenessOf of LIKENESSES) {
      /** @type {Map<string, Element[]>} */
      const alike = new Map();
      for (const old of [...unwanted].filter(hasNoId)) {
        const likeness = likenessOf(old);
        alike.set(likeness, alike.get(likeness) ?? []).get(likeness)?.push(old);
      }
      for (const child of news.filter((one) => hasNoId(one) && !pairs.has(one))) pair(child, alike.get(likenessOf(child))?.shift());
    }
    return { pairs, unwanted: [...unwanted] };
  }
}

/** @param {Element} element */
function hasNoId(element) {
  return !element.hasAttribute('id');
}

/**
 * A field is only ever paired with one of its own name and type, so that nothing typed in one turns up in another.
 * @param {Element} element
 */
function kindOf(element) {
  if (!element.matches('input, textarea, select')) return element.nodeName;
  const { nodeName, type, name, value } = /** @type {HTMLInputElement} */ (element);
  return JSON.stringify([nodeName, type, name, type === 'checkbox' || type === 'radio' ? value : '']);
}

/**
 * What tells a wrapper from its siblings: the first field or element with an id inside it.
 * @param {Element} element
 */
function landmarkIn(element) {
  const landmark = element.querySelector('[id], input, textarea, select');
  return landmark ? (landmark.getAttribute('id') ?? kindOf(landmark)) : '';
}
