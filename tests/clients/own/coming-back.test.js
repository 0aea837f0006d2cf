import assert from 'node:assert/strict';
import { request } from 'node:http';
import { after, describe, test } from 'node:test';
import { WebSocketServer } from 'ws';
import { Client } from '../../../clients/js/src/index.js';
import { until } from '../support/until.js';
import { Relay } from './support/relay.js';
import { asBackend, clientOf, record, serve, startServer, tokenFor, TRANSPORTS } from './support/setting.js';

const [server, full] = await Promise.all([
  startServer(),
  startServer({ settings: { Limits__MaxConnections: 1, Bayeux__Mounts: '/' } }),
]);
after(() => Promise.all([server.stop(), full.stop()]));

const has = (list, count) => until(`${count} of them`, () => list.length >= count);
const reaches = (client, state) => until(`the state ${state}`, () => client.state === state);
const never = () => new Promise(() => {});

/** Who the server says that the client is. */
async function userOf(client) {
  const channel = `/plain/${crypto.randomUUID()}`;
  const heard = record(await client.subscribe(channel), 'message');
  await Promise.all([client.publish(channel, 1), has(heard, 1)]);
  return heard[0].user;
}

/** An HTTP proxy without WebSockets. `route` gives the path to ask the server for, or a status to answer with. */
function proxy(t, route) {
  return serve(t, (incoming, response) => {
    const path = route(incoming);
    if (typeof path === 'number') return response.writeHead(path).end();
    const options = { host: '127.0.0.1', port: server.port, path, method: incoming.method, headers: { 'Content-Type': 'application/json' } };
    const outgoing = request(options, (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers)));
    response.on('close', () => outgoing.destroy());
    incoming.pipe(outgoing.on('error', () => response.destroy()));
  });
}

/** Makes the long waits of the client short, and notes how long they were meant to be. */
function hurry(t, isLong) {
  const [asked, real] = [[], setTimeout];
  t.mock.method(globalThis, 'setTimeout', (callback, ms, ...rest) => real(callback, isLong(ms) && asked.push(ms) ? 50 : ms, ...rest));
  return asked;
}

/** The same for the first pauses between attempts, which it also makes predictable. */
function hurryBackoff(t) {
  t.mock.method(Math, 'random', () => 0.5);
  return hurry(t, (ms) => ms > 0 && ms % 312.5 === 0 && ms < 5000);
}

