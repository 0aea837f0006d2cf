/** @typedef {{ channel: string, json: string }} Outgoing */

/**
 * @typedef {object} Receiver
 * @property {(messages: unknown) => void} receive
 * @property {(error: import('../errors.js').LinkError) => void} fail
 */

/**
 * @typedef {object} Transport
 * @property {'websocket' | 'long-polling'} name
 * @property {(messages: Outgoing[]) => void} send
 * @property {(networkChanged: boolean) => void} probe Fails soon, if the way to the server has died unnoticed.
 * @property {() => void} close
 */

export const CALLS = '/service/rpc/';

// Well within the server's default limits.
const MOST_MESSAGES = 500;
const MOST_CHARACTERS = 128 * 1024;

/**
 * Removes as many messages from the queue as fit one frame or request.
 * @param {Outgoing[]} queue
 */
export function takeBatch(queue) {
  let size = 0;
  const over = queue.findIndex(({ json }, index) => ((size += json.length) > MOST_CHARACTERS && index > 0) || index === MOST_MESSAGES);
  return queue.splice(0, over < 0 ? queue.length : over);
}

/** @param {Outgoing[]} batch */
export const encode = (batch) => `[${batch.map(({ json }) => json).join(',')}]`;
