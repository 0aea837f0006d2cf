const TIMEOUT_MS = 15_000;

/** The server has answered, and said no. Any other error is the network's, and worth another try. */
export class Refusal extends Error {
  /** @param {number} status @param {string} message */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/**
 * Reads from the API, or with a body, posts to it.
 * @param {string} path
 * @param {{ token?: string, body?: object }} [options]
 * @returns {Promise<any>}
 */
export async function request(path, { token, body } = {}) {
  const response = await fetch(`/api${path}`, {
    method: body ? 'POST' : 'GET',
    headers: { ...(token && { Authorization: `Bearer ${token}` }), ...(body && { 'Content-Type': 'application/json' }) },
    body: JSON.stringify(body),
    cache: 'no-store',
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  if (response.status >= 500) throw new Error('The server is not available.');
  if (!response.ok) throw new Refusal(response.status, (await response.json()).error);
  return response.json();
}
