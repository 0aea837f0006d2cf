import assert from 'node:assert/strict';
import { after, describe, test } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { Client } from '../../../clients/js/src/index.js';
import { until } from '../support/until.js';
import { asBackend, clientOf, record, startServer, tokenFor, TRANSPORTS } from './support/setting.js';

// One place for each user, so that a session which is left behind shuts its own client out.
const server = await startServer({ settings: { Limits__MaxConnectionsPerUser: 1 } });
after(() => server.stop());

const CHANNELS = ['a', 'b'];
const RUNS = Number(process.env.TEST_RUNS ?? 40);
let users = 0;

const steps = fc.array(fc.record({
  call: fc.constantFrom('connect', 'connect', 'disconnect', 'subscribe', 'subscribe', 'cancel', 'publish'),
  which: fc.nat(5),
  wait: fc.constantFrom('no', 'no', 'a microtask', 'a turn', 'a request', 'the outcome'),
}), { minLength: 1, maxLength: 14, size: 'max' });

/** Makes calls on a client, and keeps what they should add up to. */
class Model {
  /** @type {boolean | undefined} Not yet used, at first. */
  isOpen;
  subscriptions = [];
  publishes = [];

  constructor(client, prefix) {
    Object.assign(this, { client, prefix });
  }

  connect() {
    this.isOpen = true;
    return this.client.connect();
  }

  disconnect() {
    this.isOpen = false;
    this.subscriptions.forEach((one) => (one.isWanted = false));
    return this.client.disconnect();
  }

  subscribe(which) {
    const one = { channel: this.prefix + CHANNELS[which % CHANNELS.length], heard: [], isWanted: (this.isOpen ??= true) };
    one.subscription = this.client.subscribe(one.channel, (data) => one.heard.push(data));
    this.subscriptions.push(one);
    return one.subscription;
  }

  cancel(which) {
    const one = this.subscriptions[which % this.subscriptions.length];
    if (!one) return;
    one.isWanted = false;
    one.subscription.cancel();
  }

  publish() {
    const number = this.publishes.length;
    const outcome = this.client.publish(`${this.prefix}log`, number);
    this.publishes.push({ number, outcome, isWanted: (this.isOpen ??= true) });
    return outcome;
  }
}

async function lastCallWins(options, watcher, sequence) {
  const user = `user-${++users}`;
  const prefix = `/plain/${user}/`;
  const log = await watcher.subscribe(`${prefix}log`);
  const published = record(log, 'message');
  const client = new Client(server.url, { ...options, retry: 0.02, token: tokenFor(user) });
  const [model, states] = [new Model(client, prefix), record(client, 'state')];
  const waits = { 'a microtask': () => undefined, 'a turn': nextTurn, 'a request': () => server.post({ channel: '/plain/other', data: 0 }) };
  try {
    for (const { call, which, wait } of sequence) {
      let hasOutcome = false;
      Promise.allSettled([model[call](which)]).then(() => (hasOutcome = true));
      if (wait === 'the outcome') await until(`the outcome of ${call}`, () => hasOutcome);
      else if (wait !== 'no') await waits[wait]();
    }

    const expected = { true: 'connected', false: 'closed', undefined: 'idle' }[model.isOpen];
    await until(`the state ${expected}`, () => client.state === expected);
    const wanted = model.subscriptions.filter(({ isWanted }) => isWanted);
    await Promise.all(wanted.map(({ subscription }) => subscription));
    await asBackend(server, '/faye', CHANNELS.map((name) => ({ channel: prefix + name, data: 'after' })));
    await until('every subscription to hear', () => wanted.every(({ heard }) => heard.length > 0));

    const outcomes = await Promise.allSettled(model.publishes.map(({ outcome }) => outcome));
    const accepted = model.publishes.filter(({ isWanted }) => isWanted).map(({ number }) => number);
    assert.deepEqual(outcomes.map(({ status }) => status === 'fulfilled'), model.publishes.map(({ isWanted }) => isWanted));
    await until('the publishes', () => published.length >= accepted.length);
    assert.deepEqual(published.map(({ data }) => data), accepted);
    assert.deepEqual(model.subscriptions.map(({ heard }) => heard), model.subscriptions.map(({ isWanted }) => (isWanted ? ['after'] : [])));
    assert.deepEqual([client.state, states.at(-1) ?? 'idle'], [expected, expected]);
  } finally {
    log.cancel();
    await client.disconnect();
  }

  const handshake = { channel: '/meta/handshake', version: '1.0', supportedConnectionTypes: ['long-polling'], ext: { token: tokenFor(user) } };
  assert.equal((await server.post(handshake)).error, undefined, 'A session was left behind');
}

for (const [transport, options] of Object.entries(TRANSPORTS)) {
  describe(`over ${transport}`, { timeout: 600_000 }, () => {
    test('of any sequence of calls, awaited or not, the last one wins', async (t) => {
      const watcher = clientOf(t, server, TRANSPORTS.websocket);
      const unawaited = (...calls) => [calls.map((call) => ({ call, which: 0, wait: 'no' }))];
      const examples = [
        unawaited('connect', 'subscribe', 'disconnect', 'connect', 'subscribe'),
        unawaited('connect', 'disconnect', 'connect', 'disconnect'),
        unawaited('publish', 'disconnect', 'connect', 'publish', 'subscribe'),
      ];

      // Shrinking would wait out a deadline at each step.
      await fc.assert(fc.asyncProperty(steps, (sequence) => lastCallWins(options, watcher, sequence)), { numRuns: RUNS, examples, endOnFailure: true });
    });

    test('a disconnect during the handshake leaves no session behind', async (t) => {
      const token = tokenFor(`user-${++users}`);
      const client = clientOf(t, server, { ...options, token });
      const gone = new Promise((resolve) => client.addExtension({
        outgoing(message, next) {
          next(message);
          if (message.channel === '/meta/handshake') queueMicrotask(() => resolve(client.disconnect()));
        },
      }));
      client.connect();
      await gone;

      const next = clientOf(t, server, { ...options, token });
      const errors = record(next, 'error');
      next.connect();
      await until('an outcome', () => next.state !== 'connecting');
      assert.deepEqual(errors, []);
    });
  });
}

test('listeners that connect and disconnect leave every listener with the true state', async (t) => {
  const client = clientOf(t, server);
  client.once('state', () => client.disconnect());
  client.on('state', (state) => state === 'closed' && states.length < 2 && client.connect());
  const states = record(client, 'state');

  client.connect();
  await until('the connection', () => client.state === 'connected');

  assert.deepEqual(states, ['connecting', 'closed', 'connecting', 'connected']);
});
