// The executable's https address, with a browser and with other people's TLS.
/* global window */
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { get } from 'node:https';
import { after, test } from 'node:test';
import WebSocket from 'ws';
import { openContext } from './hosts/chromium.js';
import { startSecureServer } from './support/secure-server.js';
import { until } from './support/until.js';

const OPTIONS = { timeout: 30_000 };

const { server, host, ca } = await startSecureServer();
after(() => server.stop());

test('a page that came by HTTP/2 opens its socket by HTTP/1.1, which a loop can take', OPTIONS, async (t) => {
  const context = await openContext({ ignoreHTTPSErrors: true });
  t.after(() => context.close());
  const tab = await context.newPage();
  const devtools = await context.newCDPSession(tab);
  const handshake = once(devtools, 'Network.webSocketHandshakeResponseReceived');
  await devtools.send('Network.enable');
  await tab.goto(`https://${host}/health/live`);

  const seen = await tab.evaluate(async (url) => {
    const socket = new window.WebSocket(url);
    socket.onopen = () => socket.send('hello');
    const { data } = await new Promise((resolve) => (socket.onmessage = socket.onclose = resolve));
    socket.close(1000);
    const { code, wasClean } = await new Promise((resolve) => (socket.onclose = resolve));
    await (await fetch('/health/ready')).text();
    const protocols = new Set(performance.getEntries().map((entry) => entry.nextHopProtocol).filter(Boolean));
    return { data, code, wasClean, protocols: [...protocols] };
  }, `wss://${host}/ws/page`);

  assert.deepEqual(seen, { data: 'hello', code: 1000, wasClean: true, protocols: ['h2'] });
  assert.equal((await handshake)[0].response.status, 101);
});

test('a stream on a loop hears what a socket says, large or small', OPTIONS, async (t) => {
  const [stream] = await once(get(`https://${host}/sse/news`, { ca, agent: false, headers: { Connection: 'keep-alive' } }), 'response');
  t.after(() => stream.destroy());
  assert.equal(stream.headers['keep-alive'], 'timeout=0', 'only a stream that a loop takes says so');
  let heard = '';
  stream.setEncoding('utf8').on('data', (text) => (heard += text));
  const socket = new WebSocket(`wss://${host}/ws/news`, { ca });
  await once(socket, 'open');

  for (const text of ['small', 'large'.repeat(60_000)]) {
    socket.send(text);
    assert.equal(String((await once(socket, 'message'))[0]), text);
    await until('the event', () => heard.includes(text));
  }

  socket.close(1000);
  assert.equal((await once(socket, 'close'))[0], 1000);
});
