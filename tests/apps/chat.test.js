import assert from 'node:assert/strict';
import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { after, afterEach, before, describe, test } from 'node:test';
import WebSocket from 'ws';
import { clientOf, numbers, record } from '../clients/own/support/setting.js';
import { until } from '../clients/support/until.js';
import { App } from './support/app.js';
import { Caller, shows } from './support/chat.js';
import { GitHub } from './support/github.js';

const MARKUP = '<img src=x onerror=alert(1)><b>{{1+1}}</b>';
const LAPTOP = { width: 1000, height: 500 };
const PHONE = { width: 360, height: 640 };

const github = await GitHub.start({ after });
const env = {};
const app = await App.start({ after }, 'chat', { env });
const guest = new Caller(app);

// Browsers and starts of the server are most of what these tests cost, so all share two of each.
const browsers = await Promise.all([
  app.user({ alsoVisits: [github.origin], viewport: LAPTOP }), app.user({ cuttable: true, viewport: PHONE }),
]);
const [first, second] = browsers;

afterEach(() => {
  browsers.forEach((user) => user.assertNothingWentWrong());
  app.assertLoggedNoError();
});

async function crashAndOfferGitHub() {
  Object.assign(env, github.settings);
  await app.restart();
}

const live = (t, token) => clientOf(t, { url: `${app.origin}/realtime/faye` }, { WebSocket, token });
const claimsOf = (jwt) => JSON.parse(Buffer.from(jwt.split('.')[1], 'base64url'));
const read = (room, id) => ({ message_type: 'read_state', message_content: { room, last_read_id: id } });

/** Signs in, and makes a room for one test. */
async function hostOf(room, name) {
  const host = await Caller.signIn(app, name);
  await host.ok('POST /api/rooms', { name: room });
  return host;
}

