// Three nodes behind HAProxy, which deals out every request in turn, and clients that know nothing of clusters.
import assert from 'node:assert/strict';
import { after, before, describe, it } from 'node:test';
import { startBalancer } from './support/balancer.js';
import { freePort } from './support/daemon.js';
import { Redis } from './support/redis.js';
import { Server } from './support/server.js';
import { Stage } from './support/stage.js';
import { until } from './support/until.js';
import { variantNamed } from './support/variants.js';

const VARIANTS = ['websocket', 'long-polling'].map((transport) => variantNamed(`faye in Node over ${transport}`));

const upTo = (count) => Array.from({ length: count }, (_, index) => index + 1);

describe('stock Faye clients behind a round-robin balancer', () => {
  const stage = new Stage();
  const clients = [];
  let redis, nodes, balancer;

  before(async () => {
    redis = await Redis.start();
    const options = { flags: ['--redis', redis.address, '--open'], settings: { Redis__Lease: 2 } };
    nodes = await Promise.all(upTo(3).map(async () => Server.start({ ...options, port: await freePort() })));
    balancer = await startBalancer(nodes);
    clients.push(...(await Promise.all([...VARIANTS, ...VARIANTS].map((variant) => stage.connect(balancer, variant)))));
  });
  after(async () => {
    try {
      await stage.clear();
      await Promise.all((nodes ?? []).filter((node) => node.exit === undefined).map((node) => node.stop()));
    } finally {
      await Promise.all([balancer?.close(), redis?.close()]);
    }
  });

  const subscribeAll = (channel) => Promise.all(clients.map((client) => client.subscribe(channel)));

  it('get every message of every publisher once and in order, each on its own transport', async () => {
    await subscribeAll('/talk/*');
    await Promise.all(clients.map(async (client, from) => {
      for (const number of upTo(25)) await client.publish(`/talk/${from}`, { from, number });
    }));

    for (const client of clients) {
      const heard = await client.hears('/talk/*', 25 * clients.length);
      for (const from of clients.keys()) assert.deepEqual(heard.filter((data) => data.from === from).map((data) => data.number), upTo(25));
      assert.equal(client.replies('/meta/handshake').length, 1);
      client.assertTransport();
    }
  });

  // Whichever nodes have the sessions, stopping two in turn leaves them one. The channel has no history to fall back on.
  it('lose nothing, and keep their sessions, when nodes are stopped under traffic', async () => {
    await subscribeAll('/ticks');
    const [survivor, ...others] = nodes;
    const stopping = (async () => {
      for (const node of others) await node.stop();
    })();
    let [sent, isStopping] = [0, true];
    const ticking = (async () => {
      while (isStopping) assert.equal((await survivor.post({ channel: '/ticks', data: ++sent })).successful, true);
    })();
    await Promise.all([stopping.finally(() => (isStopping = false)), ticking]);

    for (const client of clients) {
      assert.deepEqual(await client.hears('/ticks', sent), upTo(sent));
      assert.equal(client.replies('/meta/handshake').length, 1);
    }
  });

  it('come back by themselves when the node with their sessions is killed', async () => {
    await subscribeAll('/after');
    const [owner, ...others] = nodes;
    await Promise.all(others.map((node) => node.start()));
    const marks = clients.map((client) => client.received.length);
    await owner.kill();

    await Promise.all(clients.map((client, index) => until(`${client.variant.name} to subscribe again`, () =>
      client.replies('/meta/subscribe', marks[index]).some((reply) => reply.successful && reply.subscription === '/after'), 40_000)));
    for (const [index, client] of clients.entries()) await client.publish('/after', index + 1);
    for (const client of clients) assert.deepEqual(await client.hears('/after', clients.length), upTo(clients.length));
  });
});
