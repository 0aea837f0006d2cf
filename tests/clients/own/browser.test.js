import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { until } from '../support/until.js';
import { Relay } from './support/relay.js';
import { clientOf, record, startFaye, startServer, tokenFor } from './support/setting.js';
import { tabOf } from './support/tab.js';

const OPTIONS = { timeout: 30_000 };
const server = await startServer();
after(() => server.stop());

async function runFayePage(t, { script = `${server.url}/client.js`, url = server.url, page, disabled = [] }) {
  const { tab, site } = await tabOf(t);
  if (page) await tab.goto(page);
  await tab.addScriptTag({ url: new URL(script, site).href });
  return tab.evaluate(
    async ([module, ...rest]) => (await import(module)).run(window.Faye, ...rest),
    [`${site}/tests/clients/own/pages/faye-page.js`, url, disabled],
  );
}

/** A tab whose `client` has subscribed to a channel, and pushes what it hears to `heard`. */
async function listeningTab(t, url, channel, options = {}) {
  const { tab } = await tabOf(t);
  await tab.evaluate(async (given) => {
    window.heard = [];
    window.client = new (await import(given.module)).Client(given.url, given.options);
    await window.client.subscribe(given.channel, (data) => window.heard.push(data));
  }, { module: `${server.url}/belfry.mjs`, url, channel, options });
  return tab;
}

const hears = (tab, expected) => until(`the page to hear ${expected}`, async () => String(await tab.evaluate('heard')) === String(expected));

test('a page written for Faye sees the same with our script as with Faye\'s', OPTIONS, async (t) => {
  const expected = await runFayePage(t, { script: '/node_modules/faye/client/faye-browser.js' });
  assert.deepEqual(expected.log.slice(0, 4), ['added', 'bound', ['callback', 'context'], ['one', [{ text: 'HELLO' }]]]);

  const faye = await startFaye(t);
  for (const [name, variant] of Object.entries({
    'cross-origin': {},
    'cross-origin, polling': { disabled: ['websocket'] },
    'same origin, by a relative URL': { page: server.url.replace('/faye', '/health/live'), url: '/faye' },
    'against a Faye server': { url: faye.url },
    'against a Faye server, polling': { url: faye.url, disabled: ['websocket'] },
  })) {
    await t.test(name, async (inner) => assert.deepEqual(await runFayePage(inner, variant), expected));
  }
});

test('a page comes back as soon as the network does, without waiting out its backoff', OPTIONS, async (t) => {
  const relay = await Relay.open(t, server);
  const tab = await listeningTab(t, relay.url, '/kept/network');

  // With this for a random number, the pause is far longer than the test.
  await tab.evaluate('void (Math.random = () => 1000)');
  await tab.context().setOffline(true);
  relay.cut();
  await until('the loss', async () => (await tab.evaluate('client.state')) === 'reconnecting');
  await server.post({ channel: '/kept/network', data: 1 });
  await tab.context().setOffline(false);

  await hears(tab, [1]);
});

test('a tab that wakes finds out that its socket has died, and misses nothing', OPTIONS, async (t) => {
  const relay = await Relay.open(t, server);
  const tab = await listeningTab(t, relay.url, '/kept/sleep');

  relay.deafen();
  await server.post({ channel: '/kept/sleep', data: 1 });
  await tab.evaluate('document.dispatchEvent(new Event("visibilitychange"))');

  await hears(tab, [1]);
});

test('a page falls back to polling when its WebSocket opens but carries nothing', OPTIONS, async (t) => {
  const relay = await Relay.open(t, server, { sockets: 'cut' });
  const tab = await listeningTab(t, relay.url, '/plain/fallback');
  assert.equal(await tab.evaluate('client.transport'), 'long-polling');
});

test('a page that is left ends its session', OPTIONS, async (t) => {
  const faye = await startFaye(t);
  const ended = record(faye.adapter, 'disconnect');
  faye.adapter.addExtension({ incoming: (message, next) => next(message, message.channel === '/meta/disconnect' && ended.push('said')) });
  const tab = await listeningTab(t, faye.url, '/a');

  await tab.goto('about:blank');

  await until('the goodbye', () => ended.includes('said'));
});

test('a header reaches the handshake even though the page then uses a WebSocket', OPTIONS, async (t) => {
  const room = await clientOf(t, server, { token: tokenFor('watcher') }).subscribe('/rooms/header', { presence: true });
  const { tab } = await tabOf(t);
  await tab.addScriptTag({ url: `${server.url}/faye.js` });

  const transport = await tab.evaluate(async ([url, token]) => {
    const client = new window.Faye.Client(url);
    client.setHeader('Authorization', `Bearer ${token}`);
    await client.subscribe('/rooms/header');
    return client.transport;
  }, [server.url, tokenFor('page')]);

  assert.equal(transport, 'websocket');
  await until('the page to join', () => room.members.some(({ user }) => user === 'page'));
});
