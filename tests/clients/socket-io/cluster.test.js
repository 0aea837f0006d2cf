// Stock Socket.IO clients on two nodes, behind HAProxy, which deals out every request in turn.
import assert from 'node:assert/strict';
import { after, before, describe, it } from 'node:test';
import { startBalancer } from '../support/balancer.js';
import { freePort } from '../support/daemon.js';
import { Redis } from '../support/redis.js';
import { until } from '../support/until.js';
import { assertRecovered, assertStartedOver, connectByLink } from './support/breaks.js';
import { Peer, TRANSPORTS } from './support/peer.js';
import { assertSteadyDuring, countDuring, newChannel, publish, startBackend, startGate, startServer, tokenOf, upTo } from './support/setting.js';

describe('Socket.IO on two nodes', () => {
  let redis, backend, a, b, balancer;
  before(async () => {
    [redis, backend] = await Promise.all([Redis.start(), startBackend()]);
    const options = { flags: ['--redis', redis.address], settings: { ...backend.settings, Redis__Lease: 2, SocketIo__Recovery: 60 } };
    [a, b] = await Promise.all(upTo(2).map(async () => startServer({ ...options, port: await freePort() })));
    balancer = await startBalancer([a, b]);
  });
  after(async () => {
    try {
      await Promise.all([a, b].filter((node) => node && node.exit === undefined).map((node) => node.stop()));
    } finally {
      await Promise.all([balancer?.close(), redis?.close(), backend?.close()]);
    }
  });

  /** Publishes on the first node throughout the action, and asserts that the clients, who share a channel, get all of it. */
  async function assertNothingLostDuring(action, clients) {
    const count = await countDuring(action, (numbers) => publish(a, clients[0].channel, ...numbers));
    for (const client of clients) await assertRecovered(client, count);
  }

  const connectEach = (test, node, channel = newChannel()) =>
    Promise.all(Object.keys(TRANSPORTS).map((transport) => connectByLink(test, node, { transport, channel })));

  describe('with no failure of a node', { concurrency: 4 }, () => {
    it('loses nothing when the links of polling clients are cut', async (t) => {
      const channel = newChannel();
      const libraries = ['4.x in Node', '4.x in Node', '4.x in Chromium'];
      const clients = await Promise.all(libraries.map((library) => connectByLink(t, balancer, { library, transport: 'polling', channel })));
      const more = ({ peer }) => peer.hears(channel, peer.events(channel).length + 10);

      await assertNothingLostDuring(() => Promise.all(clients.map(async (client) => {
        for (let round = 0; round < 2; round++) {
          await more(client).then(() => client.breakDuring());
          await more(client).then(() => client.breakUnnoticedDuring(() => publish(b, newChannel(), 0)));
        }
      })), clients);
    });

    for (const library of ['2.x in Node', 'Python']) {
      it(`serves the polls of ${library} on either node`, async (t) => {
        const peer = await Peer.connect(t, balancer, { library, transport: 'polling' });
        await assertSteadyDuring(() => peer.publish(newChannel(), ...upTo(40)), peer, a);
      });
    }

    for (const library of ['4.x in Node', '2.x in Node', '4.x in Chromium']) {
      it(`moves ${library} to the node that gets its upgrade, under traffic`, async (t) => {
        const gate = await startGate(t, b);
        const options = { library, transport: 'upgrade', socketPort: gate.port, namespaces: ['/', '/app'], auth: { token: tokenOf('ann') } };
        const peer = await Peer.connect(t, a, options);
        const acks = [];

        const upgrade = () => countDuring(() => gate.open().then(() => peer.upgraded()), async (numbers) =>
          acks.push(...(await peer.emitAll(numbers.map((number) => ['count', number]), '/app'))));
        await assertSteadyDuring(upgrade, peer, a);

        assert.deepEqual(acks, upTo(acks.length).map((number) => [number, number]));
        assert.deepEqual(await peer.hears('echo', acks.length, '/app'), upTo(acks.length));
        await peer.subscribe(newChannel('/members'));
      });
    }

    for (const transport of ['polling', 'websocket']) {
      it(`recovers each namespace on the other node, and back: ${transport}`, async (t) => {
        const client = await connectByLink(t, a, { transport, namespaces: ['/', '/app'], auth: { token: tokenOf('ann') } });
        await client.peer.subscribe(client.channel, '/app');
        await client.peer.emitAll([['count']], '/app');
        await client.breakUnnoticedDuring(() => publish(a, client.channel, 1, 2).then(() => (client.route.port = b.port)));
        await assertRecovered(client, 2, '/app');
        await client.breakDuring(() => publish(b, client.channel, 3, 4).then(() => (client.route.port = a.port)));
        await publish(b, client.channel, 5);

        await Promise.all(['/', '/app'].map((namespace) => assertRecovered(client, 5, namespace)));
        assert.deepEqual(await client.peer.emitAll([['count']], '/app'), [[2]]);
      });
    }

    it("does not let another user on the other node take a session, or cut its owner off", async (t) => {
      const client = await connectByLink(t, a, { auth: { token: tokenOf('owner') } });
      const [{ pid }] = client.peer.all('connect');
      const other = await Peer.connect(t, b, { auth: { pid, token: tokenOf('other') } });

      assert.notEqual(other.all('connect')[0].pid, pid);
      await client.peer.publish(client.channel, 1);
      await assertRecovered(client, 1);
      assert.deepEqual(client.peer.all('disconnect'), []);
    });
  });

  it('loses nothing when a node stops that has some of the sessions, and relays the polls of others', async (t) => {
    const channel = newChannel();
    const [owned, relayed] = await Promise.all([connectEach(t, b, channel), connectByLink(t, a, { transport: 'polling', channel })]);
    const clients = [...owned, relayed];
    for (const { route } of clients) route.port = balancer.port;

    await assertNothingLostDuring(() => relayed.peer.hears(channel, 20).then(() => b.stop()), clients);
    for (const { peer } of owned) assert.ok(peer.all('connect').length > 1);
  });

  it('stops a node that is holding a relayed poll, and the connection goes on', async (t) => {
    await b.start();
    const client = await connectByLink(t, a, { library: '2.x in Node', transport: 'polling' });
    client.route.port = b.port;
    await client.peer.publish(client.channel, 1);
    await client.peer.publish(client.channel, 2);
    await client.peer.hears(client.channel, 2);
    client.route.port = a.port;

    await b.stop();
    await publish(a, client.channel, 3);
    assert.deepEqual(await client.peer.hears(client.channel, 3), upTo(3));
    assert.deepEqual(client.peer.all('disconnect'), []);
  });

  it('gives clients a new session when their node has died', async (t) => {
    await b.start();
    const clients = await connectEach(t, b);
    for (const { route } of clients) route.port = a.port;
    await b.kill();

    for (const client of clients) await until('its return', () => client.peer.all('connect').length > 1, 40_000).then(() => assertStartedOver(client));
  });
});
