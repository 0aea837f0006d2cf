// CometD's own remoteCall, against methods that the executable forwards to a backend.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { after, before, describe, it } from 'node:test';
import { CometD } from 'cometd';
import { adapt } from 'cometd-nodejs-client';
import { Server } from './support/server.js';
import { until } from './support/until.js';

adapt();

describe("CometD's remoteCall", { timeout: 60_000 }, () => {
  /** @type {import('node:http').ServerResponse[]} */
  const held = [];
  const backend = createServer(async (request, response) => {
    const { method, data } = /** @type {any} */ (await json(request));
    if (method === 'add') response.end(JSON.stringify(data.a + data.b));
    if (method === 'buy') response.writeHead(409).end('{"error":"Too few","data":{"left":2}}');
    if (method === 'wait') held.push(response);
  });
  /** @type {Server} */
  let server;

  before(async () => {
    await once(backend.listen(0, '127.0.0.1'), 'listening');
    const { port } = /** @type {import('node:net').AddressInfo} */ (backend.address());
    const methods = ['add', 'buy', 'wait'].map((name) => ({ name }));
    server = await Server.start({ settings: { Rpc: JSON.stringify({ url: `http://127.0.0.1:${port}/`, secret: 'secret', methods }) } });
  });

  after(async () => {
    backend.close().closeAllConnections();
    await server.stop();
  });

  for (const transport of ['websocket', 'long-polling']) {
    it(`gets results and errors over ${transport}`, async (test) => {
      const cometd = new CometD();
      cometd.getTransportTypes().filter((type) => type !== transport).forEach((type) => cometd.unregisterTransport(type));
      cometd.configure({ url: server.url, logLevel: 'warn' });
      /** @type {(target: string, data?: object) => Promise<any>} */
      const call = (target, data = {}) => new Promise((done) => cometd.remoteCall(target, data, 20_000, done));
      await new Promise((done) => cometd.handshake(done));
      test.after(() => new Promise((done) => cometd.disconnect(done)));

      assert.equal((await call('/rpc/add', { a: 2, b: 3 })).data, 5);
      assert.deepEqual((await call('/rpc')).data, [{ name: 'add' }, { name: 'buy' }, { name: 'wait' }]);
      assert.equal((await call('/rpc/absent')).error, '404:absent:Unknown method');
      const refused = await call('/rpc/buy');
      assert.deepEqual([refused.successful, refused.error, refused.data], [false, '409:buy:Too few', { left: 2 }]);

      const slow = call('/rpc/wait');
      const response = await until('the slow call', () => held.pop());

      // Over HTTP CometD itself sends one request at a time beside its connect.
      if (transport === 'websocket') assert.equal((await call('/rpc/add', { a: 0, b: 0 })).data, 0);
      response.end();
      const empty = await slow;
      assert.deepEqual([empty.successful, empty.data], [true, null]);
    });
  }
});
