// Every stock Socket.IO client, on each of its transports.
import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, request as httpRequest } from 'node:http';
import { join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import faye from 'faye';
import { openTab } from '../hosts/chromium.js';
import { freePort } from '../support/daemon.js';
import { until } from '../support/until.js';
import { LIBRARIES, Peer, TRANSPORTS } from './support/peer.js';
import { assertSteadyDuring, control, newChannel, publish, startBackend, startGate, startServer, tokenOf, upTo } from './support/setting.js';

const CLIENT_SCRIPT = join(import.meta.dirname, '../../../node_modules/socket.io-client/dist/socket.io.js');
const [PING_INTERVAL, PING_TIMEOUT] = [0.5, 3];
const VARIANTS = Object.keys(LIBRARIES).flatMap((library) => Object.keys(TRANSPORTS).map((transport) => ({ library, transport })));

const bytes = (...values) => ({ bytes: values });
const embedded = (...values) => ({ $binary: Buffer.from(values).toString('base64') });

const AWKWARD = [
  'Grüße 🔔 \u2028\u2029 \u001e \u0000 "quoted" \\ 12:4', '\ud83d', '', 0, -1.5e300, false, [], {}, [[[]]], '5-/x,1[', 'x'.repeat(70_000),
  { _placeholder: true, num: 7 }, { $binary: 'not base64!' }, { $binary: 5 }, upTo(11).map((number) => embedded(number)),
  { event: 'connect', attributes: 1 }, { event: 'disconnect', args: [] }, { event: '/meta/notice', attributes: 1 }, { event: 7, attributes: 1 },
  { event: 'said', attributes: 1, more: 2 }, { event: 'said', args: 1 }, [{ _placeholder: true, num: 7 }, embedded(1)],
];

describe('Socket.IO', () => {
  let backend, server;
  before(async () => {
    backend = await startBackend();
    // Pings are frequent, so that they fall among the traffic.
    const settings = { ...backend.settings, SocketIo__ClientScript: CLIENT_SCRIPT, WebSocket__PingInterval: PING_INTERVAL, WebSocket__PingTimeout: 30 };
    server = await startServer({ settings });
  });
  after(() => Promise.all([server?.stop(), backend?.close()]));

  describe('clients', { concurrency: 6 }, () => {
    for (const variant of VARIANTS) {
      it(`${variant.library}, ${variant.transport}`, async (t) => {
        const user = randomUUID();
        // Python upgrades before it sends anything.
        const gate = variant.transport === 'upgrade' && variant.library !== 'Python' ? await startGate(t, server) : undefined;
        const peer = await Peer.connect(t, server, { ...variant, namespaces: ['/', '/app'], auth: { token: tokenOf(user) }, socketPort: gate?.port });
        const subscribed = async () => {
          const channel = newChannel();
          await peer.subscribe(channel);
          return channel;
        };

        await t.test('loses and reorders nothing on the way to its transport', async () => {
          await assertSteadyDuring(async () => (await gate?.open(), gate && peer.upgraded()), peer, server);
          assert.equal(await peer.transport(), TRANSPORTS[variant.transport].at(-1));
        });

        await t.test('keeps namespaces apart, and gets acks', async () => {
          assert.deepEqual(await peer.emitAll([['say', 'hi', { n: 1 }], ['say']], '/app'), [[1, 'hi', { n: 1 }], [2]]);
          assert.deepEqual([peer.events('echo', '/app'), peer.events('echo')], [[['hi', { n: 1 }], []], []]);
          assert.deepEqual(await peer.ask('say', 'hi'), { ok: false, error: '404:say:Unknown event' });
          assert.match((await peer.ask('/meta/subscribe', '/closed')).error, /^403:/);
        });

        await t.test('sends and gets binary', async () => {
          const channel = await subscribed();
          const data = { name: 'é', parts: [bytes(0, 255, 30), bytes(...upTo(255))] };
          await peer.publish(channel, data);
          await publish(server, channel, embedded(4, 0));
          assert.deepEqual(await peer.hears(channel, 2), [data, bytes(4, 0)]);
          assert.deepEqual(await peer.emitAll([['file', bytes(1, 2), 'after']], '/app'), [[3, bytes(1, 2), 'after']]);
        });

        await t.test('takes a burst, also of attachments', async () => {
          const channel = await subscribed();
          const burst = upTo(60).map((number) => (number % 3 ? number : upTo(10).map(() => bytes(number))));
          await peer.publish(channel, ...burst);
          assert.deepEqual(await peer.hears(channel, burst.length), burst);
        });

        await t.test('gets awkward data unchanged', async () => {
          const channel = await subscribed();
          await publish(server, channel, ...AWKWARD);
          await peer.publish(channel, AWKWARD[0]);
          assert.deepEqual(await peer.hears(channel, AWKWARD.length + 1), [...AWKWARD, AWKWARD[0]]);
        });

        await t.test('is the user of its token, and hears a notify as the named event', async () => {
          await peer.subscribe(newChannel('/members'));
          await control(server, `notify?method=users:${user}`, { event: 'shipped', attributes: { order: 7 } });
          await peer.hears('shipped', 1);
          assert.deepEqual(peer.events('shipped'), [[{ order: 7 }]]);
        });
      });
    }
  });

  it('clients are kept alive by heartbeats', async (t) => {
    const strict = await startServer({ settings: { WebSocket__PingInterval: PING_INTERVAL, WebSocket__PingTimeout: PING_TIMEOUT } });
    t.after(() => strict.stop());
    const peers = await Promise.all(VARIANTS.map((variant) => Peer.connect(t, strict, variant)));

    for (const peer of peers) await peer.waitFor('heartbeat', 2 + PING_TIMEOUT / PING_INTERVAL);
    assert.deepEqual(peers.flatMap((peer) => peer.all('disconnect')), []);
  });

  it('clients hear why they are refused', async (t) => {
    await Promise.all(VARIANTS.filter(({ transport }) => transport !== 'upgrade').map(async (variant) => {
      const peer = await Peer.launch(t, server, { ...variant, namespaces: ['/', '/nowhere'], auth: { token: 'junk' } });
      const { message, data } = await peer.waitFor('refused');
      assert.deepEqual([message, data], ['The token is not a JWT', variant.library.startsWith('2') ? undefined : { code: 401 }]);
      assert.deepEqual(peer.all('connect'), []);
    }));
    const lost = await Peer.launch(t, server, { namespaces: ['/nowhere'] });
    assert.equal((await lost.waitFor('refused', 1, '/nowhere')).message, 'Invalid namespace');
  });

  it('and Faye clients hear each other', async (t) => {
    const [peer, other, heard, channel] = [await Peer.connect(t, server), new faye.Client(server.url), [], newChannel()];
    t.after(() => other.disconnect());
    await Promise.all([peer.subscribe(channel), other.subscribe(channel, (data) => heard.push(data))]);

    await peer.publish(channel, { file: bytes(1, 2) });
    await other.publish(channel, { event: 'said', args: ['hi', 2] });

    await Promise.all([peer.hears('said', 1), until('both', () => heard.length === 2)]);
    assert.deepEqual(peer.events('said'), [['hi', 2]]);
    assert.deepEqual(heard, [{ file: embedded(1, 2) }, { event: 'said', args: ['hi', 2] }]);
  });

  it("serves a page that loads the server's script, and sends its token on polls only", async (t) => {
    const [tab, user] = [await openTab(), randomUUID()];
    t.after(() => tab.close());
    const origin = `http://127.0.0.1:${server.port}`;
    await tab.addScriptTag({ url: `${origin}/socket.io/socket.io.js` });
    const open = (token) => tab.evaluate(([origin, token]) => new Promise((resolve) => {
      const socket = globalThis.io(origin, { forceNew: true, transportOptions: { polling: { extraHeaders: { Authorization: `bearer ${token}` } } } });
      Object.assign(globalThis, { socket, heard: [] });
      socket.on('event', (...args) => globalThis.heard.push(args));
      socket.on('connect', () => resolve('connected')).on('connect_error', ({ message }) => resolve(message));
    }), [origin, token]);

    assert.equal(await open('junk'), 'The token is not a JWT');
    assert.equal(await open(tokenOf(user)), 'connected');
    await until('the upgrade', () => tab.evaluate(() => globalThis.socket.io.engine.transport.name === 'websocket'));
    await tab.evaluate(() => void globalThis.socket.emit('chat message', 'Nothing handles this'));
    await control(server, `notify?method=users:${user}`, { event: 'event', attributes: { text: 'Hi' } });

    await until('the event', () => tab.evaluate(() => globalThis.heard.length));
    assert.deepEqual(await tab.evaluate(() => [globalThis.heard, globalThis.socket.connected]), [[[{ text: 'Hi' }]], true]);
  });

  it('has the Python client come back when a POST of its finds the connection gone', async (t) => {
    let losesPost = false;
    const proxy = createServer((request, response) => {
      const isLost = losesPost && request.method === 'POST';
      losesPost &&= !isLost;
      const path = isLost ? request.url.replace('sid=', 'sid=gone') : request.url;
      const passed = httpRequest({ host: '127.0.0.1', port: server.port, path, method: request.method, headers: request.headers, agent: false });
      passed.on('error', () => response.destroy()).on('response', (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers)));
      response.on('close', () => (isLost ? proxy.closeAllConnections() : passed.destroy()));
      request.pipe(passed);
    });
    await once(proxy.listen(0, '127.0.0.1'), 'listening');
    const peer = await Peer.connect(t, proxy.address(), { library: 'Python', transport: 'polling' });
    t.after(() => proxy.close().closeAllConnections());

    // Its next pong.
    losesPost = true;

    await peer.waitFor('connect', 2);
    await peer.subscribe(newChannel());
  });

  it('clients come back after a restart, but stay away after a disconnect', async (t) => {
    // With no pings: the Python client, if it reads one together with the end of its socket, waits out its own timeout first.
    const server = await startServer({ settings: { WebSocket__PingInterval: 600 }, port: await freePort() });
    t.after(() => server.stop());
    const connectAll = (user) => Promise.all(VARIANTS.filter(({ transport }) => transport !== 'upgrade')
      .map((variant) => Peer.connect(t, server, { ...variant, auth: { token: tokenOf(user) } })));
    const [staying, sentAway] = await Promise.all([connectAll('stays'), connectAll('goes')]);

    await control(server, 'disconnect?userId=goes', {});
    for (const peer of sentAway) assert.notEqual((await peer.waitFor('disconnect')).comesBack, true);
    await server.stop();
    await server.start();

    for (const peer of staying) await peer.waitFor('connect', 2).then(() => peer.subscribe(newChannel('/members')));
    assert.deepEqual(sentAway.map((peer) => peer.all('connect').length), sentAway.map(() => 1));
  });
});
