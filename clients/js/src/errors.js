/** A refusal by the server, or the client's own reason for giving up. */
export class BelfryError extends Error {
  name = 'BelfryError';

  /** Whether a call or publish was sent and never answered, so that it may have taken effect. */
  mayHaveRun = false;

  /** @type {any} What an RPC method attached to its own error. */
  data;

  /**
   * @param {string} message
   * @param {number | null} [code]
   * @param {string[]} [params]
   */
  constructor(message, code = null, params = []) {
    super(message);
    /** The server's error code or HTTP status, or a WebSocket's close code. Null if there is none. */
    this.code = code;
    /** The channels, fields or ids that it is about. */
    this.params = params;
  }

  toString() {
    return this.code === null ? this.message : `${this.code}:${this.params.join(',')}:${this.message}`;
  }
}

/** The way to the server has failed, which says nothing of the request that was on it. */
export class LinkError extends BelfryError {
  /** Whether the server has told the client not to come back. */
  isFinal = false;
}

/** An extension threw or fell silent, so the request was never sent. */
export class ExtensionError extends BelfryError {}

/**
 * @param {{ error?: unknown, data?: unknown, channel?: unknown, subscription?: unknown }} reply
 * @returns {BelfryError}
 */
export function refusalIn({ error, data, channel, subscription }) {
  const text = String(error ?? 'The server refused and gave no reason');
  const parts = /^(\d{3}):(([^:]*):.*)$/s.exec(text);
  if (!parts) return Object.assign(new BelfryError(text), { data });

  // A name may hold the colon and the comma that set the parts apart.
  const name = String(subscription ?? channel);
  const params = parts[2].startsWith(`${name}:`) ? [name] : parts[3].split(',');
  return Object.assign(new BelfryError(parts[2].slice(params.join(',').length + 1), Number(parts[1]), params), { data });
}

/** @param {BelfryError} refusal */
export const isTemporary = ({ code }) => code === 429 || code === 503;

/**
 * Whether a request failed rather than was forbidden. What nobody waits for, such as a handshake or a resubscribe, is then tried again.
 * @param {BelfryError} refusal
 */
export const mayPass = (refusal) =>
  refusal instanceof ExtensionError || refusal.code === 408 || refusal.code === 429 || Number(refusal.code) >= 500;

/** @param {unknown} error */
export const isTooBig = (error) => error instanceof LinkError && (error.code === 413 || error.code === 1009);

/**
 * Runs the application's code. What it throws is reported as uncaught errors are, and costs the client nothing.
 * @param {() => unknown} action
 * @param {(error: unknown) => void} [failed]
 */
export function guard(action, failed) {
  /** @param {unknown} error */
  const report = (error) => {
    (globalThis.reportError ?? console.error)(error);
    failed?.(error);
  };
  try {
    const result = action();
    if (result instanceof Promise) result.catch(report);
  } catch (error) {
    report(error);
  }
}
