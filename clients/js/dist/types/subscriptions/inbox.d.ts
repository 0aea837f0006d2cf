/**
 * What waits for a `for await` loop.
 * @template T
 */
export declare class Inbox<T> {
    get length(): number;
    /** @param {T} item */
    add(item: T): void;
    clear(): void;
    /** @param {unknown} [error] Thrown to the reader, after what is waiting. */
    end(error?: unknown): void;
    /** @returns {AsyncGenerator<T, void, undefined>} */
    read(): AsyncGenerator<T, void, undefined>;
}
