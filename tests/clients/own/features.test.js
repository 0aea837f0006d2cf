import assert from 'node:assert/strict';
import { text } from 'node:stream/consumers';
import { after, describe, test } from 'node:test';
import { Client } from '../../../clients/js/src/index.js';
import { backoff } from '../../../clients/js/src/support/time.js';
import { until } from '../support/until.js';
import { Relay } from './support/relay.js';
import { asBackend, clientOf, numbers, record, serve, startFaye, startServer, tokenFor, TRANSPORTS } from './support/setting.js';

const calls = [];
const backend = await serve({ after }, async (request, response) => {
  const { data } = JSON.parse(await text(request));
  calls.push(data);
  if (data.refuse) response.writeHead(409).end(JSON.stringify({ error: 'Sold out', data: { left: 0 } }));
  else if (!data.hang) response.end(JSON.stringify(data.a + data.b));
});
const [server, strict] = await Promise.all([
  startServer({ backend }),
  startServer({ settings: { Limits__MaxPublishRate: 1000, Limits__MaxMessageBytes: 50_000 } }),
]);
after(() => Promise.all([server.stop(), strict.stop()]));

const post = (channel, ...all) => asBackend(server, '/faye', all.map((data) => ({ channel, data })));
const dataOf = (messages) => messages.map(({ data }) => data);
const has = (list, count) => until(`${count} of them, not ${list.length}`, () => list.length >= count);
const reaches = (client, state) => until(`the state ${state}`, () => client.state === state);

/** Does something while a client cannot reach the server. */
async function whileAway(relay, client, action) {
  relay.goDown();
  await reaches(client, 'reconnecting');
  await action();
  relay.isDown = false;
  await reaches(client, 'connected');
}

