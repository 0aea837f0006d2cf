import { until } from '../../tests/clients/support/until.js';
import { HANDSHAKE, VISITS } from './visits.js';
import { Wire } from './wire.js';

/** @typedef {import('../../tests/clients/support/server.js').Server} Server */

const AT_ONCE = 64;

// Never reset, so that no channel name comes twice and a leak of channels shows too.
let serial = 0;

/**
 * Makes `count` visits, of every kind in turn, and waits until the sessions that they left behind have expired.
 * Throws at the first that the server does not answer as it should.
 * @param {Server} server
 * @param {number} count
 * @param {typeof VISITS} [visits]
 */
export async function round(server, count, visits = VISITS) {
  const kinds = Object.entries(visits);
  const end = serial + count;
  /** @type {Promise<void>[]} */
  const silent = [];
  /** @type {Error | undefined} */
  let failure;

  async function visitor() {
    while (serial < end && !failure) {
      const [name, visit] = kinds[++serial % kinds.length];
      const channel = `/churn/${serial}`;
      const wire = new Wire(server.port, serial);
      /** @param {Error} error */
      const fail = (error) => {
        failure ??= new Error(`"${name}" failed: ${error.message}`);
        wire.destroy();
      };
      const outcome = await wire.connected().then(() => visit(wire, channel)).catch(fail);
      if (outcome === 'silent') silent.push(wire.closed().catch(fail));
    }
  }

  await Promise.all(Array.from({ length: AT_ONCE }, visitor));
  // This session is the youngest, and an unsubscribe does not renew it, so the others have expired once it has.
  const { clientId } = await server.post(HANDSHAKE);
  await Promise.all(silent);
  if (failure) throw failure;
  await until('the sessions to expire', async () => !(await server.post({ channel: '/meta/unsubscribe', clientId, subscription: '/churn' })).successful);
}
