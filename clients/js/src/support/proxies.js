/** The key of a function that gives the object itself. A function, because deep proxies wrap the objects that they hand out. */
const ITSELF = Symbol('itself');

/**
 * Lets an object be used through a proxy, as Vue's `ref` and `reactive` do, if its class has had {@link seeThroughProxies}.
 * @param {object} object
 */
export function rememberItself(object) {
  Object.defineProperty(object, ITSELF, { value: () => object, configurable: true });
}

/**
 * Makes a class's methods and getters run on the object itself. Through a proxy, `this` would have no private fields.
 * @param {{ prototype: object }} type
 */
export function seeThroughProxies({ prototype }) {
  for (const name of Reflect.ownKeys(prototype).filter((key) => key !== 'constructor')) {
    const { get, value } = Object.getOwnPropertyDescriptor(prototype, name) ?? {};
    Object.defineProperty(prototype, name, get ? { get: onItself(get) } : { value: onItself(value) });
  }
}

/** @param {Function} method */
function onItself(method) {
  /**
   * @this {any}
   * @param {unknown[]} args
   */
  return function (...args) {
    return method.apply(this[ITSELF](), args);
  };
}