for (const [transport, options] of Object.entries(TRANSPORTS)) {
  describe(`over ${transport}`, { concurrency: true, timeout: 60_000 }, () => {
    let names = 0;
    const unique = (prefix) => `${prefix}${transport}-${++names}`;

    async function relayed(t, more, to = server) {
      const relay = await Relay.open(t, to);
      return { relay, client: clientOf(t, relay, { ...options, ...more }) };
    }

    test('last and since replay, and then go live', async (t) => {
      const channel = unique('/kept/');
      await post(channel, 1, 2, 3);
      const first = clientOf(t, server, options).subscribe(channel, { last: 2 });
      const [heard, lives] = [record(first, 'message'), record(first, 'live')];
      await has(lives, 1);
      await post(channel, 4);
      await has(heard, 3);
      const again = record(clientOf(t, server, options).subscribe(channel, { since: heard[0].position }), 'message');
      await has(again, 2);

      assert.deepEqual([dataOf(heard), dataOf(again), first.position], [[2, 3, 4], [3, 4], heard[2].position]);
    });

    test('a replay that is cancelled and asked for again is whole', async (t) => {
      const [client, channel] = [clientOf(t, server, options), unique('/kept/')];
      for (const n of numbers(6)) await post(channel, ...numbers(50).map((m) => ({ n: 50 * n + m, pad: 'x'.repeat(5000) })));
      const first = client.subscribe(channel, { last: 300 });
      const second = await new Promise((resolve) => first.once('message', () => {
        first.cancel();
        resolve(record(client.subscribe(channel, { last: 300 }), 'message'));
      }));
      await until('the end', () => second.at(-1)?.data.n === 299);

      assert.deepEqual(dataOf(second).map(({ n }) => n), numbers(300));
    });

    test('overlapping subscriptions with filters each get their own, once, across a lost delivery', async (t) => {
      const { relay, client } = await relayed(t);
      const root = unique('/kept/');
      const subscriptions = [
        client.subscribe(`${root}/*`),
        client.subscribe(`${root}/a`, { filter: { kind: ['x', 'y'] } }),
        client.subscribe(`${root}/a`, { filter: { kind: 'z' } }),
      ];
      const heard = subscriptions.map((one) => record(one, 'message'));
      await Promise.all(subscriptions);

      relay.deafen();
      await post(`${root}/a`, { kind: 'x' }, { kind: 'z' });
      await whileAway(relay, client, () => post(`${root}/b`, { kind: 'y' }));
      await post(`${root}/a`, { kind: 'y' }, { kind: 'z' });
      await Promise.all([has(heard[0], 5), has(heard[1], 2), has(heard[2], 2)]);

      assert.deepEqual(heard.map((list) => dataOf(list).map(({ kind }) => kind).join('')), ['xzyyz', 'xy', 'zz']);
    });

    test('a lost link is a gap where there is no history or too little, and only there', async (t) => {
      const { relay, client } = await relayed(t);
      const [plain, brief, kept] = ['/plain/', '/brief/', '/kept/'].map(unique);
      const [gaps, states, downs] = ['gap', 'state', 'transport:down'].map((type) => record(client, type));
      const [, trimmed] = await Promise.all([plain, brief, kept].map((channel) => client.subscribe(channel)));

      await whileAway(relay, client, () => Promise.all([post(brief, 1, 2, 3, 4), post(kept, 1)]));
      const seen = [];
      for await (const { data, followsGap } of trimmed) if (seen.push([data, followsGap]) === 2) break;

      assert.deepEqual(seen, [[3, true], [4, false]]);
      assert.deepEqual([gaps, states, downs.length], [[plain, brief], ['connecting', 'connected', 'reconnecting', 'connected'], 1]);
    });

    test('a subscription cancelled while offline is removed from the session that survived', async (t) => {
      const { relay, client } = await relayed(t);
      const [gone, stays] = ['/plain/', '/plain/'].map(unique);
      const [subscription, other] = await Promise.all([client.subscribe(gone), client.subscribe(stays)]);
      const [strays, gaps, heard] = [record(client, 'message'), record(other, 'gap'), record(other, 'message')];

      await whileAway(relay, client, () => subscription.cancel());
      await has(gaps, 1);
      await post(gone, 1);
      await post(stays, 2);
      await has(heard, 1);

      assert.deepEqual(strays, []);
    });

    test('the members stay right through joins, leaves and an absence', async (t) => {
      const channel = unique('/rooms/');
      const { relay, client } = await relayed(t, { token: tokenFor('a') });
      const [b, c] = ['b', 'c'].map((user) => clientOf(t, server, { ...TRANSPORTS.websocket, token: tokenFor(user) }));
      const room = client.subscribe(channel, { presence: true });
      const [joins, leaves, messages] = ['join', 'leave', 'message'].map((type) => record(room, type));
      await room;
      await b.subscribe(channel);
      await has(joins, 2);

      await whileAway(relay, client, () => Promise.all([b.disconnect(), c.subscribe(channel)]));
      await Promise.all([has(joins, 3), has(leaves, 1), c.publish(channel, 'hi'), has(messages, 1)]);

      assert.deepEqual([joins, leaves].map((members) => members.map(({ user }) => user)), [['a', 'b', 'c'], ['b']]);
      assert.deepEqual(room.members.map(({ info }) => info.name).sort(), ['a', 'c']);
      assert.deepEqual(messages.map(({ user, data }) => [user, data]), [['c', 'hi']]);
    });

    test('a bad token closes the client, and everything that waits learns why', async (t) => {
      const client = clientOf(t, server, { ...options, token: () => `${tokenFor('forged')}x` });
      const waiting = [client.connect(), client.subscribe('/plain/a'), client.publish('/plain/a', 1)];
      for (const one of waiting) await assert.rejects(async () => one, { code: 401, message: /token/ });
      assert.equal(client.state, 'closed');
    });

    test('a client that the server sends away stays away until it is told to connect', async (t) => {
      const user = unique('');
      const client = clientOf(t, server, { ...options, token: tokenFor(user) });
      const ends = record(await client.subscribe('/plain/a'), 'end');

      await asBackend(server, `/control/disconnect?userId=${user}`);
      await reaches(client, 'closed');
      assert.match(ends[0].message, /The server ended the session/);
      await assert.rejects(client.publish('/plain/a', 1), /The server ended the session/);

      await client.connect();
      await client.publish('/plain/a', 1);
    });

    test('what the server subscribes it to is heard, resumed where the rules allow, and withdrawn', async (t) => {
      const [user, open, closed] = ['', '/kept/', '/backend/'].map(unique);
      const { relay, client } = await relayed(t, { token: tokenFor(user) });
      const [made, ended, heard, gaps] = ['subscribed', 'unsubscribed', 'message', 'gap'].map((type) => record(client, type));
      const change = (verb) => asBackend(server, `/control/subscription/${verb}?method=users:${user}`, {
        data: [open, closed].map((channel) => /^(?<type>.*)-(?<id>\d+)$/.exec(channel).groups),
      });
      await client.connect();
      await change('subscribe');
      await has(made, 2);
      await post(open, 1);
      await post(closed, 2);
      await has(heard, 2);

      relay.deafen();
      await post(open, 3);
      await whileAway(relay, client, () => {});
      await Promise.all([has(heard, 3), has(gaps, 1)]);
      await post(closed, 4);
      await has(heard, 4);
      await change('unsubscribe');
      await has(ended, 2);

      assert.deepEqual([dataOf(heard), gaps, ended.sort()], [[1, 2, 3, 4], [closed], made.sort()]);
    });

    test('a call gives its result or its error, and a slow one holds up nothing', async (t) => {
      const client = clientOf(t, server, options);
      const stop = new AbortController();
      const slow = client.call('add', { hang: true }, { signal: stop.signal });

      assert.equal(await client.call('add', { a: 1, b: 2 }), 3);
      await client.publish('/plain/a', 1);
      await assert.rejects(client.call('add', { refuse: true }), { code: 409, message: 'Sold out', data: { left: 0 }, mayHaveRun: false });
      await assert.rejects(client.call('nothing'), { code: 404 });
      await assert.rejects(client.call('add', { hang: true }, { deadline: 0.05 }), { code: 408 });
      stop.abort();
      await assert.rejects(slow, { mayHaveRun: true });
    });

    test('a call whose answer is lost is not repeated, and one made while offline waits', async (t) => {
      const { relay, client } = await relayed(t);
      const hang = unique('');
      const lost = assert.rejects(client.call('add', { hang }), { mayHaveRun: true });
      await until('the call', () => calls.some((call) => call.hang === hang));

      let waiting;
      await whileAway(relay, client, () => void (waiting = client.call('add', { a: 2, b: 2 })));

      await lost;
      assert.deepEqual([await waiting, calls.filter((call) => call.hang === hang).length], [4, 1]);
    });

    test('publishes that are refused for their rate are retried in order', async (t) => {
      const [client, channel] = [clientOf(t, strict, options), unique('/plain/')];
      const heard = record(await client.subscribe(channel), 'message');
      let refusals = 0;
      client.addExtension({ incoming: (message, next) => next(message, (refusals += /^429/.test(message.error))) });

      let count = 0;
      while (refusals < 3000) await Promise.all(numbers(500).map(() => client.publish(channel, count++)));
      await has(heard, count);

      assert.deepEqual(dataOf(heard), numbers(count));
    });

    test('a message that is too big fails alone, and the next ones share a batch again', async (t) => {
      const [client, channel] = [clientOf(t, strict, options), unique('/kept/')];
      const heard = record(await client.subscribe(channel), 'message');

      const outcomes = await Promise.allSettled([1, 'x'.repeat(55_000), 2].map((data) => client.publish(channel, data)));
      await has(heard, 2);

      assert.deepEqual([outcomes.map(({ status }) => status), dataOf(heard)], [['fulfilled', 'rejected', 'fulfilled'], [1, 2]]);
      assert.match(outcomes[1].reason.message, /maxMessageBytes|larger|too big/i);

      const sent = [];
      client.addExtension({
        outgoing(message, next) {
          if (message.channel === channel) sent.push(message.data);
          next(message);
        },
      });
      await Promise.race([3, 4, 5].map((data) => client.publish(channel, data)));
      assert.ok(sent.includes(5));
    });

    test('the offline queue is bounded, and keeps the data as it was when published', async (t) => {
      const { relay, client } = await relayed(t, { maxQueued: 2 });
      const channel = unique('/kept/');
      const heard = record(await client.subscribe(channel), 'message');

      await whileAway(relay, client, async () => {
        await assert.rejects(client.publish(channel, 'stale', { deadline: 0.01 }), { code: 408, mayHaveRun: false });
        const data = { n: 0 };
        while (++data.n <= 2) client.publish(channel, data);
        await assert.rejects(client.publish(channel, data), /maxQueued \(2\)/);
      });
      await has(heard, 2);

      assert.deepEqual(dataOf(heard), [{ n: 1 }, { n: 2 }]);
    });

    test('disconnect lets through what was published before it', async (t) => {
      const channel = unique('/plain/');
      const heard = record(await clientOf(t, server, options).subscribe(channel), 'message');
      const client = clientOf(t, server, options);

      numbers(500).forEach((n) => client.publish(channel, n));
      await client.disconnect();
      await has(heard, 500);

      assert.deepEqual([dataOf(heard), client.state], [numbers(500), 'closed']);
    });

    test('a loop that falls too far behind ends with an error, and costs no other subscription anything', async (t) => {
      const [client, channel] = [clientOf(t, server, options), unique('/plain/')];
      const slow = (await client.subscribe(channel, { maxBuffered: 2 }))[Symbol.asyncIterator]();
      const heard = record(await client.subscribe(channel), 'message');
      await Promise.all([slow.next(), post(channel, 0)]);

      await post(channel, 1, 2, 3, 4);
      await has(heard, 5);

      assert.deepEqual([(await slow.next()).value.data, (await slow.next()).value.data], [1, 2]);
      await assert.rejects(slow.next(), /maxBuffered \(2\)/);
    });

    test('an extension that holds or swallows a message delays the others only for a while', async (t) => {
      const [client, channel] = [clientOf(t, server, options), unique('/kept/')];
      const heard = record(await client.subscribe(channel), 'message');
      let release;
      client.addExtension({
        incoming(message, next) {
          if (message.data === 'slow') setTimeout(next, 20, message);
          else if (message.data === 'held') release = () => next(message);
          else next(message);
        },
      });

      await post(channel, 'slow', 1, 'held', 2);
      await has(heard, 3);
      release();

      assert.deepEqual(dataOf(heard), ['slow', 1, 2, 'held']);
    });

    test('with a Faye server it resubscribes, reports the gap and sends what was waiting', async (t) => {
      const faye = await startFaye(t);
      const { relay, client } = await relayed(t, {}, faye);
      const subscription = await client.subscribe('/a');
      const [heard, gaps] = [record(subscription, 'message'), record(subscription, 'gap')];

      await whileAway(relay, client, () => void client.publish('/a', 1));
      await has(heard, 1);

      assert.deepEqual([dataOf(heard), gaps.length, client.transport], [[1], 1, transport]);
      await client.disconnect();
    });
  });
}