for (const [transport, options] of Object.entries(TRANSPORTS)) {
  describe(`over ${transport}`, { timeout: 60_000 }, () => {
    test('a second client gets into a full server after the first has left', async (t) => {
      const [first, second] = [clientOf(t, full, options), clientOf(t, full, options)];
      await first.connect();
      const errors = record(second, 'error');
      const published = second.publish('/plain/a', 1);
      await has(errors, 3);
      await first.disconnect();

      await published;
      assert.match(errors[2].message, /maxConnections/);
    });

    test('a client whose link drops gets back into a full server', async (t) => {
      const relay = await Relay.open(t, full);
      const client = clientOf(t, relay, options);
      const channel = `/kept/${transport}`;
      const [heard, errors] = [record(await client.subscribe(channel), 'message'), record(client, 'error')];

      const bury = relay.cutClientsOnly();
      await has(errors, 1);
      await until('another attempt', () => client.state === 'connected' || errors.length > 1);
      bury();
      await Promise.all([client.publish(channel, 1), has(heard, 1)]);

      assert.equal(heard[0].data, 1);
      await client.disconnect();
    });

    test('a disconnect between two links ends the session', async (t) => {
      const relay = await Relay.open(t, full);
      const client = clientOf(t, relay, { ...options, retry: 60 });
      await client.connect();
      await new Promise((resolve) => client.once('error', () => resolve(client.disconnect())) && relay.cut());

      await clientOf(t, full, options).connect();
    });

    test('a failure on the server ends a new subscription, but no running one and no unsubscribe', async (t) => {
      const relay = await Relay.open(t, server);
      const [client, channel, replies] = [clientOf(t, relay, options), `/kept/failing-${transport}`, []];
      const errors = {
        '/meta/subscribe': ['500::Failed', null, '500::Failed', '504::Late', '408::Late'],
        '/meta/unsubscribe': [null, '503::Away'],
      };
      client.addExtension({
        incoming(message, next) {
          const error = errors[message.channel]?.shift();
          replies.push(message.channel);
          next(error ? { ...message, successful: false, error } : message);
        },
      });
      await assert.rejects(async () => client.subscribe(channel), { code: 500 });
      const subscription = await client.subscribe(channel);
      const heard = record(subscription, 'message');
      relay.goDown();
      await reaches(client, 'reconnecting');
      await server.post({ channel, data: 1 });
      relay.isDown = false;
      await has(heard, 1);

      assert.deepEqual([heard.map(({ data }) => data), errors['/meta/subscribe']], [[1], []]);
      subscription.cancel();
      await until('the unsubscribe to be repeated', () => replies.filter((name) => name === '/meta/unsubscribe').length === 3);
    });

    test('a server that has come back without the session gets a handshake with no further pause', async (t) => {
      const relay = await Relay.open(t, server);
      const client = clientOf(t, relay, { ...options, retry: 15 });
      let clientId;
      client.addExtension({ outgoing: (message, next) => next(message, (clientId = message.clientId ?? clientId)) });
      await client.connect();
      const [pauses, errors] = [hurryBackoff(t), record(client, 'error')];
      relay.goDown();
      await asBackend(server, '/faye', { channel: '/meta/disconnect', clientId });
      await has(errors, 2);
      relay.isDown = false;
      await reaches(client, 'connected');

      assert.match(errors.at(-1).message, /Unknown client/);
      assert.equal(pauses.length, errors.length - 1);
    });

    test('the pause grows while the server forgets each session at once', async (t) => {
      const client = clientOf(t, server, { ...options, retry: 15 });
      const [pauses, errors] = [hurryBackoff(t), record(client, 'error')];
      client.addExtension({
        async outgoing(message, next) {
          const { channel, clientId } = message;
          if (channel === '/meta/connect' && errors.length < 3) await asBackend(server, '/faye', { channel: '/meta/disconnect', clientId });
          next(message);
        },
      });
      await client.connect();

      assert.deepEqual(pauses, [312.5, 625, 1250]);
    });

    test('a URL with no path finds the usual mount, and a server that is mounted at the root', async (t) => {
      for (const url of [`http://127.0.0.1:${server.port}`, `ws://127.0.0.1:${server.port}/?a=b#c`, `http://127.0.0.1:${full.port}/`]) {
        const client = clientOf(t, { url }, options);
        const errors = record(client, 'error');
        await client.connect();
        assert.deepEqual([client.transport, errors], [transport, []]);
        await client.disconnect();
      }
    });
  });
}

describe('behind a proxy', { timeout: 60_000 }, () => {
  test('429, 502, 503 and 504 are outlasted, and 401 and 403 are final', async (t) => {
    const statuses = [429, 502, 503, 504];
    const { origin } = await proxy(t, ({ url }) => Number(url.slice(1)) || (statuses.shift() ?? url));
    const client = clientOf(t, { url: `${origin}/faye` }, TRANSPORTS['long-polling']);
    const errors = record(client, 'error');
    await client.publish('/plain/a', 1);

    assert.deepEqual(errors.map(({ code }) => code), [429, 502, 503, 504]);
    for (const code of [401, 403]) await assert.rejects(clientOf(t, { url: `${origin}/${code}` }).connect(), { code });
  });

  for (const status of [403, 404]) {
    test(`a server that is at the root alone is found, where /faye gives ${status}`, async (t) => {
      const { origin } = await proxy(t, ({ url }) => (url === '/' ? '/faye' : status));
      const client = clientOf(t, { url: origin });
      const errors = record(client, 'error');
      await client.publish('/plain/a', 1);
      assert.deepEqual(errors, []);
    });
  }

  test('a name and password in the URL are sent as Basic', async (t) => {
    const basic = `Basic ${Buffer.from('ann:ä:@').toString('base64')}`;
    const { port } = await proxy(t, ({ url, headers }) => (headers.authorization === basic ? url : 401));
    await clientOf(t, { url: `http://ann:ä%3A%40@127.0.0.1:${port}/faye` }, TRANSPORTS['long-polling']).publish('/plain/a', 1);
  });
});

test('the pause grows while sockets open and are closed at once, until the code is 1008', { timeout: 60_000 }, async (t) => {
  const codes = [1013, 1013, 1011, 1001, 1008];
  const { http, origin } = await serve(t);
  new WebSocketServer({ server: http }).on('connection', (socket) => socket.once('message', () => socket.close(codes.shift())));
  const pauses = hurryBackoff(t);

  await assert.rejects(clientOf(t, { url: `${origin}/faye` }, { ...TRANSPORTS.websocket, retry: 15 }).connect(), { code: 1008 });

  assert.deepEqual(pauses, [312.5, 625, 1250, 2500]);
});

