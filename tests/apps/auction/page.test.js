import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { isDeepStrictEqual } from 'node:util';
import { until } from '../../clients/support/until.js';
import { ARABIC, assertReadsInOrder, REVERSING } from '../support/reading-order.js';
import {
  addLot, app, auctioneerPassword, bid, bidder, desk, end, MARKUP, noticeIn, PASSWORD, rival, rivals, signedIn, traveller, users,
} from './setting.js';

async function signIn({ page }, name, password = PASSWORD) {
  await page.goto('/sign-in');
  await page.getByLabel('Name').fill(name);
  await page.getByLabel('Password').fill(password);
  await page.keyboard.press('Enter');
  await page.getByRole('button', { name: 'Sign out' }).waitFor();
}

const hasStatus = ({ page }, status) => page.locator(`[data-live-status=${status}]`).waitFor();

async function visit(user, path) {
  await user.page.goto(path);
  await hasStatus(user, 'live');
}

async function shows({ page }, selector, expected) {
  let texts;
  // Reading fails while a form's answer is replacing the page.
  const matches = async () => isDeepStrictEqual((texts = await page.locator(selector).allTextContents().catch(String)), expected);
  await until(selector, matches).catch(() => assert.deepEqual(texts, expected));
}

async function showsBids(user, amounts) {
  await shows(user, 'tbody td:last-child', amounts.map(String));
  await shows(user, '.price strong', [String(amounts[0])]);
}