// Apart from the rest, whose load would eat into these short lives.
describe('tokens that expire', { concurrency: true, timeout: 60_000 }, () => {
  for (const [transport, options] of Object.entries(TRANSPORTS)) {
    test(`${transport}: a token is renewed before it expires, with no break, though the provider fails once`, async (t) => {
      const given = [];
      const token = () => {
        if (given.push(Date.now()) === 2) throw new Error('Busy');
        return tokenFor('renewing', 5);
      };
      const client = clientOf(t, server, { ...options, token });
      const [states, errors, channel] = [record(client, 'state'), record(client, 'error'), `/rooms/renewing-${transport}`];
      const heard = record(await client.subscribe(channel), 'message');

      await until('the first token to have expired', () => Date.now() > given[0] + 5200);
      await client.publish(channel, 1);
      await has(heard, 1);

      assert.deepEqual([states, errors.map(({ message }) => message)], [['connecting', 'connected'], ['Busy']]);
    });

    test(`${transport}: after its token has expired it comes back with a new one, and misses nothing`, async (t) => {
      const [first, channel] = [tokenFor('late', 4), `/rooms/late-${transport}`];
      let token = first;
      const client = clientOf(t, server, { ...options, token: () => token });
      const heard = record(await client.subscribe(channel), 'message');

      await reaches(client, 'reconnecting');
      await post(channel, 1);
      const published = client.publish(channel, 2);
      token = tokenFor('late');
      await Promise.all([published, has(heard, 2)]);

      assert.deepEqual(heard.map(({ data, user }) => [data, user]), [[1, undefined], [2, 'late']]);
    });
  }
});