describe('the API', () => {
  test('anyone reads, users write, only the author changes, and each change is pushed once it is stored', async (t) => {
    const [author, other] = [await hostOf('rest', 'Author'), await Caller.signIn(app, 'Other')];
    const pushes = [];
    await live(t).subscribe('/messages/rest', (data) => pushes.push(data));

    const created = await author.say('rest', ' one ');
    const path = `/api/messages/${created.id}`;
    assert.deepEqual([created.text, created.author.name, created.edited_at], ['one', 'Author', null]);
    assert.deepEqual(await guest.ok('GET /api/rooms/rest/messages'), { messages: [created], next_before: null });

    await guest.isRefused(401, /Sign in/, 'POST /api/rooms/rest/messages', { text: 'x' });
    await author.isRefused(404, /no such room/, 'POST /api/rooms/nowhere/messages', { text: 'x' });
    await guest.isRefused(404, /no such room/, 'GET /api/rooms/nowhere/messages');
    for (const method of ['PATCH', 'DELETE']) {
      await guest.isRefused(401, /Sign in/, `${method} ${path}`, { text: 'x' });
      await other.isRefused(403, /author/, `${method} ${path}`, { text: 'x' });
      await author.isRefused(404, /no such message/, `${method} /api/messages/999999`, { text: 'x' });
    }

    const edited = await author.ok(`PATCH ${path}`, { text: 'two' });
    assert.deepEqual([edited.text, edited.revision, await guest.ok(`GET ${path}`)], ['two', 2, edited]);
    await author.ok(`DELETE ${path}`);
    await guest.isRefused(404, /no such message/, `GET ${path}`);
    await until('three pushes', () => pushes.length >= 3);
    assert.deepEqual(pushes.map(Object.values), [
      ['message_create', created], ['message_update', edited], ['message_remove', { id: created.id, room: 'rest' }],
    ]);
  });

  test('bad input is refused with its cause, and a repeated key stores nothing', async () => {
    const user = await hostOf('input', 'Careless');
    const post = 'POST /api/rooms/input/messages';
    await user.isRefused(400, /text may not be empty/, post, { text: ' \n' });
    await user.isRefused(400, /text may not be empty/, post, {});
    await user.isRefused(400, /at most 2000/, post, { text: 'x'.repeat(2001) });
    await user.isRefused(400, /\$\.text/, post, { text: 5 });
    await user.isRefused(400, /\$\.text/, post, '{"text":"\\ud800"}');
    await user.isRefused(400, /malformed/, post, '{');
    await user.isRefused(413, /too large/, post, { text: 'x'.repeat(70_000) });
    await user.isRefused(415, /application\/json/, post, 'text=x', { 'Content-Type': 'text/plain' });
    await user.isRefused(403, /another origin/, post, { text: 'x' }, { Origin: 'http://127.0.0.1:1' });
    await user.isRefused(403, /another origin/, post, { text: 'x' }, { 'Sec-Fetch-Site': 'same-site' });
    await user.isRefused(400, /before/, 'GET /api/rooms/input/messages?before=soon');
    await user.isRefused(404, /nothing at/, 'GET /api/messages/first');
    await user.isRefused(400, /a to z/, 'POST /api/rooms', { name: 'a/*' });
    await user.isRefused(409, /already/, 'POST /api/rooms', { name: 'input' });

    const longest = () => user.ok(post, { text: '<'.repeat(2000) }, { 'Idempotency-Key': 'once' });
    const [stored, repeat] = await Promise.all([longest(), longest()]);
    assert.deepEqual([repeat, (await user.ok('GET /api/rooms/input/messages')).messages], [stored, [stored]]);
  });

  test('a user who writes too much must wait, but can still sign out', async () => {
    const user = await Caller.signIn(app, 'Hasty');
    await Promise.all(numbers(4).map(async () => {
      for (let count = 0; count < 50; count++) await user.call('DELETE /api/messages/0');
    }));
    await user.isRefused(429, /200 changes a minute/, 'POST /api/rooms/general/messages', { text: 'x' });
    await user.ok(`DELETE /api/connection/${user.me.connection_id}`);
  });

  test('local sign-in gives a 48-hour HttpOnly JWT, and only to this machine', async () => {
    const cookie = (await guest.call('POST /auth/local', { name: 'Local' })).headers.get('set-cookie');
    assert.match(cookie, /^chat_session=[^;]+; max-age=172800; path=\/; samesite=lax; httponly$/);
    const { exp, iat } = claimsOf(cookie.split(';')[0]);
    assert.ok(Math.abs(exp - iat - 48 * 3600) < 30);

    for (const proxied of [{ 'X-Forwarded-For': '127.0.0.1' }, { Forwarded: 'for=203.0.113.9' }, { 'X-Real-IP': '203.0.113.9' }]) {
      await guest.isRefused(403, /no proxy/, 'POST /auth/local', { name: 'Local' }, proxied);
      assert.deepEqual(await guest.ok('GET /auth/provider', undefined, proxied), { provider: null });
    }
    const [byAnotherName] = await once(get(`${app.origin}/auth/provider`, { headers: { Host: 'chat.example' } }), 'response');
    assert.deepEqual(await json(byAnotherName), { provider: null });
  });

  test('the private channel is its user’s alone, checks its schema, and stores read state', async (t) => {
    const [writer, reader] = [await hostOf('private', 'Writer'), await Caller.signIn(app, 'Reader')];
    const [one, two] = [await writer.say('private', 'one'), await writer.say('private', 'two')];
    const { channel, channel_token: token } = reader.me;
    const [own, stranger, heard] = [live(t, token), live(t, writer.me.channel_token), []];
    await live(t, token).subscribe(channel, (data) => heard.push(data));

    for (const client of [stranger, live(t)]) {
      await assert.rejects(async () => client.subscribe(channel), { code: 403 });
      await assert.rejects(async () => client.publish(channel, read('private', two.id)), { code: 403 });
    }
    for (const [code, data] of [
      [400, 'read'], [400, { message_type: 'read_state' }], [400, read('private', 'two')], [400, { ...read('private', two.id), more: 1 }],
      [403, { message_type: 'connection_remove', message_content: { id: 'x' } }],
      [404, read('nowhere', one.id)], [404, read('private', two.id + 1000)],
    ]) await assert.rejects(async () => own.publish(channel, data), { code }, JSON.stringify(data));
    await assert.rejects(async () => own.publish('/messages/private', {}), { code: 403 });
    await assert.rejects(async () => own.publish('/rooms/private', { typing: true, as: 'Writer' }), { code: 400 });
    await guest.isRefused(401, /not valid/, 'GET /api/user', undefined, { Cookie: `chat_session=${token}` });

    const stored = async () => (await reader.ok('GET /api/user/read-state')).rooms.find(({ room }) => room === 'private');
    await own.publish(channel, read('private', one.id));
    assert.deepEqual(await stored(), { room: 'private', last_read_id: one.id, unread_ids: [two.id] });
    await own.publish(channel, read('private', two.id));
    await own.publish(channel, read('private', one.id));
    assert.deepEqual(await stored(), { room: 'private', last_read_id: two.id, unread_ids: [] });
    await until('three markers', () => heard.length >= 3);
    assert.deepEqual(heard, [one, two, one].map(({ id }) => read('private', id)));
  });

  test('a device that is signed out loses its cookie, its token and its connection', async (t) => {
    const [laptop, other, pushes] = [await Caller.signIn(app, 'Traveller'), await Caller.signIn(app, 'Other'), []];
    await live(t, laptop.me.channel_token).subscribe(laptop.me.channel, (data) => pushes.push(data));
    const phone = await Caller.signIn(app, 'Traveller', { 'User-Agent': 'Mozilla/5.0 (Android 14; Mobile) Gecko/130.0 Firefox/130.0' });
    const { connection_id: id, channel, channel_token: token } = phone.me;
    const path = `/api/connection/${id}`;
    const client = live(t, token);
    await client.subscribe(channel);
    const states = record(client, 'state');

    const device = await laptop.ok(`GET ${path}`);
    assert.deepEqual([device.name, device.address], ['Firefox on Android', '127.0.0.1']);
    assert.deepEqual((await laptop.ok('GET /api/user/connections')).connections.map((one) => one.id), [laptop.me.connection_id, id]);
    await guest.isRefused(401, /Sign in/, 'GET /api/user/connections');
    for (const method of ['GET', 'PATCH', 'DELETE']) {
      await other.isRefused(404, /no such connection/, `${method} ${path}`, method === 'PATCH' ? { name: 'Mine' } : undefined);
    }

    await laptop.ok(`PATCH ${path}`, { name: 'Phone' });
    await laptop.ok(`DELETE ${path}`);

    await phone.isRefused(401, /signed out/, 'GET /api/user');
    await until('the connection to close', () => states.includes('closed'));
    await assert.rejects(async () => live(t, token).subscribe(channel), /revoked/);
    await until('three pushes', () => pushes.length >= 3);
    assert.deepEqual(pushes.map(Object.values), [
      ['connection_update', device], ['connection_update', { ...device, name: 'Phone' }], ['connection_remove', { id }],
    ]);
  });
});

