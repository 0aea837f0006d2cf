export type Envelope = Record<string, any>;
export type Extension = {
    incoming?: (message: Envelope, callback: (message: Envelope | null) => void) => unknown;
    outgoing?: (message: Envelope, callback: (message: Envelope | null) => void) => unknown;
    added?: (client: any) => void;
    removed?: (client: any) => void;
};
export type Passed = (message: Envelope | null, isLate: boolean) => void;
export type Failed = (error: unknown) => Envelope | null;
export type Place = {
    release?: () => void;
    timer?: ReturnType<typeof setTimeout>;
};
/** Takes messages through one stage of the extensions, and lets them out in the order in which they came. */
export declare class Pipeline {
    /**
     * @param {Extension[]} extensions
     * @param {'incoming' | 'outgoing'} stage
     */
    constructor(extensions: Extension[], stage: 'incoming' | 'outgoing');
    /**
     * @param {Envelope} message
     * @param {Passed} passed
     * @param {Failed} failed
     */
    pass(message: Envelope, passed: Passed, failed: Failed): void;
}