test('a listener that throws is reported, and the next still runs', async (t) => {
  const reported = t.mock.method(console, 'error', () => {});
  const client = clientOf(t, server);
  client.subscribe('/plain/throws', () => assert.fail('Mine'));
  const heard = record(await client.subscribe('/plain/throws'), 'message');

  await Promise.all([client.publish('/plain/throws', 1), has(heard, 1)]);

  assert.equal(reported.mock.calls[0].arguments[0].message, 'Mine');
});

test('the pauses between attempts are random, and double up to the cap', async (t) => {
  const random = t.mock.method(Math, 'random', () => 1);
  assert.deepEqual([0, 1, 2, 3, 5000].map((failures) => backoff(failures, 3)), [500, 1000, 2000, 3000, 3000]);
  random.mock.mockImplementation(() => 0);
  assert.equal(backoff(0, 3), 125);

  const relay = await Relay.open(t, server);
  relay.goDown();
  const client = clientOf(t, relay, { retry: 3 });
  const failures = [];
  client.on('error', () => failures.push(performance.now())).connect();
  await has(failures, 3);
  assert.ok(failures[1] - failures[0] > 120 && failures[2] - failures[1] > 245);
});

test('a refused subscription is logged, unless the application hears of it', async (t) => {
  const warn = t.mock.method(console, 'warn', () => {});
  const warnings = () => warn.mock.calls.map((call) => call.arguments[0]).filter((line) => line.includes('/closed/'));
  const client = clientOf(t, server);

  client.subscribe('/closed/errback').errback(() => {});
  client.subscribe('/closed/end').on('end', () => {});
  await assert.rejects(async () => await client.subscribe('/closed/awaited'));
  await assert.rejects(client.subscribe('/closed/loop')[Symbol.asyncIterator]().next());
  client.subscribe('/closed/unheard', () => {});

  await until('the warning', () => warnings().some((line) => line.includes('unheard')));
  assert.deepEqual(warnings(), ['Belfry is not subscribed to /closed/unheard: Forbidden channel. No rule covers it']);
});

