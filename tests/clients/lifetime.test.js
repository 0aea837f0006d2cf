// Sessions over time. These tests mostly wait, so every client goes through each of them at once.
import assert from 'node:assert/strict';
import { after, before, describe, it } from 'node:test';
import { CARRIERS } from './support/server.js';
import { Stage } from './support/stage.js';
import { until } from './support/until.js';
import { VARIANTS } from './support/variants.js';

// Faye clients give up on a reply after 1.2 times this, so anything shorter leaves a busy machine no slack.
const TIMEOUT_MS = 2000;

describe('sessions', () => {
  const stage = new Stage();
  const cases = CARRIERS.flatMap((carrier) => VARIANTS.map((variant) => ({ carrier, variant })));
  const servers = {};

  before(async () => {
    for (const carrier of CARRIERS) servers[carrier] = await stage.server({ carrier, settings: { Bayeux__Timeout: TIMEOUT_MS / 1000 } });
    // Starting frames and processes takes every core, so finish that before any session's clock runs.
    await Promise.all(CARRIERS.map(async (carrier) => {
      for (const each of cases) if (each.carrier === carrier) each.client = await stage.launch(servers[carrier], each.variant);
    }));
    for (const [index, each] of cases.entries()) {
      each.channel = `/lifetime/${index}`;
      await each.client.connect();
      await each.client.subscribe(each.channel);
    }
  });
  after(() => stage.clear());

  function forEveryClient(test) {
    for (const each of cases) it(`${each.variant.name}, on the ${each.carrier} carrier`, () => test(each.client, each.channel, servers[each.carrier]));
  }

  describe('last through idle connect cycles, without spinning or a new handshake', { concurrency: true }, () => {
    forEveryClient(async (client, channel, server) => {
      // A session that was not renewed would end after two timeouts, so wait for a reply that comes later than that.
      const [from, began] = [client.received.length, performance.now()];
      let early = 0;
      const connects = await until('a connect reply after two timeouts', () => {
        const count = client.replies('/meta/connect', from).length;
        if (performance.now() - began <= 2 * TIMEOUT_MS) early = count;
        return count > early && count;
      });

      // Faye connects before any request unless a connect is pending. On an event stream none ever is, so each
      // request so far has started a cycle of its own. One more reply may be to a connect that rode in a batch.
      const requests = client.received.filter((message) => message.successful && message.channel !== '/meta/connect').length;
      const cycles = client.variant.transport === 'eventsource' ? requests : 1;
      const elapsed = performance.now() - began;
      assert.ok(connects >= 2 && connects <= cycles * (elapsed / TIMEOUT_MS + 1) + 1, `${connects} connects in ${elapsed} ms`);
      const advice = client.variant.transport === 'eventsource' ? { interval: TIMEOUT_MS, timeout: 0 } : { interval: 0, timeout: TIMEOUT_MS };
      assert.deepEqual(client.replies('/meta/connect').at(-1).advice, { reconnect: 'retry', ...advice });
      assert.deepEqual(client.received.filter((message) => message.successful === false), []);
      assert.equal(client.replies('/meta/handshake').length, 1);
      assert.equal(client.failures, 0);

      await server.post({ channel, data: 'still here' });
      assert.deepEqual(await client.hears(channel, 1), ['still here']);
      client.assertTransport();
    });
  });

  describe('begin anew, subscriptions and all, after the server restarts', { concurrency: true }, () => {
    const earlier = new Map();
    before(async () => {
      for (const { client } of cases) earlier.set(client, { clientId: client.clientId, from: client.received.length, heard: client.heard.length });
      await Promise.all(Object.values(servers).map((server) => server.stop().then(() => server.start())));
    });

    forEveryClient(async (client, channel, server) => {
      const { clientId, from, heard } = earlier.get(client);
      await until('the client to subscribe again', () => client.replies('/meta/subscribe', from).some((reply) => reply.successful && reply.subscription === channel));
      assert.notEqual(client.clientId, clientId);
      await client.settle();

      await server.post({ channel, data: 'back again' });
      const since = () => client.heard.slice(heard).filter((call) => call.subscription === channel).map((call) => call.data);
      await until('the message', () => since().length > 0);
      assert.deepEqual(since(), ['back again']);
      client.assertTransport();
    });
  });
});
