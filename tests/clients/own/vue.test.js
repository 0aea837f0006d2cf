import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { reactive, readonly, ref, shallowReactive, shallowRef, watch } from 'vue';
import { BelfryError } from '../../../clients/js/src/index.js';
import { until } from '../support/until.js';
import { clientOf, record, startServer, tokenFor, TRANSPORTS } from './support/setting.js';

const server = await startServer();
after(() => server.stop());

const WRAPPERS = {
  ref: (value) => ref(value).value,
  shallowRef: (value) => shallowRef(value).value,
  reactive: (value) => reactive({ value }).value,
  shallowReactive,
  readonly,
  'readonly of reactive': (value) => readonly(reactive({ value })).value,
  'a plain proxy': (value) => new Proxy(value, {}),
};

for (const [name, wrap] of Object.entries(WRAPPERS)) {
  test(`the client and what it hands out work inside ${name}`, { timeout: 30_000 }, async (t) => {
    const warned = t.mock.method(console, 'warn');
    const user = name.replaceAll(' ', '-');
    const channel = `/rooms/${user}`;
    const client = wrap(clientOf(t, server, { ...TRANSPORTS.websocket, token: tokenFor(user) }));
    const states = record(client, 'state');
    const extension = wrap({ outgoing: (message, next) => next(message) });
    client.addExtension(extension);
    client.setHeader('Accept', '*/*');
    await client.connect();

    const pending = wrap(client.subscribe(channel, wrap({ presence: true, filter: { n: [1] } })));
    const awaited = wrap(await client.subscribe(channel));
    const [heard, ends, channels] = [record(pending, 'message'), record(pending, 'end'), []];
    t.after(watch(ref({ client, pending, awaited }), () => {}, { deep: true }));
    pending.withChannel((from) => channels.push(from));
    await pending;
    const reading = awaited[Symbol.asyncIterator]().next();
    await client.publish(channel, wrap({ n: 1 }));
    await until('the message', () => heard.length > 0);
    const refusal = wrap(await client.call('missing').catch((error) => error));

    assert.deepEqual([wrap(heard[0]).data.n, (await reading).value.data.n, channels], [1, 1, [channel]]);
    assert.deepEqual([pending.members[0].user, pending.options.presence, pending.position], [user, true, heard[0].position]);
    assert.deepEqual([client.state, client.transport], ['connected', 'websocket']);
    assert.ok(refusal instanceof BelfryError);
    assert.match(String(refusal), /^404:/);

    client.unsubscribe(channel, pending);
    awaited.unsubscribe();
    assert.equal(ends.length, 1);
    client.removeExtension(extension);
    await client.disconnect();
    client.unbind('state');
    assert.deepEqual([states, warned.mock.callCount()], [['connecting', 'connected', 'closed'], 0]);
  });
}
