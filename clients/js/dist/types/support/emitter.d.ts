/**
 * Events, under both Node's method names and Faye's.
 * @template {Record<string, any[]>} Events
 */
export declare class Emitter<Events extends Record<string, any[]>> {
    constructor();
    /**
     * @template {keyof Events} Type
     * @param {Type} type
     * @param {(...args: Events[Type]) => unknown} listener
     * @param {unknown} [context] The listener's `this`.
     */
    on<Type extends keyof Events>(type: Type, listener: (...args: Events[Type]) => unknown, context?: unknown): this;
    /**
     * @template {keyof Events} Type
     * @param {Type} type
     * @param {(...args: Events[Type]) => unknown} listener
     */
    once<Type extends keyof Events>(type: Type, listener: (...args: Events[Type]) => unknown): this;
    /**
     * @param {keyof Events} type
     * @param {Function} [listener] All of that type, if none is named.
     * @param {unknown} [context]
     */
    off(type: keyof Events, listener?: Function, context?: unknown): this;
    bind: <Type extends keyof Events>(type: Type, listener: (...args: Events[Type]) => unknown, context?: unknown) => this;
    addListener: <Type extends keyof Events>(type: Type, listener: (...args: Events[Type]) => unknown, context?: unknown) => this;
    unbind: (type: keyof Events, listener?: Function | undefined, context?: unknown) => this;
    removeListener: (type: keyof Events, listener?: Function | undefined, context?: unknown) => this;
    /** @param {keyof Events} [type] */
    removeAllListeners(type?: keyof Events): this;
    /**
     * @template {keyof Events} Type
     * @param {Type} type
     * @param {Events[Type]} args
     * @returns {boolean} Whether anybody listened.
     */
    emit<Type extends keyof Events>(type: Type, ...args: Events[Type]): boolean;
}
