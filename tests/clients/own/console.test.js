import assert from 'node:assert/strict';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { io } from 'socket.io-client';
import WebSocket from 'ws';
import { User } from '../../apps/support/user.js';
import { Redis } from '../support/redis.js';
import { Server } from '../support/server.js';
import { signToken } from '../support/tokens.js';
import { until } from '../support/until.js';
import { API_KEY, asBackend, numbers, serve, startServer, tokenFor } from './support/setting.js';

const OPTIONS = { timeout: 120_000 };
const MARKUP = '<img src=x onerror=alert(1)>"\'&amp;';

const originOf = (server) => `http://127.0.0.1:${server.port}`;
const textsOf = (page, selector) => page.locator(selector).allTextContents();
const shows = (page, selector, text) => page.locator(selector).filter({ hasText: text }).first().waitFor();
const press = (page, name) => page.getByRole('button', { name, exact: true }).click();
const go = (page, name) => page.getByRole('link', { name, exact: true }).first().click();
const reads = (page, measure, text) => shows(page, `[data-measure=${measure}] strong`, text);
const publish = (server, items) => asBackend(server, '/publish/', { items });

function call(server, route, { key = API_KEY, headers, ...request } = {}) {
  const authorization = key && { Authorization: `Bearer ${key}` };
  return fetch(`${originOf(server)}/console/${route}`, { headers: { ...authorization, ...headers }, ...request });
}

/** Waits for a list's summary. On a loaded machine a node may answer too late for the first look, which then takes another. */
const lists = (page, summary) => until(`the list to show ${summary}`, async () => {
  if (await page.locator('table:not([aria-busy])').count() && await page.getByText('left out').count()) await press(page, 'Refresh');
  return (await textsOf(page, '.pages [role=status]'))[0]?.startsWith(summary);
}, 60_000);

async function signIn(page, key) {
  await page.getByLabel('API key').fill(key);
  await page.keyboard.press('Enter');
}

/** A signed-in tab. Its test fails on a page error, a breach of the security policy, or a request to another host. */
async function operator(t, server, view = '', options = {}) {
  const user = await User.open(t, { port: server.port, origin: originOf(server) }, options);
  t.after(() => user.assertNothingWentWrong());
  await user.page.goto(`/console/#/${view}`);
  await signIn(user.page, API_KEY);
  await shows(user.page, '#state', 'Live');
  return user;
}

/** A client in a room, once it is subscribed. `closed` gives its close code. */
async function client(t, server, channel, user) {
  const path = channel.split('/').map(encodeURIComponent).join('/');
  const socket = new WebSocket(`ws://127.0.0.1:${server.port}/ws${path}?envelope=true${user ? `&token=${tokenFor(user)}` : ''}`);
  const heard = [];
  const closed = new Promise((resolve) => socket.on('error', () => {}).on('close', resolve));
  t.after(() => socket.terminate());
  await once(socket, 'message');
  socket.on('message', (frame) => heard.push(JSON.parse(frame)));
  return { socket, heard, closed };
}

test('a newcomer goes from the banner of a second start to a message, and the key is kept nowhere', OPTIONS, async (t) => {
  const data = mkdtempSync(join(tmpdir(), 'belfry-console-'));
  const server = await Server.start({ flags: ['--data', data] });
  t.after(() => server.stop().finally(() => rmSync(data, { recursive: true })));
  await server.stop();
  await server.start();

  const user = await User.open(t, { port: server.port, origin: originOf(server) });
  const { page } = user;
  const urls = [];
  page.on('request', (request) => urls.push(request.url()));
  await page.goto((await until('the banner', () => /Console +(\S+)/.exec(server.output)))[1]);
  const path = await page.locator('pre').textContent();
  const key = readFileSync(path, 'utf8').trim();
  await signIn(page, 'wrong, and ünïcode 🔔');
  await shows(page, '[role=alert]', 'The API key is wrong');
  await signIn(page, ` ${key} `);
  await go(page, 'Send a message in the playground');
  await press(page, 'Publish');
  await shows(page, '.messages pre', '{"text": "Hello"}');

  await page.reload();
  await shows(page, 'h1', 'Playground');
  const kept = () => page.evaluate(() => [document.cookie, ...Object.values(localStorage), ...Object.values(sessionStorage)].join(''));
  assert.ok(![await kept(), await page.content(), server.output, ...urls].some((text) => text.includes(key)));
  const token = await kept();
  assert.ok(!urls.some((url) => url.includes(token)));
  assert.equal((await call(server, 'api/nodes', { key: token })).status, 200);
  assert.equal((await call(server, 'api/sign-in', { key: token, method: 'POST' })).status, 401);

  // A visitor from elsewhere is not told the path.
  const forwarded = await call(server, 'api/key-place', { key: null, headers: { 'X-Forwarded-For': '192.0.2.1' } });
  assert.deepEqual(await forwarded.json(), { kind: null, detail: null });

  await page.evaluate((expired) => sessionStorage.setItem(sessionStorage.key(0), expired), signToken({ exp: 1 }, key));
  await page.reload();
  await shows(page, '[role=alert]', 'The sign-in has expired');
  await signIn(page, key);
  await press(page, 'Sign out');
  await shows(page, 'h1', 'Sign in');
  assert.equal(await kept(), '');
  user.assertNothingWentWrong();
});