test("a proxy's error page is reported by its status, without its markup", async (t) => {
  const proxy = await serve(t, (_, response) => response.writeHead(502, { 'Content-Type': 'text/html' }).end('<html>Bad Gateway</html>'));
  const client = clientOf(t, { url: `${proxy.origin}/faye` }, TRANSPORTS['long-polling']);
  const errors = record(client, 'error');

  client.connect();

  await has(errors, 1);
  assert.deepEqual([errors[0].code, errors[0].message], [502, 'HTTP 502']);
});

test('a mistake in the arguments is named at once', (t) => {
  assert.throws(() => new Client(server.url, { retries: 1 }), /Unrecognized option: retries/);
  assert.throws(() => new Client(server.url, { retry: -1 }), /"retry" must be a number/);
  for (const name of ['proxy', 'tls', 'ca']) {
    assert.throws(() => new Client(server.url, { [name]: 'text' }), new RegExp(`"${name}" is not supported.*"fetch" and "WebSocket"`));
  }
  assert.throws(() => new Client('localhost:9292/faye'), /must be an http/);

  const client = clientOf(t, server);
  client.subscribe('/kept/twice');
  assert.throws(() => client.subscribe('/kept/twice', { last: 1 }), /Only the first subscription/);
  assert.throws(() => client.subscribe('/kept/a', { from: 1 }), /Unrecognized option: from/);
  assert.throws(() => client.publish('/kept/a', 1n), TypeError);
});
