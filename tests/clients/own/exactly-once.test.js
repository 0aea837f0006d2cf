import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { Client } from '../../../clients/js/src/index.js';
import { until } from '../support/until.js';
import { exchangeNumbers } from './pages/numbers.js';
import { Relay } from './support/relay.js';
import { numbers, startServer, TRANSPORTS } from './support/setting.js';
import { tabOf } from './support/tab.js';

const COUNT = 10_000;
const SEED = Number(process.env.TEST_SEED ?? 20_011);

const data = mkdtempSync(join(tmpdir(), 'belfry-test-'));
const server = await startServer({ flags: ['--data', data] });
after(() => server.stop().finally(() => rmSync(data, { recursive: true })));

// In Node 20 a process's first fetch hangs if its connection is closed at once. The client gets over that, but in 20 s.
await server.post({ channel: '/plain/first-fetch', data: 0 });

const inNode = (transport) => (_, relay) => exchangeNumbers(Client, relay.url, COUNT, TRANSPORTS[transport]);

async function inChromium(t, relay) {
  const { tab, site } = await tabOf(t);
  await tab.addScriptTag({ url: `${server.url}.js` });
  return tab.evaluate(
    async ([script, url, count]) => (await import(script)).exchangeNumbers(window.Belfry.Client, url, count),
    [`${site}/tests/clients/own/pages/numbers.js`, relay.url, COUNT],
  );
}

for (const [name, run, transport, sockets] of [
  ['Node on a WebSocket', inNode('websocket'), 'websocket'],
  ['Node by polling', inNode('long-polling'), 'long-polling'],
  ['Chromium on a WebSocket, cross-origin', inChromium, 'websocket'],
  ['Chromium with WebSocket blocked, cross-origin', inChromium, 'long-polling', 'refuse'],
]) {
  test(`${name}: 10,000 messages each way arrive once and in order, through cuts, a crash and a restart`, { timeout: 90_000 }, async (t) => {
    const relay = await Relay.open(t, server, { seed: SEED, sockets });
    let restarts = 0;
    const upset = async () => {
      for (const end of ['crash', 'stop']) {
        const cuts = relay.cuts + 6;
        await until('more cuts', () => relay.cuts >= cuts);
        await server[end]();
        await server.start();
        restarts++;
      }
    };

    const [{ received, transports, restartsMet }] = await Promise.all([
      run(t, relay).then((result) => ({ ...result, restartsMet: restarts })),
      upset(),
    ]);

    t.diagnostic(`${relay.cuts} cuts, seed ${SEED}, over ${transports}`);
    assert.deepEqual(received, [numbers(COUNT), numbers(COUNT)]);
    assert.equal(restartsMet, 2);
    assert.ok(transport === 'websocket' ? transports.includes(transport) : !transports.includes('websocket'));
  });
}