describe('in the browser', () => {
  test('a lot is added, bid on and closed on every page at once, and markup stays text', async () => {
    await Promise.all([signIn(bidder, MARKUP), signIn(desk, 'auctioneer', ` ${auctioneerPassword} `), visit(traveller, '/')]);
    await desk.page.getByLabel('Player').fill(`P${MARKUP}`);
    await desk.page.getByLabel('Position').fill(`Q${MARKUP}`);
    await desk.page.getByRole('button', { name: 'Add lot' }).click();
    await shows(desk, '.notice', [`The lot for P${MARKUP} was added.`]);
    await shows(traveller, '.lot header p, .lot h2', [`Lot 1 · Q${MARKUP}`, `P${MARKUP}`]);

    await bidder.page.getByRole('link', { name: `P${MARKUP}` }).click();
    await bidder.page.getByLabel('Your bid').fill('120');
    await bidder.page.keyboard.press('Enter');
    await shows(bidder, '.notice', ['Your bid of 120 was accepted.']);
    await shows(traveller, '.price strong, .standing', ['120', `${MARKUP} leads`]);
    await shows(desk, '.desk p', [`120 credits · ${MARKUP} leads`]);

    await desk.page.getByRole('button', { name: 'Close' }).click();
    await shows(bidder, '.standing, tbody td:first-child', [`Sold to ${MARKUP}`, MARKUP]);
    await shows(bidder, '.notice', ['You won this lot with your bid of 120.']);
    await shows(traveller, '.badge', ['Sold']);
    assert.equal(await bidder.page.getByLabel('Your bid').count(), 0);
    for (const { page } of users) assert.equal(await page.locator('main img').count(), 0);
  });

  test('a withdrawn lot leaves the list and its own page', async () => {
    const lot = await addLot('Withdrawn player');
    await Promise.all([visit(bidder, lot.path), visit(traveller, '/'), visit(desk, '/desk')]);
    await desk.page.getByLabel('Withdraw Withdrawn player').click();
    await bid(rival, lot, 100);
    await desk.page.getByText('Bidder C leads').waitFor();
    await desk.page.getByRole('button', { name: 'Yes, withdraw' }).click();

    await traveller.page.getByText('Withdrawn player').waitFor({ state: 'detached' });
    await bidder.page.getByText('The auctioneer has withdrawn this lot').waitFor();
    assert.equal(await bid(rival, lot, 200), 'This lot was withdrawn before your bid arrived.');
  });

  test('of equal bids at once one wins, the others are told why, and a half-typed bid is left alone', async () => {
    const lot = await addLot('Contested player');
    await visit(bidder, lot.path);
    await bidder.page.getByLabel('Your bid').pressSequentially('95');
    await bidder.page.keyboard.press('ArrowLeft');

    for (const amount of [150, 160, 170]) {
      const notices = await Promise.all(rivals.map((client) => bid(client, lot, amount)));
      const winner = `Bidder ${'CDEF'[notices.indexOf(`Your bid of ${amount} was accepted.`)]}`;
      const losers = notices.filter((notice) => notice === `${winner} bid ${amount} first. Of equal bids, the first to arrive wins.`);
      assert.equal(losers.length, rivals.length - 1, notices.join('\n'));
      await shows(bidder, '.standing', [`${winner} leads`]);
    }
    await showsBids(bidder, [170, 160, 150]);

    await bidder.page.keyboard.type('0');
    await bidder.page.keyboard.press('Enter');
    await shows(bidder, '.notice', ['Your bid of 905 was accepted.']);
  });

  test('a bidder is told when they are outbid, lead again, lose, or have their bid made void', async () => {
    const [lot, doomed] = [await addLot('Wanted player'), await addLot('Void player')];
    const place = async (amount) => {
      await bidder.page.getByLabel('Your bid').fill(amount);
      await bidder.page.keyboard.press('Enter');
      await shows(bidder, '.notice', [`Your bid of ${amount} was accepted.`]);
      // That may have come live, before the form's answer, which replaces the field and whatever is typed into it.
      await bidder.page.waitForFunction(() => document.querySelector('#amount').value === '');
    };
    await visit(bidder, lot.path);
    for (const amount of [100, 200]) {
      await place(String(amount));
      await bid(rival, lot, amount + 1);
      await shows(bidder, '.notice', [`You have been outbid. Your highest bid was ${amount}.`]);
    }
    await end('close', lot);
    await shows(bidder, '.notice', ['You did not win this lot. Your highest bid was 200.']);
    assert.equal(noticeIn(await rivals[1].get(lot.path)), undefined);

    await visit(bidder, doomed.path);
    await place('100');
    await end('withdraw', doomed);
    await shows(bidder, '.notice', []);
  });

  test('a bid while the server is away stays on the page, and goes once the server answers', async (t) => {
    const lot = await addLot('Unreachable player');
    const { page } = traveller;
    await signIn(traveller, 'Traveller');
    await visit(traveller, lot.path);
    const isTold = (text) => page.getByRole('alert').getByText(text).waitFor();

    traveller.cut();
    t.after(() => traveller.mend());
    await hasStatus(traveller, 'reconnecting');
    await page.getByLabel('Your bid').fill('150');
    await page.keyboard.press('Enter');
    await isTold('Nothing was sent, because the server cannot be reached');
    traveller.mend();
    await page.evaluate(() => dispatchEvent(new Event('online')));
    await isTold('Nothing was sent, because the server did not answer');
    assert.doesNotMatch(await page.getByRole('alert').innerText(), /cannot be reached/);
    await shows(traveller, '.standing', ['No bids yet']);

    // The server answers, though this browser believes that it is offline.
    await page.evaluate(() => Object.defineProperty(navigator, 'onLine', { value: false }));
    await page.getByRole('button', { name: 'Place bid' }).click();
    await shows(traveller, '.notice', ['Your bid of 150 was accepted.']);
  });

  test('a bid stays on the page too if the link has died and the page has not noticed', async (t) => {
    const lot = await addLot('Unnoticed player');
    const { page } = traveller;
    await visit(traveller, lot.path);
    await page.evaluate(() => document.addEventListener('submit', () => (sessionStorage.submits = Number(sessionStorage.submits ?? 0) + 1)));

    // The socket stays open, so the page still says that it is live.
    await page.route('**', (route) => route.abort('connectionreset'));
    t.after(() => page.unrouteAll());
    await page.getByLabel('Your bid').fill('160');
    await page.keyboard.press('Enter');
    await page.getByRole('alert').getByText('Nothing was sent, because the server did not answer').waitFor();
    await hasStatus(traveller, 'live');

    await page.unrouteAll();
    await page.keyboard.press('Enter');
    await shows(traveller, '.notice', ['Your bid of 160 was accepted.']);
    assert.equal(await page.evaluate(() => sessionStorage.submits), '2');
  });

  test('a bid whose link dies after the check stays on the page, whether or not it arrived', async (t) => {
    const lot = await addLot('Unlucky player');
    const { page } = traveller;
    await visit(traveller, lot.path);
    t.after(() => page.unrouteAll());

    for (const [amount, bids, fail] of [
      [170, [], (route) => route.abort('connectionreset')],
      [180, [], (route) => route.fulfill({ status: 502, contentType: 'text/html', body: '<h1>Bad gateway</h1>' })],
      [190, ['190'], (route) => route.fetch().then(() => route.abort('connectionreset'))],
    ]) {
      await page.route(`**${lot.path}`, fail, { times: 1 });
      await page.getByLabel('Your bid').fill(String(amount));
      await Promise.all([page.waitForRequest(`**${lot.path}`), page.keyboard.press('Enter')]);
      await page.getByRole('alert').getByText('may or may not have arrived').waitFor();
      await shows(traveller, 'tbody td:last-child', bids);
      assert.equal(await page.getByLabel('Your bid').inputValue(), String(amount));
    }

    await page.keyboard.press('Enter');
    await shows(traveller, '.refused', ['You have already bid 190.']);
    assert.equal(await page.getByText('may or may not have arrived').isVisible(), false);
    await bid(rival, lot, 200);
    await showsBids(traveller, [200, 190]);
  });

  test('while a bid waits for its answer, the same bid is not sent again and a higher one is', async (t) => {
    const lot = await addLot('Hurried player');
    const { page } = traveller;
    await visit(traveller, lot.path);
    t.after(() => page.unrouteAll());
    const posts = [];
    await page.route(`**${lot.path}`, (route) => (route.request().method() === 'POST' && posts.push(route) === 1 ? undefined : route.continue()));

    await page.getByLabel('Your bid').fill('110');
    await page.getByRole('button', { name: 'Place bid' }).dblclick();
    await until('the first bid', () => posts.length > 0);
    await page.getByLabel('Your bid').fill('120');
    await page.keyboard.press('Enter');
    await page.waitForFunction(() => document.querySelector('#amount').value === '');
    await showsBids(traveller, [120]);
    assert.deepEqual(posts.map((route) => route.request().postDataJSON().amount), ['110', '120']);

    await posts[0].abort('connectionreset');
    await page.getByRole('alert').getByText('may or may not have arrived').waitFor();
  });

  test('a bid from someone who is signed out leads to the sign-in, and back', async () => {
    const lot = await addLot('Stranger’s player');
    const { page } = traveller;
    await visit(traveller, lot.path);
    await page.getByRole('button', { name: 'Sign out' }).click();
    await page.getByRole('link', { name: 'Sign in' }).waitFor();
    await visit(traveller, lot.path);

    await page.getByLabel('Your bid').fill('100');
    await page.keyboard.press('Enter');
    await shows(traveller, '.notice', ['Sign in first, and then place your bid again.']);
    assert.match(await page.title(), /^Sign in/);
    await page.getByLabel('Name').fill('Traveller');
    await page.getByLabel('Password').fill(PASSWORD);
    await page.keyboard.press('Enter');
    await page.waitForURL(`**${lot.path}`);
  });

  test('a name reorders nothing around it, and a long one is refused and not cut', async () => {
    const lot = await addLot(REVERSING);
    await visit(desk, '/desk');
    await bid(await signedIn(ARABIC), lot, 100);
    await assertReadsInOrder(desk.page.locator('.desk p', { hasText: ARABIC }), ['credits', ARABIC, 'leads']);
    await desk.page.getByLabel('Position').fill('Keeper');
    for (const [player, notice] of [['x'.repeat(61), 'at most 60 characters'], [REVERSING, 'was added']]) {
      await desk.page.getByLabel('Player', { exact: true }).fill(player);
      await desk.page.keyboard.press('Enter');
      await desk.page.getByText(notice).waitFor();
    }
    await assertReadsInOrder(desk.page.locator('.notice'), ['Eve', 'was added.']);
  });

  test('a bid between rendering and subscribing is shown', async () => {
    const lot = await addLot('Early player');
    await bid(rival, lot, 100);
    await bidder.page.route('**/live.js', (route) => bid(rival, lot, 110).then(() => route.continue()), { times: 1 });
    await visit(bidder, lot.path);
    await showsBids(bidder, [110, 100]);
  });

  test('a cut link is shown, and what it missed is replayed without a reload', async () => {
    const lot = await addLot('Distant player');
    await visit(traveller, lot.path);
    await bid(rival, lot, 100);
    await showsBids(traveller, [100]);
    const fetched = [];
    traveller.page.on('request', (request) => fetched.push(new URL(request.url()).pathname));

    traveller.cut();
    await shows(traveller, '[data-live-status]', ['Reconnecting…']);
    await bid(rival, lot, 110);
    await bid(rival, lot, 120);
    traveller.mend();
    await showsBids(traveller, [120, 110, 100]);
    await hasStatus(traveller, 'live');
    assert.ok(!fetched.includes(lot.path));
  });

  test('a page whose signature is refused fetches a good one', async () => {
    const lot = await addLot('Signed player');
    await bidder.page.route(`**${lot.path}`, async (route) => {
      const response = await route.fetch();
      await route.fulfill({ response, body: (await response.text()).replaceAll('data-live-signature="', '$&x') });
    }, { times: 1 });
    await Promise.all([bidder.page.waitForRequest((request) => request.resourceType() === 'fetch'), visit(bidder, lot.path)]);
    await bid(rival, lot, 100);
    await showsBids(bidder, [100]);
  });

  test('after a crash the bids, sign-ins and signatures hold, and the gap reloads content but not what was typed', async () => {
    const [lot, doomed] = [await addLot('Lasting player'), await addLot('Doomed player')];
    await bid(rival, lot, 100);
    await visit(traveller, lot.path);
    await traveller.page.getByLabel('Your bid').fill('777');
    const signature = () => traveller.page.locator('tbody').getAttribute('data-live-signature');
    const other = await traveller.context.newPage();
    await visit({ page: other }, doomed.path);

    traveller.cut();
    await bid(rival, lot, 110);
    await end('withdraw', doomed);
    await app.restart();
    assert.ok((await rival.get(lot.path)).includes(await signature()));
    traveller.mend();
    await Promise.all([traveller.page, other].map((page) => page.evaluate(() => dispatchEvent(new Event('online')))));

    await showsBids(traveller, [110, 100]);
    await hasStatus(traveller, 'live');
    assert.equal(await bid(rival, lot, 120), 'Your bid of 120 was accepted.');
    await showsBids(traveller, [120, 110, 100]);
    assert.equal(await traveller.page.locator(':focus').inputValue(), '777');
    await other.getByText('This lot has been withdrawn').waitFor();
  });
});
