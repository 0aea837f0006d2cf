import assert from 'node:assert/strict';
import { createHmac } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { until } from '../../clients/support/until.js';
import { Caller, shows } from '../support/chat.js';
import { assertReadsInOrder, REVERSING } from '../support/reading-order.js';
import { app, claimsOf, crashAndOfferGitHub, first, hostOf, live, MARKUP, second } from './setting.js';

describe('the page', () => {
  const texts = (page) => page.locator('.message .text');
  const unsent = (page) => page.locator('.unsent .text');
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
    await b.getByRole('alert').getByText('letters, digits').waitFor();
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

  test('a message is sent again until it is stored, and is stored once', async (t) => {
    const caller = await hostOf('retries', 'Persistent');
    const user = await visit(second, 'retries', caller);
    const { page } = user;
    t.after(() => page.unrouteAll({ behavior: 'ignoreErrors' }));
    const refuse = (status) => (route) => route.fulfill({ status, json: { detail: 'Not here.' } });
    const faults = [];
    await page.route('**/api/rooms/retries/messages', (route) =>
      (route.request().method() === 'POST' && faults.length > 0 ? faults.shift()(route) : route.continue()));

    // It is stored as the link breaks, so the page hears neither the answer nor the push.
    faults.push(async (route) => {
      user.cut();
      await caller.ok('POST /api/rooms/retries/messages', route.request().postData());
      await route.abort();
    }, refuse(502));
    await enter(page, 'Message #retries', 'Once');
    await until('it to be stored', async () => (await caller.ok('GET /api/rooms/retries/messages')).messages.length === 1);
    await enter(page, 'Message #retries', 'Next');
    await page.getByRole('link', { name: 'random' }).click();
    await shows(unsent(page), []);
    user.mend();
    await page.reload();
    await page.getByRole('link', { name: 'retries' }).click();
    await shows(texts(page), ['Once', 'Next']);
    await shows(unsent(page), []);

    faults.push(refuse(400));
    await enter(page, 'Message #retries', 'Refused');
    await enter(page, 'Message #retries', 'Last');
    await shows(texts(page), ['Once', 'Next', 'Last']);
    await page.getByRole('alert').filter({ hasText: 'Not sent. Not here.' }).getByRole('button', { name: 'Edit' }).click();
    await shows(unsent(page), []);
    assert.equal(await page.getByLabel('Message #retries').inputValue(), 'Refused');
  });

  test('Café is a room, links are links, and a long paste is kept whole and explained', async () => {
    const { page } = await visit(first, 'general', await Caller.signIn(app, 'Barista'));
    await enter(page, 'New room', 'Café');
    await enter(page, 'Message #café', 'Menu: https://example.com/menu?a=1. Not javascript:alert(1)');
    await visit(second, 'Cafe\u0301');
    const links = texts(second.page).getByRole('link');
    await shows(links, ['https://example.com/menu?a=1']);
    assert.deepEqual(await links.evaluate(({ href, rel }) => [href, rel]), ['https://example.com/menu?a=1', 'noopener noreferrer nofollow']);

    await page.getByRole('button', { name: 'Edit', exact: true }).press('Enter');
    for (const field of [page.getByLabel('Edit message'), page.getByLabel('Message #café')]) {
      await field.fill('x'.repeat(2345));
      await field.press('Enter');
      await shows(page.getByRole('alert'), ['This is too long to send: it has 2,345 characters, and a message may have 2,000.']);
      assert.equal((await field.inputValue()).length, 2345);
      await field.fill('');
    }
    await enter(page, 'New room', 'x'.repeat(33));
    await shows(page.getByRole('alert'), ['The name may have at most 32 characters.']);
  });

  test('looking through the rooms leaves no notices, and a name reorders nothing around it', async () => {
    const host = await hostOf('lobby', 'Host');
    const { page } = await visit(first, 'lobby', host);
    await visit(second, 'random', await Caller.signIn(app, REVERSING));
    await page.getByText('This is the start').waitFor();
    const goTo = async (name, members) => {
      await second.page.getByRole('link', { name }).click();
      await until(`${members} members`, async () => (await page.locator('.members li').count()) === members);
    };
    for (const round of ['one', 'two']) {
      await goTo('lobby', 2);
      await host.say('lobby', round);
      await goTo('random', 1);
    }
    await shows(page.locator('.notice'), []);
    await goTo('lobby', 2);
    await assertReadsInOrder(page.locator('.notice'), ['Eve', 'joined']);

    await second.page.getByLabel('Message #lobby').press('x');
    await assertReadsInOrder(page.locator('.typing', { hasText: 'is typing' }), ['Eve', 'is typing']);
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

    user.cut();
    await isShownAs(page, 'Reconnecting…');
    await enter(page, 'New room', 'unreached');
    await page.getByRole('alert').getByText('Try again in a moment').waitFor();
    await edit(0);
    await remove(1);
    await say(2);
    await writer.say('general', 'Elsewhere');
    user.mend();
    await page.evaluate(() => dispatchEvent(new Event('online')));
    await showsAll();
    await shows(badge(page, 'general'), ['1 unread']);
    await shows(page.getByRole('alert'), []);

    const lost = await Caller.signIn(app, 'Steady');
    await writer.ok(`DELETE /api/connection/${lost.me.connection_id}`);
    user.cut();
    const typedMeanwhile = ['During the restart', 'Again', 'Again'];
    for (const text of typedMeanwhile) await enter(page, 'Message #gaps', text);
    await shows(unsent(page), typedMeanwhile);
    await crashAndOfferGitHub();
    await say(1);
    user.mend();
    await page.evaluate(() => dispatchEvent(new Event('online')));
    said.push(...typedMeanwhile.map((text) => ({ text })));
    await showsAll();
    await shows(page.locator('.unsent, [role=alert]'), []);
    await isShownAs(page, 'Live');
    await assert.rejects(async () => live(t, lost.me.channel_token).connect(), /revoked/);
  });
});