describe('the page', () => {
  const texts = (page) => page.locator('.message .text');
  const badge = (page, room) => page.locator(`.rooms a[href="#${room}"] .badge`);
  const isShownAs = (page, state) => shows(page.getByRole('status', { name: 'Connection' }), [state]);

  async function enter(page, label, text) {
    await page.getByRole('textbox', { name: label }).fill(text);
    await page.keyboard.press('Enter');
  }

  let visits = 0;

  /** Loads the page anew, as a guest or with a caller's cookie. */
  async function visit(user, room, caller) {
    await user.context.clearCookies();
    if (caller) await user.context.addCookies([{ name: 'chat_session', value: caller.cookie.split('=')[1], url: user.origin }]);
    const response = await user.page.goto(`/?visit=${++visits}#${room}`);
    assert.match(response.headers()['content-security-policy'], /^default-src 'none'(?!.*unsafe)/);
    await user.page.locator('.members li').first().waitFor();
    return user;
  }

  test('people talk live, with presence and typing, and markup stays text', async () => {
    await Promise.all([visit(first, 'talk', await hostOf('talk', 'User A')), visit(second, 'talk')]);
    const [a, b] = [first.page, second.page];
    await a.getByText('1 guest').waitFor();
    await enter(a, 'Message #talk', 'Hello');
    await shows(texts(b), ['Hello']);

    await b.getByText('Local sign-in, for development.').waitFor();
    await enter(b, 'Your name', MARKUP);
    await shows(a.locator('.members bdi'), [MARKUP, 'User A']);
    await until('the typing indicator, which lasts only while the typing does', async () => {
      await b.getByLabel('Message #talk').press('x');
      return (await a.locator('.typing').textContent()) === `${MARKUP} is typing…`;
    });
    await enter(b, 'Message #talk', MARKUP);
    await shows(texts(a), ['Hello', MARKUP]);
    await shows(a.locator('.typing'), ['']);
    await shows(a.locator('.author'), ['User A', MARKUP]);

    await b.getByRole('button', { name: 'Edit', exact: true }).press('Enter');
    await enter(b, 'Edit message', `${MARKUP}!`);
    await a.getByRole('button', { name: 'Delete', exact: true }).press('Enter');
    await a.getByRole('button', { name: 'Delete for everyone' }).press('Enter');
    await Promise.all([a, b].map((page) => shows(texts(page), [`${MARKUP}!`])));

    await enter(b, 'New room', MARKUP.slice(0, 20));
    await b.getByRole('alert').getByText('a to z').waitFor();
    await enter(b, 'New room', 'Side talk');
    await a.getByRole('link', { name: 'side-talk' }).waitFor();
    await shows(a.locator('.notice'), [`${MARKUP} joined`, `${MARKUP} left`]);
    await shows(texts(b), []);
    assert.equal(await a.locator('main img, main b').count(), 0);
  });

  test('unread counts and devices stay in step, and a signed-out page becomes a guest’s', async () => {
    const writer = await hostOf('news', 'Reporter');
    await writer.say('news', 'before');
    const open = async (user) => visit(user, 'random', await Caller.signIn(app, 'Two devices'));
    const [laptop, phone] = [await open(first), await open(second)];
    const [, retracted] = [await writer.say('news', 'after'), await writer.say('news', 'wrong')];
    await shows(badge(phone.page, 'news'), ['3 unread']);
    await writer.ok(`DELETE /api/messages/${retracted.id}`);
    await Promise.all([laptop, phone].map(({ page }) => shows(badge(page, 'news'), ['2 unread'])));

    await laptop.page.getByRole('link', { name: 'news' }).click();
    await shows(badge(phone.page, 'news'), []);

    for (const { page } of [laptop, phone]) await page.getByRole('button', { name: 'devices' }).click();
    await phone.page.locator('.device', { hasText: 'This device' }).getByRole('button', { name: 'Rename' }).click();
    await enter(phone.page, 'Device name', MARKUP);
    await laptop.page.locator('.device', { hasText: MARKUP }).getByRole('button', { name: 'Sign out' }).click();
    await phone.page.getByLabel('Your name').waitFor();
    await isShownAs(phone.page, 'Live');
    await shows(laptop.page.locator('.device .tag'), ['This device']);
    await until('one device', async () => (await laptop.page.locator('.device').count()) === 1);

    await laptop.page.getByRole('button', { name: 'Sign out' }).click();
    await laptop.page.getByLabel('Your name').waitFor();
    assert.deepEqual(await laptop.context.cookies(), []);
  });

  test('a page outlives its token by renewing it on the open socket, until its sign-in has ended', async (t) => {
    const key = readFileSync(join(app.data, 'channel.key'));
    const shortened = (jwt) => {
      const claims = { ...claimsOf(jwt), exp: Math.ceil(Date.now() / 1000) + 2 };
      const signed = `${jwt.split('.')[0]}.${Buffer.from(JSON.stringify(claims)).toString('base64url')}`;
      return `${signed}.${createHmac('sha256', key).update(signed).digest('base64url')}`;
    };
    const { page, context } = first;
    t.after(() => page.unrouteAll({ behavior: 'ignoreErrors' }));
    await page.route('**/api/user', async (route) => {
      const response = await route.fetch();
      const me = await response.json();
      await route.fulfill({ response, json: response.ok() ? { ...me, channel_token: shortened(me.channel_token) } : me });
    });
    const tokensOfSockets = [];
    page.on('websocket', (socket) => {
      const tokens = new Set();
      tokensOfSockets.push(tokens);
      socket.on('framesent', ({ payload }) => [JSON.parse(payload)].flat().forEach(({ ext }) => ext?.token && tokens.add(ext.token)));
    });

    const caller = await Caller.signIn(app, 'Lingering');
    const { exp, iat } = claimsOf(caller.me.channel_token);
    assert.ok(Math.abs(exp - iat - 600) < 30);
    await visit(first, 'random', caller);
    await page.getByLabel('Message #random').fill('Unsent');
    await until('a socket whose first token has been replaced, and has expired', () =>
      tokensOfSockets.some(([oldest, next]) => next && claimsOf(oldest).exp < Date.now() / 1000));

    await caller.ok(`PATCH /api/connection/${caller.me.connection_id}`, { name: 'Still here' });
    await shows(page.locator('.device strong'), ['Still here']);
    assert.equal(await page.getByLabel('Message #random').inputValue(), 'Unsent');

    // As after 48 hours. Nothing is pushed, so only the next renewal can find it out.
    await context.clearCookies();
    await page.getByLabel('Your name').waitFor();
    await isShownAs(page, 'Live');
  });

  test('nothing is missed while the list loads, across a cut link, or across a crash', async (t) => {
    const writer = await hostOf('gaps', 'Steady');
    const said = [];
    const say = async (count) => {
      for (let left = count; left > 0; left--) said.push(await writer.say('gaps', `#${said.length}`));
    };
    const edit = async (index) => (said[index] = await writer.ok(`PATCH /api/messages/${said[index].id}`, { text: `edited ${index}` }));
    const remove = (index) => writer.ok(`DELETE /api/messages/${said.splice(index, 1)[0].id}`);
    await say(53);
    const user = await visit(second, 'random', await Caller.signIn(app, 'Patchy'));
    const { page } = user;
    const showsAll = (from = 0) => shows(texts(page), said.slice(from).map(({ text }) => text));
    await shows(badge(page, 'gaps'), ['53 unread']);

    // The list is read, and then held back until three changes have overtaken it.
    await page.route('**/api/rooms/gaps/messages', async (route) => {
      const response = await route.fetch();
      await edit(10);
      await remove(11);
      await say(2);
      await shows(badge(page, 'gaps'), ['54 unread']);
      await route.fulfill({ response });
    }, { times: 1 });
    await page.getByRole('link', { name: 'gaps' }).click();
    await texts(page).first().waitFor();
    await showsAll(3);
    await page.getByRole('button', { name: 'Show earlier messages' }).click();
    await showsAll();

    // A message whose answer was lost is sent again after a look at another room, and is stored once.
    await page.route('**/api/rooms/gaps/messages', (route) => route.fetch().then(() => route.abort()), { times: 1 });
    await enter(page, 'Message #gaps', 'Once');
    await page.getByRole('alert').getByText('cannot be reached').waitFor();
    await page.getByRole('link', { name: 'random' }).click();
    await page.getByRole('link', { name: 'gaps' }).click();
    await page.getByRole('button', { name: 'Show earlier messages' }).click();
    await Promise.all([page.waitForResponse((response) => response.status() === 201), page.getByRole('button', { name: 'Send' }).click()]);
    said.push({ text: 'Once' });
    await showsAll();

    user.cut();
    await isShownAs(page, 'Reconnecting…');
    await enter(page, 'Message #gaps', 'Sent at last');
    await page.getByRole('alert').getByText('cannot be reached').waitFor();
    await edit(0);
    await remove(1);
    await say(2);
    await writer.say('general', 'Elsewhere');
    user.mend();
    await page.evaluate(() => dispatchEvent(new Event('online')));
    await showsAll();
    await shows(badge(page, 'general'), ['1 unread']);

    const lost = await Caller.signIn(app, 'Steady');
    await writer.ok(`DELETE /api/connection/${lost.me.connection_id}`);
    user.cut();
    await crashAndOfferGitHub();
    await say(1);
    user.mend();
    await page.evaluate(() => dispatchEvent(new Event('online')));
    await showsAll();
    await page.getByRole('button', { name: 'Send' }).click();
    said.push({ text: 'Sent at last' });
    await showsAll();
    await isShownAs(page, 'Live');
    await assert.rejects(async () => live(t, lost.me.channel_token).connect(), /revoked/);
  });
});

