// What an application does with a client, on a server with its default settings.
import assert from 'node:assert/strict';
import { after, before, describe, it } from 'node:test';
import { CARRIERS } from './support/server.js';
import { Stage } from './support/stage.js';
import { until } from './support/until.js';
import { variantNamed, VARIANTS } from './support/variants.js';

const VALUES = [
  null, true, false, 0, -1.5, 1e21, Number.MAX_SAFE_INTEGER, '', [], {},
  'naïve 日本語 עברית 🔔',
  'separators \u2028 \u2029, which once ended a line of JavaScript',
  '"quotes" \\ \n\r\n\ndata: \t\u0000 </script>',
  '100% a+b&message=c;d#e',
  { list: [1, [2, [3, null]], { ключ: 'значение' }], channel: '/not/this', successful: false },
  'twice', 'twice',
];

const range = (count, from = 0) => Array.from({ length: count }, (_, index) => from + index);

/** Over HTTP Faye splits a batch of more than 2 KB into requests that race each other, so stay below that. */
async function publishInOrder(client, channel, values) {
  const atOnce = client.variant.transport === 'websocket' ? values.length : 7;
  for (let sent = 0; sent < values.length; sent += atOnce) await client.publish(channel, ...values.slice(sent, sent + atOnce));
}

describe('messaging', { concurrency: true }, () => {
  for (const carrier of CARRIERS) {
    describe(`on the ${carrier} carrier`, { concurrency: 1 }, () => {
      const stage = new Stage();
      const shared = {};
      before(async () => {
        shared.server = await stage.server({ carrier });
        shared.carol = await stage.connect(shared.server, variantNamed('faye in Node over websocket'));
      });
      after(() => stage.clear());

      VARIANTS.forEach((variant, index) => describe(variant.name, () => scenarios(variant, `/v${index}`, shared)));
    });
  }
});

/** Alice and Bob use the variant; Carol is always on a WebSocket. Their channels are all under `root`. */
function scenarios(variant, root, shared) {
  const stage = new Stage();
  let alice, bob;
  before(async () => {
    [alice, bob] = await Promise.all([stage.connect(shared.server, variant), stage.connect(shared.server, variant)]);
  });
  after(() => stage.clear());

  it('delivers to every subscriber, the publisher too, until it unsubscribes', async () => {
    const [news, end] = [`${root}/basic/news`, `${root}/basic/end`];
    await Promise.all([alice.subscribe(news), bob.subscribe(news), bob.subscribe(end)]);
    await alice.publish(news, 'first');
    assert.deepEqual(await bob.hears(news, 1), ['first']);

    await bob.unsubscribe(news);
    await alice.publish(news, 'second');
    await alice.publish(end, 'last');
    assert.deepEqual(await alice.hears(news, 2), ['first', 'second']);
    await bob.hears(end, 1);
    assert.deepEqual(bob.deliveries(`${root}/basic`), [[news, 'first'], [end, 'last']]);
    alice.assertTransport();
    bob.assertTransport();
  });

  it('matches wildcards, and sends one copy however many subscriptions overlap', async () => {
    const base = `${root}/wild`;
    await Promise.all([`${base}/a`, `${base}/*`, `${base}/**`].map((pattern) => bob.subscribe(pattern)));
    await alice.subscribe(`${base}/*`);
    for (const path of ['', 'er/a', '/a', '/a/b', '/z']) await alice.publish(base + path, path);

    assert.deepEqual(await bob.hears(`${base}/**`, 3), ['/a', '/a/b', '/z']);
    assert.deepEqual(await bob.hears(`${base}/*`, 2), ['/a', '/z']);
    assert.deepEqual(await bob.hears(`${base}/a`, 1), ['/a']);
    assert.deepEqual(bob.deliveries(base), ['/a', '/a/b', '/z'].map((path) => [base + path, path]));
    await alice.hears(`${base}/*`, 2);
    assert.deepEqual(alice.deliveries(base), ['/a', '/z'].map((path) => [base + path, path]));
    alice.assertTransport();
    bob.assertTransport();
  });

  it("keeps each publisher's order while three publish at once", async () => {
    const channel = `${root}/order`;
    const clients = [alice, bob, shared.carol];
    await Promise.all(clients.map((client) => client.subscribe(channel)));
    await Promise.all(clients.map((client, from) => publishInOrder(client, channel, range(70).map((n) => [from, n]))));

    for (const client of clients) {
      const heard = await client.hears(channel, 210);
      assert.deepEqual(range(3).map((publisher) => heard.filter(([from]) => from === publisher).map(([, n]) => n)), Array(3).fill(range(70)));
      client.assertTransport();
    }
  });

  it('carries every kind of JSON value, and any text, unchanged', async () => {
    const channel = `${root}/values`;
    await bob.subscribe(channel);
    await publishInOrder(alice, channel, VALUES);
    assert.deepEqual(await bob.hears(channel, VALUES.length), VALUES);
    bob.assertTransport();
  });

  // Together they pass the 256 KiB after which a socket is sent a ping with a payload.
  it('delivers messages of 100 kB', async () => {
    const channel = `${root}/large`;
    const text = range(20_000, 10_000).join('');
    await bob.subscribe(channel);
    await shared.carol.publish(channel, text, text, text);
    assert.deepEqual(await bob.hears(channel, 3), [text, text, text]);
    bob.assertTransport();
  });

  it('gives errbacks the code of a refusal, and goes on working', async () => {
    await assert.rejects(alice.subscribe('/meta/secrets'), { code: 403, message: 'Forbidden channel' });
    await assert.rejects(alice.subscribe('/service/echo'), { code: 403, message: 'Forbidden channel' });
    await assert.rejects(alice.subscribe('/no spaces'), { code: 405, message: 'Invalid channel' });
    await assert.rejects(alice.publish(`${root}/*`, 1), { code: 405, message: 'Invalid channel' });
    await assert.rejects(alice.subscribe(`/${'x'.repeat(255)}`), { code: 405, message: /maxChannelBytes/ });

    await alice.subscribe(`${root}/after`);
    await alice.publish(`${root}/after`, 'fine');
    assert.deepEqual(await alice.hears(`${root}/after`, 1), ['fine']);
    alice.assertTransport();
  });

  it('ends the session on disconnect, and leaves nothing held open', async () => {
    for (const client of [alice, bob]) {
      assert.equal(client.failures, 0);
      assert.equal(client.replies('/meta/handshake').length, 1);
      await until('a held connection', () => client.tap.held.includes(variant.transport));
      await client.disconnect();

      await until('its connections to be let go', () => client.tap.held.length === 0);
      const reply = await shared.server.post({ channel: '/meta/subscribe', clientId: client.clientId, subscription: root });
      assert.equal(reply.error, `401:${client.clientId}:Unknown client`);
    }
  });
}
