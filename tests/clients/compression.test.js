// permessage-deflate, with the extension that Faye's users add to their clients.
import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { CARRIERS } from './support/server.js';
import { Stage } from './support/stage.js';
import { variantNamed } from './support/variants.js';

const PLAIN = variantNamed('faye in Node over websocket');
const DEFLATING = { ...PLAIN, deflate: true };

// The repeat lets the client refer back to an earlier message, which the server must still have in its window.
const LONG = 'The bell rings — 鐘が鳴る. '.repeat(3000);
const MESSAGES = [LONG, 'short', LONG, { after: LONG.slice(0, 500) }];

/** What passed over the client's WebSocket. */
function socketOf(client) {
  const { request, response } = client.tap.exchanges.findLast((exchange) => exchange.transport === 'websocket');
  const named = /^sec-websocket-extensions:.*permessage-deflate/im;
  return { offered: named.test(request), accepted: named.test(response), bytesUp: request.length, bytesDown: response.length };
}

describe('permessage-deflate', { concurrency: true }, () => {
  for (const carrier of CARRIERS) {
    it(`shrinks both directions for the clients that offer it, on the ${carrier} carrier`, async (test) => {
      const stage = Stage.of(test);
      const server = await stage.server({ carrier, settings: { WebSocket__Compression: true } });
      const offering = [DEFLATING, { ...variantNamed('faye-newest in Node over websocket'), deflate: true }, variantNamed('cometd in Node over websocket'), variantNamed('faye in Chromium over websocket')];
      const clients = await Promise.all([PLAIN, ...offering].map((variant) => stage.connect(server, variant)));
      const [plain, ...deflating] = clients;
      await Promise.all(clients.map((client) => client.subscribe('/bells')));

      for (const client of deflating) await client.publish('/bells', ...MESSAGES);

      const expected = deflating.flatMap(() => MESSAGES);
      for (const client of clients) {
        const heard = await client.hears('/bells', expected.length);
        // Only each publisher's own order is promised.
        assert.deepEqual(heard.map((data) => JSON.stringify(data)).sort(), expected.map((data) => JSON.stringify(data)).sort());
        client.assertTransport();
      }
      for (const client of deflating) {
        const { accepted, bytesUp, bytesDown } = socketOf(client);
        assert.equal(accepted, true, client.variant.name);
        assert.ok(Math.max(bytesUp, bytesDown) < LONG.length / 2, `${client.variant.name}: ${bytesUp} bytes up, ${bytesDown} down`);
      }
      assert.equal(socketOf(plain).accepted, false);
      assert.ok(socketOf(plain).bytesDown > 8 * LONG.length);
    });

    it(`is declined by default, on the ${carrier} carrier`, async (test) => {
      const stage = Stage.of(test);
      const client = await stage.connect(await stage.server({ carrier }), DEFLATING);
      await client.subscribe('/bells');
      await client.publish('/bells', ...MESSAGES);

      assert.deepEqual(await client.hears('/bells', MESSAGES.length), MESSAGES);
      client.assertTransport();
      const { offered, accepted, bytesDown } = socketOf(client);
      assert.deepEqual({ offered, accepted }, { offered: true, accepted: false });
      assert.ok(bytesDown > 2 * LONG.length);
    });
  }
});
