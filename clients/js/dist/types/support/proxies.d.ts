/**
 * Lets an object be used through a proxy, as Vue's `ref` and `reactive` do, if its class has had {@link seeThroughProxies}.
 * @param {object} object
 */
export declare function rememberItself(object: object): void;
/**
 * Makes a class's methods and getters run on the object itself. Through a proxy, `this` would have no private fields.
 * @param {{ prototype: object }} type
 */
export declare function seeThroughProxies({ prototype }: {
    prototype: object;
}): void;
