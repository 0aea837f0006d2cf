const TIMEOUT_MS = 15_000;

/** A request that failed. The message is fit to show, and the status is 0 if there was no answer. */
export class ApiError extends Error {
  /**
   * @param {number} status
   * @param {string} message
   */
  constructor(status, message) {
    super(message);
    this.status = status;
  }

  /** Whether the same request may work later. */
  get isTemporary() {
    return [0, 408, 429].includes(this.status) || this.status >= 500;
  }
}

/** @param {string} room */
export const messagesPath = (room) => `/api/rooms/${encodeURIComponent(room)}/messages`;

/**
 * @param {string} method
 * @param {string} path
 * @param {object} [body]
 * @returns {Promise<any>}
 */
export async function api(method, path, body) {
  let response, answer;
  try {
    response = await fetch(path, {
      method,
      headers: body && { 'Content-Type': 'application/json' },
      body: body && JSON.stringify(body),
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    answer = response.headers.get('Content-Type')?.includes('json') ? await response.json() : undefined;
  } catch {
    throw new ApiError(0, 'The server did not answer. Try again in a moment.');
  }
  if (!response.ok) throw new ApiError(response.status, answer?.detail ?? `The server answered ${response.status}.`);
  return answer;
}

/**
 * Repeats a read until the server has answered or refused it, or nobody wants it any more.
 * @template T
 * @param {() => Promise<T>} read
 * @param {AbortSignal} [signal]
 * @returns {Promise<T>}
 */
export async function persistently(read, signal) {
  for (let pause = 500; ; pause = Math.min(pause * 2, 10_000)) {
    try {
      return await read();
    } catch (error) {
      if (!(error instanceof ApiError) || !error.isTemporary) throw error;
    }
    await new Promise((resolve) => setTimeout(resolve, pause * (0.5 + Math.random())));
    signal?.throwIfAborted();
  }
}
