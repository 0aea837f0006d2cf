// Socket.IO's state recovery on one server. A client may be told that it has recovered only if it has missed nothing.
import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { after, before, describe, it } from 'node:test';
import { until } from '../support/until.js';
import { assertRecovered, assertStartedOver, connectByLink } from './support/breaks.js';
import { Peer, TRANSPORTS } from './support/peer.js';
import { control, newChannel, publish, startBackend, startServer, tokenOf, upTo } from './support/setting.js';

const QUEUE_BYTES = 512 * 1024;
const LARGE = upTo(12).map(() => 'x'.repeat(QUEUE_BYTES / 10));

describe("Socket.IO's recovery", { concurrency: 8 }, () => {
  let backend, server, shortRecovery, shortGrace;
  before(async () => {
    backend = await startBackend();
    const settings = { ...backend.settings, ...backend.webhookSettings, Limits__MaxQueueBytes: QUEUE_BYTES, Limits__MaxMessageBytes: QUEUE_BYTES / 4 };
    [server, shortRecovery, shortGrace] = await Promise.all([
      startServer({ settings: { ...settings, SocketIo__Recovery: 60, Webhooks__LeaveGrace: 60 } }),
      startServer({ settings: { ...settings, SocketIo__Recovery: 1, Webhooks__LeaveGrace: 0.1 } }),
      startServer({ settings: { ...settings, SocketIo__Recovery: 60, Webhooks__LeaveGrace: 0.1 } }),
    ]);
  });
  after(() => Promise.all([server, shortRecovery, shortGrace].map((one) => one?.stop())).finally(() => backend?.close()));

  const webhooksOf = (user) => backend.webhooks.filter((event) => event.user === user).map(({ type }) => type);

  /** A member of a channel with presence, and the types of the changes that another member hears of it. */
  async function watchedMember(test, where) {
    const [user, channel] = [randomUUID(), newChannel('/members')];
    const watcher = await Peer.connect(test, where, { auth: { token: tokenOf('watcher') } });
    await watcher.ask('/meta/subscribe', channel, { presence: true });
    const client = await connectByLink(test, where, { channel, auth: { token: tokenOf(user) } });
    const changes = () => watcher.events('/meta/presence').filter(([{ member }]) => JSON.stringify(member).includes(user)).map(([{ type }]) => type);
    return { user, client, changes };
  }

  it('ends when its time is up, and tells the webhooks', async (t) => {
    const { user, client } = await watchedMember(t, shortRecovery);
    await client.breakDuring(() => until('the session to end', () => webhooksOf(user).includes('disconnect')));
    await assertStartedOver(client);
    await until('the new session', () => webhooksOf(user).length === 5);
    assert.deepEqual(webhooksOf(user).sort(), ['connect', 'connect', 'disconnect', 'join', 'leave']);
  });

  it('takes up a renewed token', async (t) => {
    const client = await connectByLink(t, server, { auth: { token: tokenOf('renews', { info: 'first' }) } });
    await client.breakDuring(() => client.peer.setAuth({ token: tokenOf('renews', { info: 'second' }) }).then(() => publish(server, client.channel, 1)));

    await assertRecovered(client, 1);
    const { members } = await client.peer.ask('/meta/subscribe', newChannel('/members'), { presence: true });
    assert.deepEqual(members.map(({ info }) => info), ['second']);
  });

  it('hides a short break from other members and from the webhooks', async (t) => {
    const { user, client, changes } = await watchedMember(t, server);
    await client.breakDuring();
    await client.peer.ask('/meta/unsubscribe', client.channel);
    await client.peer.leave();

    await until('the end', () => webhooksOf(user).includes('disconnect') && changes().includes('leave'));
    assert.deepEqual([webhooksOf(user), changes()], [['connect', 'join', 'leave', 'disconnect'], ['join', 'leave']]);
  });

  it('has a member leave and join again around a break that outlasts the grace', async (t) => {
    const { user, client, changes } = await watchedMember(t, shortGrace);
    assert.equal((await client.breakDuring(() => until('the leave', () => changes().includes('leave')))).recovered, true);

    await until('the join', () => webhooksOf(user).length === 4 && changes().length === 3);
    assert.deepEqual([webhooksOf(user), changes()], [['connect', 'join', 'leave', 'join'], ['join', 'leave', 'join']]);
  });

  for (const transport of Object.keys(TRANSPORTS)) {
    it(`follows breaks that the server does and does not notice, from before the first event: ${transport}`, async (t) => {
      const client = await connectByLink(t, server, { transport });
      const send = (...numbers) => () => publish(server, client.channel, ...numbers);
      await client.breakUnnoticedDuring(send(1, 2));
      await assertRecovered(client, 2);
      await client.breakDuring(send(3, 4));
      await client.breakUnnoticedDuring(send(5, 6));
      await client.breakUnnoticedDuring(send(7));
      await client.breakDuring();
      await send(8)();
      await assertRecovered(client, 8);
    });

    it(`covers each namespace, with its application's state: ${transport}`, async (t) => {
      const client = await connectByLink(t, server, { transport, namespaces: ['/', '/app'] });
      await client.peer.subscribe(client.channel, '/app');
      await client.peer.emitAll([['count']], '/app');
      await client.breakUnnoticedDuring(() => publish(server, client.channel, 1, 2));
      await client.peer.waitFor('connect', 2, '/app');

      assert.deepEqual(await client.peer.emitAll([['count']], '/app'), [[2]]);
      await publish(server, client.channel, 3);
      await Promise.all(['/', '/app'].map((namespace) => assertRecovered(client, 3, namespace)));
    });
  }

  it('is not undone by a browser that repeats a poll whose answer was lost', async (t) => {
    const client = await connectByLink(t, server, { library: '4.x in Chromium', transport: 'polling' });
    const witness = await Peer.connect(t, server, { transport: 'polling' });
    await witness.subscribe(client.channel);
    client.link.deafen();
    await publish(server, client.channel, 1);
    await witness.hears(client.channel, 1);
    client.link.cut();

    await publish(server, client.channel, 2);
    await until('the second event', () => client.peer.events(client.channel).some(([number]) => number === 2));
    await assertRecovered(client, 2);
  });

  it('is not misled by an offset from an earlier session', async (t) => {
    const client = await connectByLink(t, server);
    await publish(server, client.channel, 1, 2);
    await client.peer.hears(client.channel, 2);
    await client.breakDuring(() => control(server, `disconnect?connectionId=${client.peer.all('connect')[0].sid}`, {}));
    await client.peer.subscribe(client.channel);

    await client.breakUnnoticedDuring(() => publish(server, client.channel, 3, 4, 5));
    assert.deepEqual(await client.peer.hears(client.channel, 5), upTo(5));
    assert.deepEqual(client.peer.all('connect').map(({ recovered }) => recovered), [false, false, true]);
  });

  it('repeats nothing after a connect that arrives late, with an old offset', async (t) => {
    const client = await connectByLink(t, server);
    await publish(server, client.channel, 1, 2, 3);
    await client.peer.hears(client.channel, 3);
    const auth = { pid: client.peer.all('connect')[0].pid, offset: client.peer.events(client.channel)[0].at(-1) };

    await client.breakDuring(async () => (await connectByLink(t, server, { auth })).link.goDown());
    await publish(server, client.channel, 4);
    await assertRecovered(client, 4);
  });

  it('is for the same user only, and nobody else can cut that one off', async (t) => {
    const client = await connectByLink(t, server, { auth: { token: tokenOf('owner') } });
    const [{ pid, sid }] = client.peer.all('connect');
    const tryOthers = async () => {
      await (await Peer.launch(t, server, { auth: { pid, token: 'junk' } })).waitFor('refused');
      for (const [token, namespace] of [[tokenOf('other'), '/'], [undefined, '/'], [tokenOf('owner'), '/app']]) {
        const [given] = (await Peer.connect(t, server, { auth: { pid, token }, namespaces: [namespace] })).all('connect', namespace);
        assert.ok(given.pid !== pid && given.sid !== sid);
      }
    };

    await tryOthers();
    await client.peer.publish(client.channel, 1);
    await client.peer.hears(client.channel, 1);
    assert.deepEqual(client.peer.all('disconnect'), []);
    await client.breakDuring(() => publish(server, client.channel, 2).then(tryOthers));
    await assertRecovered(client, 2);
  });

  it('fails when more was queued than the limit', async (t) => {
    const client = await connectByLink(t, server);
    await client.breakDuring(() => publish(server, client.channel, ...LARGE));
    await assertStartedOver(client);
  });

  it('fails when more was sent in vain than the limit', async (t) => {
    const client = await connectByLink(t, server);
    await client.breakUnnoticedDuring(() => publish(server, client.channel, ...LARGE));
    await assertStartedOver(client);
  });

  it('fails when messages were skipped for newer ones', async (t) => {
    const client = await connectByLink(t, server, { channel: newChannel('/latest') });
    await client.breakDuring(() => publish(server, client.channel, ...LARGE, ...LARGE));
    await assertStartedOver(client);
  });

  it('works after more than the limit has arrived', async (t) => {
    const [client, large] = [await connectByLink(t, server), newChannel()];
    await client.peer.subscribe(large);
    for (const data of LARGE) await client.peer.publish(large, data);
    await client.peer.hears(large, LARGE.length);

    await client.breakUnnoticedDuring(() => publish(server, client.channel, 1));
    await assertRecovered(client, 1);
    assert.equal(client.peer.events(large).length, LARGE.length);
  });
});
