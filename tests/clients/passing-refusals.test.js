// Other people's clients come back by themselves after a refusal that can pass, and miss nothing.
/* global window */
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { describe, it } from 'node:test';
import WebSocket from 'ws';
import { openTab } from './hosts/chromium.js';
import { Stage } from './support/stage.js';
import { Tap } from './support/tap.js';
import { until } from './support/until.js';
import { variantNamed } from './support/variants.js';

const OPEN = { Channels__0__Match: '/**', Channels__0__Subscribe: 'anyone', Channels__0__Publish: 'anyone' };
const HISTORY = { ...OPEN, Channels__0__Match: '/kept/**', Channels__0__History__Count: 10 };

/** Takes the only place of a server whose cap is one, and returns what gives it up. */
async function fill(test, server) {
  const socket = new WebSocket(`ws://127.0.0.1:${server.port}/ws/full`);
  test.after(() => socket.terminate());
  await once(socket, 'open');
  return () => socket.close();
}

/** Opens a stream in Chromium, and returns what waits for the data of so many events of one name. */
async function listen(test, url, { polyfill = false, headers } = {}) {
  const tab = await openTab();
  test.after(() => tab.close());
  if (polyfill) await tab.addScriptTag({ url: '/node_modules/event-source-polyfill/src/eventsource.js' });
  await tab.evaluate(([address, isPolyfill, sent]) => {
    const source = isPolyfill ? new window.EventSourcePolyfill(address, { headers: sent }) : new window.EventSource(address);
    window.heard = { live: [], message: [], close: [] };
    for (const [name, list] of Object.entries(window.heard)) source.addEventListener(name, ({ data }) => list.push(JSON.parse(data)));
  }, [url, polyfill, headers]);
  return (name, count = 1) => until(`${count} ${name} event(s)`, async () => {
    const heard = await tab.evaluate((which) => window.heard[which], name);
    return heard.length >= count && heard;
  });
}

describe('a refusal that can pass', { concurrency: true }, () => {
  for (const name of ['faye in Node over websocket', 'cometd in Node over websocket', 'cometd in Node over long-polling']) {
    it(`${name} gets in once a place is free`, async (test) => {
      const stage = Stage.of(test);
      const server = await stage.server({ settings: { Limits__MaxConnections: 1 } });
      const leave = await fill(test, server);
      const client = await stage.launch(server, variantNamed(name));

      // CometD reports its first refusal to the caller, and tries again all the same.
      const connecting = client.connect().catch(() => {});
      await until('a refusal', () => client.received.some((message) => message.successful === false) || client.failures > 0);
      leave();
      await until('a session', () => client.replies('/meta/handshake').some((reply) => reply.successful));
      await connecting;

      await client.settle();
      await client.subscribe('/news');
      await client.publish('/news', 'in');
      assert.deepEqual(await client.hears('/news', 1), ['in']);
    });
  }

  it("a browser's EventSource outlasts a full server, and then a callback that is down", async (test) => {
    let status = 200;
    const backend = createServer((_, response) => response.writeHead(status).end());
    await once(backend.listen(0, '127.0.0.1'), 'listening');
    test.after(() => backend.close());
    const callback = { Callback__Url: `http://127.0.0.1:${backend.address().port}/`, Callback__Secret: 'whsec_c2VjcmV0c2VjcmV0c2VjcmV0c2VjcmV0', Callback__Events__0: 'connect' };
    const server = await Stage.of(test).server({ settings: { ...OPEN, ...callback, Limits__MaxConnections: 1 } });
    const leave = await fill(test, server);

    const heard = await listen(test, `http://127.0.0.1:${server.port}/sse/news`);
    assert.equal((await heard('close'))[0].code, 1013);
    status = 500;
    leave();
    await until('the callback to fail', async () => (await heard('close')).at(-1).code === 1011);
    status = 200;

    await heard('live');
    await server.post({ channel: '/news', data: 1 });
    assert.deepEqual(await heard('message'), [1]);
  });

  it('event-source-polyfill, with headers of its own, resumes after a lost link', async (test) => {
    const server = await Stage.of(test).server({ settings: HISTORY });
    const tap = await Tap.open(server);
    test.after(() => tap.close());
    const publish = (data) => server.post({ channel: '/kept/a', data });
    await publish(0);
    const heard = await listen(test, `${tap.origin}/sse/kept/a?last=1`, { polyfill: true, headers: { 'X-CSRF-Token': 'abc' } });
    await heard('live');
    await publish(1);
    await heard('message', 2);

    await tap.cutDuring(async () => {
      await publish(2);
      await publish(3);
    });

    await heard('live', 2);
    assert.deepEqual(await heard('message', 4), [0, 1, 2, 3]);
  });
});