describe('a token function', { timeout: 60_000 }, () => {
  test('that does not settle is given up after 15 s, and its late answer is ignored', async (t) => {
    const waits = hurry(t, (ms) => ms === 15_000);
    let answerLate;
    const answers = [never(), new Promise((resolve) => (answerLate = resolve)), tokenFor('ann')];
    const client = clientOf(t, server, { token: () => answers.shift() });
    const errors = record(client, 'error');
    await client.connect();
    answerLate(tokenFor('bob'));

    assert.deepEqual([await userOf(client), waits.length], ['ann', 3]);
    assert.deepEqual(errors.map(({ message }) => message), Array(2).fill('The token function took over 15 s'));
  });

  test('that does not settle at a renewal is asked again', async (t) => {
    hurry(t, (ms) => ms === 15_000);
    // To a client whose clock is ahead, the first has only two seconds left.
    const [now, answers] = [Date.now, [tokenFor('ann', 600), never(), tokenFor('ann', 1200)]];
    t.mock.method(Date, 'now', () => now() + 598_000);
    const client = clientOf(t, server, { token: () => answers.shift() });
    const states = record(client, 'state');
    await client.connect();

    await until('the third question', () => answers.length === 0);
    assert.deepEqual([await userOf(client), states], ['ann', ['connecting', 'connected']]);
  });

  test('that does not settle holds up neither a disconnect nor the connect after it', async (t) => {
    const answers = [never(), tokenFor('ann')];
    const client = clientOf(t, server, { token: () => answers.shift() });
    client.connect();
    await until('the question', () => answers.length === 1);
    await client.disconnect();
    await client.connect();

    assert.equal(await userOf(client), 'ann');
  });

  for (const nothing of ['', null, undefined]) {
    test(`that gave ${JSON.stringify(nothing)} is asked again after a lost link`, async (t) => {
      const relay = await Relay.open(t, server);
      let token = nothing;
      const client = clientOf(t, relay, { ...TRANSPORTS.websocket, token: () => token });
      assert.equal(await userOf(client), undefined);

      token = tokenFor('ann');
      await new Promise((resolve) => client.once('transport:up', resolve) && relay.cut());

      assert.equal(await userOf(client), 'ann');
    });
  }

  test('is asked for each new session, and if it then throws, a token that is still good is used', async (t) => {
    const answers = [() => tokenFor('ann'), () => tokenFor('bob'), () => assert.fail('Down')];
    const client = clientOf(t, server, { ...TRANSPORTS.websocket, token: () => answers.shift()() });
    const errors = record(client, 'error');
    let clientId;
    client.addExtension({ outgoing: (message, next) => next(message, (clientId = message.clientId)) });

    const users = [await userOf(client)];
    for (let round = 0; round < 2; round++) {
      await new Promise((resolve) => client.once('transport:up', resolve) && asBackend(server, '/faye', { channel: '/meta/disconnect', clientId }));
      users.push(await userOf(client));
    }

    assert.deepEqual([users, errors.at(-1).message], [['ann', 'bob', 'bob'], 'Down']);
  });
});

test('an extension that throws fails a publish at once, and stops no handshake, reply or resubscribe', { timeout: 15_000 }, async (t) => {
  t.mock.method(console, 'error', () => {});
  const relay = await Relay.open(t, server);
  const client = clientOf(t, relay, TRANSPORTS.websocket);
  const throwing = { '/meta/handshake': [true], '/meta/subscribe': [false, true], '/kept/throwing': [true] };
  client.addExtension({
    outgoing: async (message, next) => (throwing[message.channel]?.shift() ? assert.fail('Mine') : next(message)),
    incoming: (message, next) => next({ ...message, data: message.data.n }),
  });
  const heard = record(await client.subscribe('/kept/throwing'), 'message');
  await assert.rejects(client.publish('/kept/throwing', { n: 1 }), /An extension failed.*Mine/);

  relay.cut();
  await client.publish('/kept/throwing', { n: 2 });
  await until('the resubscribe', () => throwing['/meta/subscribe'].length === 0 && heard.length > 0);

  assert.deepEqual(heard.map(({ data }) => data), [2]);
});

test('a URL that cannot be read is named without being quoted', () => {
  for (const url of ['127.0.0.1:9292/secret', '/secret', 'tcp://secret:1']) {
    assert.throws(() => new Client(url), ({ message, input }) => /must be an http/.test(message) && !`${message}${input}`.includes('secret'));
  }
});
