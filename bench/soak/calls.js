// Remote calls: each must reach the backend once, and get its own result.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { Session } from '../rig/session.js';
import { ask, openSocketIo } from './socketio.js';

const METHOD = '/service/rpc/double';

/** Answers the server's calls of `double` on loopback. */
export class Backend {
  /** @type {(call: { caller: string, number: number }) => void} */
  onCall = () => {};
  #server = createServer(async (request, response) => {
    const { data } = /** @type {any} */ (await json(request));
    this.onCall(data);
    response.end(JSON.stringify(data.number * 2));
  });

  /** @returns {Promise<string>} Its URL. */
  async listen() {
    await once(this.#server.listen(0, '127.0.0.1').unref(), 'listening');
    return `http://127.0.0.1:${/** @type {import('node:net').AddressInfo} */ (this.#server.address()).port}/`;
  }
}

/**
 * @param {import('./stage.js').Stage} stage
 * @param {Backend} backend
 */
export async function startCalls(stage, backend) {
  const sent = new Map();
  const ledger = stage.ledger('the backend', sent);
  backend.onCall = ({ caller, number }) => ledger.note(caller, number);
  for (const transport of /** @type {const} */ (['websocket', 'long-polling', 'tcp'])) {
    const caller = `calls by ${transport}`;
    const { link } = await stage.connect(caller, (receiver) => new Session(stage.target, transport, receiver).open());
    keepCalling(caller, (data) => link.ask({ channel: METHOD, data }));
  }
  const { link } = await stage.connect('calls by Socket.IO', (receiver) => openSocketIo(stage.target.port, 'upgrade', receiver));
  keepCalling('calls by Socket.IO', (data) => ask(link.socket, METHOD, data));

  /**
   * @param {string} caller
   * @param {(data: object) => Promise<Record<string, any>>} call
   */
  function keepCalling(caller, call) {
    stage.repeat(caller, 200, async (number) => {
      const { data } = await call({ caller, number });
      if (data !== number * 2) throw new Error(`${number} doubled came back as ${data}`);
      sent.set(caller, number + 1);
      stage.tally('calls');
    });
  }
}