describe('signing in with GitHub', () => {
  const ACCOUNT = {
    id: 4_000_000_001,
    login: 'sample-user',
    name: MARKUP,
    avatar_url: `${github.origin}/avatars/1`,
    html_url: `${github.origin}/sample-user`,
  };
  const user = first;
  const profileOf = async ({ context }) => (await context.request.get('/api/user')).json();

  before(() => env.GitHub__ClientId ?? crashAndOfferGitHub());

  /** Goes as far as GitHub's consent page, and gives the URL to which consent leads back. */
  async function begin({ context }, account = ACCOUNT) {
    github.account = account;
    const consentPage = await (await context.request.get('/auth/github')).text();
    return new URL(/href="([^"]+)">Authorize/.exec(consentPage)[1]);
  }

  test('there is no local sign-in beside it', () => guest.isRefused(404, /nothing at/, 'POST /auth/local', { name: 'Local' }));

  test('a user is kept by their id, through a change of name', async () => {
    const { page } = user;
    const images = [];
    page.on('request', (request) => request.url().includes('/avatars/') && images.push(request.url()));
    github.account = ACCOUNT;
    await page.goto('/');
    await page.getByRole('link', { name: 'Sign in with GitHub' }).click();
    await page.getByRole('link', { name: 'Authorize' }).click();
    await page.getByLabel('Message #general').fill('Hello');
    await page.keyboard.press('Enter');
    assert.equal(await page.getByRole('log').getByRole('link', { name: MARKUP }).getAttribute('href'), ACCOUNT.html_url);
    const known = await profileOf(user);
    assert.deepEqual([known.provider, known.name, known.avatar_url], ['github', MARKUP, ACCOUNT.avatar_url]);
    assert.deepEqual([await page.evaluate(() => document.cookie), images], ['', []]);

    await user.context.request.get(String(await begin(user, { ...ACCOUNT, login: 'renamed', name: null, html_url: 'javascript:alert(1)' })));
    assert.equal((await guest.ok('GET /api/rooms/general/messages')).messages.at(-1).author.name, 'renamed');
    const renamed = await profileOf(user);
    assert.deepEqual([renamed.id, renamed.profile_url], [known.id, null]);
    assert.equal((await (await user.context.request.get('/api/user/connections')).json()).connections.length, 1);

    await user.context.request.get(String(await begin(user, { ...ACCOUNT, id: 7 })));
    assert.notEqual((await profileOf(user)).id, known.id);
  });

  test('a denial, a bad state or a bad code signs nobody in, and says so', async () => {
    await user.context.clearCookies();
    const isTold = async (text) => {
      await user.page.getByRole('alert').getByText(text).waitFor();
      assert.equal((await profileOf(user)).status, 401);
    };

    await user.page.goto('/auth/github');
    await user.page.getByRole('link', { name: 'Cancel' }).click();
    await isTold('You did not let GitHub');

    for (const [spoil, logged] of [
      [(query) => query.delete('state'), /state was missing or invalid/],
      [(query) => query.set('state', 'made-up'), /state was missing or invalid/],
      [(query) => query.set('code', 'made-up'), /bad_verification_code/],
      // As if another browser had begun it.
      [() => user.context.clearCookies(), /Correlation failed/],
    ]) {
      const [back, from] = [await begin(user), app.output.length];
      await spoil(back.searchParams);
      assert.equal((await user.context.request.get(String(back))).url(), `${user.origin}/?sign_in=failed`);
      assert.equal((await profileOf(user)).status, 401);
      await until(`${logged} in the log`, () => logged.test(app.output.slice(from)));
    }

    await user.page.goto('/auth/github/callback');
    await isTold('That sign-in did not work');
    assert.deepEqual(github.secrets.filter((secret) => app.output.includes(secret)), []);
  });
});