describe('on a cluster of two', () => {
  let redis, near, far;

  before(async () => {
    redis = await Redis.start();

    // A lease that outlasts the tests keeps a frozen node in the cluster.
    const shadowed = { Channels__5__Match: '/plain/secret', Channels__5__Subscribe: 'users' };
    const options = { flags: ['--redis', redis.address], settings: { Redis__Lease: 120, Limits__MaxQueueBytes: 1024 * 1024, ...shadowed } };
    [near, far] = await Promise.all([startServer(options), startServer(options)]);

    // A node's first answer of each kind waits for the JIT, which may take longer than the console does.
    const asked = [['GET', 'nodes'], ['GET', 'channels'], ['GET', 'connections'], ['GET', 'refusals'], ['POST', 'disconnect?id=none']];
    for (const [method, route] of asked) {
      await until('both nodes to answer', async () => (await (await call(near, `api/${route}`, { method })).json()).silent.length === 0);
    }
  });

  after(async () => {
    await Promise.all([near, far].map((server) => server?.exit === undefined && server?.kill())).finally(() => redis.close());
  });

  test('nothing is told or done without the key, and no page may frame it', OPTIONS, async (t) => {
    const routes = {
      GET: ['nodes', 'channels', 'connections', 'rule', 'members', 'history', 'tail', 'rules', 'refusals'],
      POST: ['sign-in', 'disconnect', 'publish', 'explain'],
    };
    for (const [method, names] of Object.entries(routes)) {
      for (const name of names) {
        const statusOf = async (request) => (await call(near, `api/${name}?channel=/rooms/a`, { method, ...request })).status;
        const statuses = [{ key: null }, { key: tokenFor('user') }, { headers: { Origin: 'https://elsewhere.example' } }].map(statusOf);
        assert.deepEqual(await Promise.all(statuses), [401, 401, 403], name);
      }
    }

    const { headers } = await call(near, '', { key: null });
    assert.match(headers.get('Content-Security-Policy'), /^default-src 'none'; script-src 'self';/);
    const unchanged = await call(near, 'main.js', { headers: { 'If-None-Match': headers.get('ETag') } });
    assert.equal(unchanged.status, 304);
    assert.equal((await call(near, 'tsconfig.json')).status, 404);
    assert.match((await (await call(near, 'api/connections?limit=5000')).json()).msg, /limit must be/);

    const framing = `<iframe src="${originOf(near)}/console/"></iframe>`;
    const site = await serve(t, (_, response) => response.setHeader('Content-Type', 'text/html').end(framing));
    const { page, errors } = await User.open(t, site);
    await page.goto('/');
    await until('the browser to refuse the frame', () => errors.some((error) => error.includes('frame-ancestors')));
  });

  test('charts and nodes add up both nodes, and count a slow client', OPTIONS, async (t) => {
    const [, stalled] = await Promise.all([client(t, near, '/plain/a'), client(t, far, '/plain/big'), client(t, far, '/plain/a')]);
    const { page } = await operator(t, near);
    await reads(page, 'connections', /^3$/);
    await reads(page, 'slowClients', /^0$/);
    await until('both nodes to be up', async () => String(await textsOf(page, 'td[data-title=State]')) === 'Up,Up');
    assert.deepEqual((await textsOf(page, 'td[data-title=Connections]')).sort(), ['1', '2']);

    stalled.socket.pause();
    await until('the slow client to be ended', async () => {
      await publish(far, [{ channel: '/plain/big', 'json-object': 'x'.repeat(900_000) }]);
      return far.output.includes('Too slow');
    });
    await reads(page, 'slowClients', /^1$/);
    await reads(page, 'connections', /^2$/);
    for (const name of ['Messages in', 'Messages out', 'Memory']) {
      await page.getByRole('img', { name: new RegExp(`^${name} .*at most (?!0$)`) }).waitFor();
    }
  });

  test('connections are searched and paged across nodes, and one is disconnected by keyboard', OPTIONS, async (t) => {
    const victim = await client(t, far, '/rooms/a', MARKUP);
    const others = await Promise.all(numbers(60).map((n) => client(t, n % 2 ? near : far, `/plain/${n}`, `user-${n}`)));
    const { page } = await operator(t, near, 'connections');
    await lists(page, '1–50 of 61');
    const first = await textsOf(page, 'td[data-title=User] a');
    await press(page, 'Next');
    await lists(page, '51–61 of 61');
    const second = await textsOf(page, 'td[data-title=User] a');
    assert.equal(new Set([...first, ...second]).size, 61);
    assert.equal(second.at(-1), MARKUP);

    assert.deepEqual(new Set(await textsOf(page, 'td[data-title=Transport]')), new Set(['websocket']));
    assert.doesNotMatch(await page.locator('main').innerHTML(), /door/i);

    await page.getByRole('searchbox').fill('PLAIN/5');
    await lists(page, '1–11 of 11');
    await page.getByRole('searchbox').fill('<IMG');
    await lists(page, '1–1 of 1');
    await page.getByRole('button', { name: 'Disconnect' }).press('Enter');
    await shows(page, 'dialog code', MARKUP);
    await page.keyboard.press('Tab');
    await page.keyboard.press('Enter');
    assert.equal(await victim.closed, 1008);
    await shows(page, 'button:focus', 'Disconnected');
    assert.ok(others.every(({ socket }) => socket.readyState === WebSocket.OPEN));
  });

  test('a Socket.IO client is found by its own id, and is disconnected for good', OPTIONS, async (t) => {
    const socket = io(originOf(far), { transports: ['polling'], auth: { token: tokenFor('polling-pat') } });
    t.after(() => socket.disconnect());
    const reason = new Promise((resolve) => socket.on('disconnect', resolve));
    await socket.emitWithAck('/meta/subscribe', '/plain/io');
    const { page } = await operator(t, near, 'connections');

    await page.getByRole('searchbox').fill(socket.id);
    await lists(page, '1–1 of 1');
    await shows(page, 'td[data-title=User]', 'polling-pat');
    const cells = await Promise.all(['Subscriptions', 'Protocol', 'Transport'].map((title) => textsOf(page, `td[data-title=${title}]`)));
    assert.deepEqual(cells.flat(), ['/plain/io', 'socketio', 'long-polling']);

    await call(near, `api/disconnect?id=${socket.id}`, { method: 'POST' });
    assert.equal(await reason, 'io server disconnect');
  });

  test('a channel shows its members and history as text, within a phone\'s width', OPTIONS, async (t) => {
    const channel = `/rooms/${MARKUP}?#%${'w'.repeat(100)}`;
    const [speaker] = await Promise.all([client(t, far, channel, MARKUP), client(t, near, channel, 'user-1')]);

    const began = Date.now();

    // More than one of the engine's pages, so that the newest is not in the first.
    for (const letter of 'abé') await publish(far, [{ channel, 'json-object': letter.repeat(letter === 'é' ? 300_000 : 600_000) }]);
    const json = `{"big":12345678901234567890,"html":${JSON.stringify(MARKUP)}}`;
    await call(near, `api/publish?channel=${encodeURIComponent(channel)}`, { method: 'POST', body: json });
    await until('the messages', () => speaker.heard.length === 4);
    const membersAtNear = async () => (await (await call(near, `api/members?channel=${encodeURIComponent(channel)}`)).json()).total;
    await until('both joins to be stored', async () => await membersAtNear() === 2);

    const { page } = await operator(t, near, 'channels', { viewport: { width: 360, height: 700 } });
    const assertFits = async () => assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
    await page.getByRole('searchbox').fill('ONERROR');
    await shows(page, 'p.muted', 'Or open /ONERROR');
    await lists(page, '1–1,');
    await shows(page, 'td[data-title=Subscribers]', /^2$/);
    await assertFits();
    await go(page, channel);
    await shows(page, 'h1', channel);
    await lists(page, '1–2 of 2');
    assert.deepEqual(await textsOf(page, 'td[data-title=User]'), [MARKUP, 'user-1']);
    await shows(page, '.messages pre', json);
    const history = await textsOf(page, '.messages pre');
    assert.deepEqual(history.slice(0, 2), [json, `"${'é'.repeat(1023)}… 600 KB in all`]);
    assert.equal(history.length, 4);
    const times = await page.locator('.messages time').evaluateAll((all) => all.map((time) => Date.parse(time.dateTime)));
    assert.equal(times.filter((time) => time >= began && time <= Date.now()).length, 4);
    assert.equal(await page.locator('main img').count(), 0);
    await assertFits();

    await go(page, 'Subscribers');
    await lists(page, '1–2 of 2');
    await assertFits();
    await go(page, 'Overview');
    await reads(page, 'connections', /^2$/);
    await assertFits();
  });

  test('a refusal on any node is listed and explained, beside the rules and their warnings', OPTIONS, async (t) => {
    const token = tokenFor('refused-ann');
    for (const server of [near, far, far]) assert.equal((await fetch(`${originOf(server)}/sse/backend/a?token=${token}`)).status, 403);
    const { page } = await operator(t, near, 'refusals?search=REFUSED-ANN', { viewport: { width: 360, height: 700 } });
    const urls = [];
    page.on('request', (request) => urls.push(request.url()));
    const assertFits = async () => assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
    await lists(page, '1–1 of 1');
    await until('both nodes to be counted', async () => (await textsOf(page, 'td[data-title=Times]'))[0] === '3' || void await press(page, 'Refresh'));
    assert.deepEqual((await textsOf(page, 'td')).slice(0, 3), ['403Forbidden channel. Its rule leaves this to the server', '/backend/a', 'refused-ann']);
    await assertFits();

    await go(page, 'Explain');
    await shows(page, '.verdicts > :first-child', 'Refused (403)Forbidden channel. Its rule leaves this to the server');
    await shows(page, '.explanation .facts', 'channels[4]/backend/*');
    await shows(page, 'tr:has-text("channels[3]")', /rooms.*users.*users.*history.count: 100.*presence/);
    await shows(page, '.warnings', '/plain/secret');
    await assertFits();

    const explain = async (pasted, verdict) => {
      await page.getByLabel('client’s token').fill(pasted);
      await press(page, 'Explain');
      await shows(page, '.verdicts > :first-child', verdict);
    };
    await page.getByLabel('Channel or pattern').fill(' rooms/a ');
    await explain(`  ${token} `, 'Allowed');
    await explain(tokenFor('refused-ann', -1), 'The token has expired');
    assert.ok(![page.url(), ...urls].some((url) => url.includes('eyJ')));
    await go(page, 'Overview');
    await shows(page, '.notice', /The configuration has \d warning/);
  });

  test('right-to-left text and direction controls move nothing around them', OPTIONS, async (t) => {
    // A stray end of isolation would get the override out of a plain <bdi>.
    const [channel, user] = ['/rooms/سارة', 'a\u2069\u202ebc'];
    const speaker = await client(t, near, channel, user);
    speaker.socket.send(JSON.stringify({ name: '\u2069\u202e', de: 'سارة '.repeat(300) }));
    await until('the message', () => speaker.heard.length === 1);
    const { page } = await operator(t, near, `channel?channel=${encodeURIComponent(channel)}`);

    /** Whether the Latin letters and the digits of an element are drawn in the order in which they are written. */
    const readsInOrder = (selector) => page.locator(selector).first().evaluate((element) => {
      const [walker, range, boxes] = [document.createTreeWalker(element, 4), document.createRange(), []];
      while (walker.nextNode()) {
        for (const { index } of walker.currentNode.data.matchAll(/[a-z\d]/gi)) {
          range.setStart(walker.currentNode, index);
          range.setEnd(walker.currentNode, index + 1);
          boxes.push(range.getBoundingClientRect());
        }
      }

      return boxes.length > 1 && boxes.every((box, n) => n === 0 || box.left > boxes[n - 1].left || box.top > boxes[n - 1].top + 8);
    });
    for (const selector of ['.messages .about', '.messages pre', 'td[data-title=User]']) assert.ok(await readsInOrder(selector), selector);
    assert.deepEqual(await textsOf(page, 'td[data-title=User]'), [user]);

    await page.goto(`/console/#/channel?channel=${encodeURIComponent('/1/سارة/2/3')}`);
    await shows(page, 'h1', '/2/3');
    assert.ok(await readsInOrder('h1'));
  });

  test('the playground keeps the space in a name that it was opened with, and drops one that is typed', OPTIONS, async (t) => {
    const { page } = await operator(t, near, 'playground?channel=/spaced%20');
    await press(page, 'Tail');
    await press(page, 'Publish');
    await shows(page, '.messages a', '/spaced');
    assert.deepEqual(await textsOf(page, '.messages a'), ['/spaced ']);

    await page.getByLabel('Channel to publish on').fill(' /spaced ');
    await press(page, 'Publish');
    await shows(page, 'form .state', 'not being tailed');
  });

  test('the playground passes every rule, is no member, and outlasts a flood and a cut link', OPTIONS, async (t) => {
    const user = await operator(t, near, 'playground?channel=/rooms/quiet', { cuttable: true });
    const { page } = user;
    const tail = async (pattern, outcome = `Tailing ${pattern}`) => {
      await page.getByLabel('Channel or pattern to tail').fill(pattern);
      await press(page, 'Tail');
      await shows(page, '.tail .state', outcome);
    };
    await shows(page, '.tail .state', 'Tailing /rooms/quiet');
    const presence = await call(near, '../control/presence?channel=/rooms/quiet');
    assert.deepEqual(await presence.json(), { members: [] });
    assert.equal((await (await call(far, 'api/connections?channel=/rooms/quiet')).json()).total, 0);
    await tail('/a/*/b', 'Invalid channel');
    await tail('/service/**', 'Forbidden');

    await tail('/**');
    await call(near, 'api/publish?channel=/service/login', { method: 'POST', body: '"a password"' });
    await page.getByLabel('Channel to publish on').fill(`no-rule/${MARKUP}`);
    await page.getByLabel('Data').fill('not json');
    await press(page, 'Publish');
    await shows(page, 'form .state', 'The data is not JSON');
    await page.getByLabel('Data').fill(JSON.stringify(MARKUP));
    await page.keyboard.press('Control+Enter');
    await shows(page, '.messages a', `/no-rule/${MARKUP}`);
    assert.deepEqual(await textsOf(page, '.messages pre'), [JSON.stringify(MARKUP)]);

    // Several times what a client's queue may hold.
    await tail('/flood/*');
    for (const batch of numbers(10)) {
      await publish(far, numbers(1000).map((n) => ({ channel: '/flood/a', 'json-object': `${batch * 1000 + n} ${'x'.repeat(400)}` })));
    }

    await shows(page, '.tail .progress', '10,000 messages');
    await shows(page, '.messages > :first-child', '"9999 ');
    await shows(page, '.gap', 'not shown');
    assert.ok(await page.locator('.messages > li').count() <= 200);
    assert.doesNotMatch(near.output, /Too slow/);

    user.cut();
    await shows(page, '.tail .state', 'Reconnecting');
    await shows(page, '#state', 'No answer');
    user.mend();
    await shows(page, '.gap', 'The link was down');
    await publish(far, [{ channel: '/flood/b', formats: { 'ws-message': { 'content-bin': '/w==' } } }]);
    await shows(page, '.messages > :first-child', '1 B of binary data');

    await go(page, 'Overview');

    // However short the outage was.
    await until('a break in the line', async () => /M.*M/.test(await page.locator('[data-measure=memory] .line').getAttribute('d')));
    await until('the tails to end', async () => (await (await call(far, 'api/channels?search=*')).json()).rows.length === 0);
  });

  test('a node that does not answer, one that has gone and a lost Redis are each shown as such', OPTIONS, async (t) => {
    await client(t, near, '/plain/a', 'user-near');
    const { page } = await operator(t, near);
    const stateOfFar = (text) => shows(page, `tr:has-text(":${far.port}") .state`, text);
    await stateOfFar('Up');

    process.kill(far.pid, 'SIGSTOP');
    try {
      await go(page, 'Connections');
      await shows(page, '[role=alert]', 'does not answer, and is left out');
      await shows(page, 'td', 'user-near');
      await go(page, 'Overview');
      await stateOfFar('Not answering');
    } finally {
      process.kill(far.pid, 'SIGCONT');
    }

    await stateOfFar('Up');
    await far.stop();
    await stateOfFar('Gone');
    await redis.kill();
    await shows(page, '[role=alert]', 'cannot reach Redis');
    await reads(page, 'connections', /^1$/);
  });
});
