import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { pbkdf2Sync, randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, afterEach, describe, test } from 'node:test';
import { isDeepStrictEqual } from 'node:util';
import { until } from '../clients/support/until.js';
import { App } from './support/app.js';
import { FormClient } from './support/form-client.js';
import { ARABIC, assertReadsInOrder, REVERSING } from './support/reading-order.js';

const MARKUP = '<img src=x onerror=alert(1)>"\'&amp;';
const PASSWORD = `${MARKUP} password`;

const app = await App.start({ after }, 'auction');
const auctioneerPassword = readFileSync(join(app.data, 'auctioneer-password'), 'utf8');
const [auctioneer, ...rivals] = await Promise.all([
  signedIn('Auctioneer', auctioneerPassword), ...['C', 'D', 'E', 'F'].map((letter) => signedIn(`Bidder ${letter}`)),
]);
const [rival] = rivals;
// Phones, which also have the fewest pixels to paint.
const viewport = { width: 360, height: 640 };
const users = await Promise.all([false, true, false].map((cuttable) => app.user({ cuttable, viewport })));
const [bidder, traveller, desk] = users;

afterEach(() => {
  users.forEach((user) => user.assertNothingWentWrong());
  app.assertLoggedNoError();
});

async function signedIn(Name, Password = PASSWORD) {
  const client = new FormClient(app);
  await client.submit('/sign-in', { Name, Password });
  return client;
}

async function signIn({ page }, name, password = PASSWORD) {
  await page.goto('/sign-in');
  await page.getByLabel('Name').fill(name);
  await page.getByLabel('Password').fill(password);
  await page.keyboard.press('Enter');
  await page.getByRole('button', { name: 'Sign out' }).waitFor();
}

async function addLot(Player) {
  const html = await auctioneer.submit('/desk', { Player, Position: 'Keeper', OpeningPrice: 100 });
  const id = [...html.matchAll(/data-live-id="(\d+)"/g)].at(-1)[1];
  return { id, path: `/lots/${id}` };
}

const noticeIn = (html) => /class="notice [^>]*>([^<]*)/.exec(html)?.[1];
const bid = async (client, lot, amount) => noticeIn(await client.submit(lot.path, { amount }));
const end = async (how, lot) => noticeIn(await auctioneer.submit(`/desk/${how}?id=${lot.id}`));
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

describe('with plain forms', () => {
  test('each refused bid is told why', async () => {
    const lot = await addLot('Strict player');
    assert.equal(await bid(rival, lot, 99), 'Bidding opens at 100.');
    for (const amount of ['', MARKUP, '100.5', '-1', '1000000001', '9'.repeat(30)]) {
      assert.equal(await bid(rival, lot, amount), 'A bid is a whole number from 1 to 1,000,000,000.');
    }
    assert.equal(await bid(rival, lot, 200), 'Your bid of 200 was accepted.');
    assert.equal(await bid(rival, lot, 200), 'You have already bid 200.');
    assert.equal(await bid(rivals[1], lot, 150), 'Bidder C has already bid 200, which is more than your 150.');
    assert.equal(await bid(auctioneer, lot, 300), 'The auctioneer cannot bid.');
    assert.equal(await bid(new FormClient(app), lot, 300), 'Sign in first, and then place your bid again.');
    assert.equal(await bid(rival, { path: '/lots/9999' }, 300), 'There is no such lot.');
    await end('close', lot);
    assert.equal(await bid(rivals[1], lot, 300), 'This lot closed before your bid arrived.');
    assert.equal(await end('withdraw', lot), 'That lot is not open.');
  });

  test('spaces around a pasted password do not count', async () => {
    await signedIn('Paster', ` ${PASSWORD} `);
    for (const Password of [PASSWORD, `${PASSWORD}\t`]) {
      assert.match(await new FormClient(app).submit('/sign-in', { Name: 'Paster', Password }), /Sign out/);
    }
  });

  test('a password that the first release stored with spaces around it still signs in', async () => {
    const [Password, salt] = [` ${PASSWORD} `, randomBytes(16)];
    // ASP.NET Core Identity's format: version 1, SHA-512, 1,000 rounds and 16 bytes of salt.
    const hash = Buffer.concat([Buffer.from('0100000002000003e800000010', 'hex'), salt, pbkdf2Sync(Password, salt, 1000, 32, 'sha512')]);
    execFileSync('python3', [
      '-c', 'import sqlite3, sys; sqlite3.connect(sys.argv[1], timeout=60).executescript(sys.argv[2])', join(app.data, 'auction.db'),
      `INSERT INTO bidders VALUES ('Veteran', '${hash.toString('base64')}')`,
    ]);
    assert.match(await new FormClient(app).submit('/sign-in', { Name: 'Veteran', Password }), /Sign out/);
  });

  test('an unknown address gets a page that says so', async () => {
    const response = await fetch(`${app.origin}/lots/first`);
    assert.equal(response.status, 404);
    assert.match(await response.text(), /There is no page at this address/);
  });

  test('names need their passwords, the desk needs the auctioneer, and a form needs its token', async () => {
    for (const Name of ['bidder  c', 'AUCTIONEER']) {
      assert.match(await new FormClient(app).submit('/sign-in', { Name, Password: 'another password' }), /That name is taken/);
    }
    const lot = await addLot('Guarded player');
    assert.match(await rival.submit(`/desk/close?id=${lot.id}`), /<h1>Sign in/);
    assert.match(await rival.submit(lot.path, { amount: 500, __RequestVerificationToken: '' }), /That form was out of date/);
    assert.match(await rival.get(lot.path), /No bids yet/);
    assert.match(await auctioneer.submit('/desk', { Player: ' ', Position: 'Keeper', OpeningPrice: 0 }), /Player field is required/);
  });
});

// The library's script, given changes in orders that a server produces only by chance.
describe('a live region', () => {
  const row = (id, version, content = `${id}${version}`, order = 0) =>
    `<li data-live-id="${id}" data-live-version="${version}" data-live-order="${order}">${content}</li>`;
  const change = (type) => (id, ...rest) => ({ type, id, html: row(id, ...rest) });
  const [created, updated, removed] = ['created', 'updated', 'removed'].map(change);
  const apply = (...changes) => desk.page.evaluate((all) => all.forEach((one) => window.region.apply(one)), changes);

  async function show(html, limit = 100) {
    if (!desk.page.url().endsWith('/sign-in')) await desk.page.goto('/sign-in');
    await desk.page.evaluate(async (list) => {
      document.querySelector('main').innerHTML = list;
      window.region = new (await import('/live-html/region.js')).Region(document.querySelector('ul'));
    }, `<ul data-live-limit="${limit}">${html}</ul>`);
  }

  const BIG = 2n ** 60n;
  for (const [what, html, changes, expected] of [
    ['shows once a record that is both rendered and replayed', row('a', 2), [created('a', 1), created('a', 2)], ['a2']],
    ['keeps the newer of two updates', row('a', 1), [updated('a', 3), updated('a', 2)], ['a3']],
    ['compares 64-bit versions', row('a', BIG + 1n, 'new'), [updated('a', BIG, 'old')], ['new']],
    ['keeps an update that overtook the creation', '', [updated('a', 3), updated('a', 2), created('a', 1)], ['a3']],
    ['adds nothing for an update alone', row('a', 1), [updated('b', 2)], ['a1']],
    ['never brings a removed record back', row('a', 1), [removed('a'), removed('b'), updated('a', 2), created('a', 1), created('b', 1)], []],
    ['places by order', row('a', 1, 'a', 5), [created('b', 1, 'b', 9), created('c', 1, 'c', -1), updated('a', 2, 'a', 10)], ['c', 'b', 'a']],
    ['keeps to its limit', '', [4, 2, 3, 1].map((n) => created(`r${n}`, 1, n, n)), ['1', '2', '3']],
  ]) {
    test(what, async () => {
      await show(html, 3);
      await apply(...changes);
      assert.deepEqual(await desk.page.locator('li').allTextContents(), expected);
    });
  }

  test('keeps what was edited, even as the record moves, and updates the fields that were left alone', async () => {
    const fields = (value) => `<input name="left" value="${value}"><input name="typed" value="${value}"><input type="checkbox">
      <select><option>x<option>y</select><textarea>${value}</textarea>`;
    await show(row('a', 1, fields('old'), 1) + row('b', 1, 'b', 2));
    const { page } = desk;
    await page.locator('[name=typed]').fill('mine');
    await page.locator('[type=checkbox]').check();
    await page.locator('select').selectOption('y');
    await page.locator('textarea').fill('half');

    await apply(updated('a', 2, fields('new'), 3));
    await page.keyboard.type(' typed');
    const values = await page.locator('li:last-child > *').evaluateAll((all) => all.map((field) => field.checked || field.value));
    assert.deepEqual(values, ['new', 'mine', true, 'y', 'half typed']);
  });

  /** Shows a record, lets the user act on it, and updates it. */
  async function morphs(from, act, to) {
    await show(row('a', 1, from));
    await desk.page.evaluate(act);
    await apply(updated('a', 2, to));
  }

  const read = (question) => desk.page.evaluate(question);

  test('ends with the markup that the server sent, whatever it had before', async () => {
    const shapes = [
      '', 'text', '<!-- a --> <p class="a" title="t">one</p> <p>two</p> ', '<p>two</p><!-- b -->text<p class="a" @click="x">one</p>',
      '<div id="x"><b id="y">1</b></div>', '<b id="y"><div id="x">2</div></b>', '<i id="x">3</i><i id="x">4</i><b><b id="y">5</b></b>',
      '<svg viewBox="0 0 1 1"><use xlink:href="#a"></use></svg>', '<svg viewBox="0 0 2 2"><use></use></svg>',
      '<template><p>1</p></template><textarea>1</textarea>', '<template>2</template><textarea>2</textarea>',
      '<form><input name="id"><input name="children"><input name="remove"></form>', '<form class="a"><input name="children"></form>',
    ];
    const wrong = await desk.page.evaluate(async (all) => {
      const { morph } = await import('/live-html/morph.js');
      const parse = (innerHTML) => Object.assign(document.createElement('div'), { innerHTML });
      const results = all.flatMap((from) => all.map((to) => ({ from, to, got: morph(parse(from), parse(to)) })));
      return results.filter(({ to, got }) => !got.isEqualNode(parse(to)) || got.innerHTML !== to).map(({ from, to }) => [from, to]);
    }, shapes);
    assert.deepEqual(wrong, []);
  });

  test('neither moves a field nor disturbs its selection as its neighbours come and go', async () => {
    const field = (text) => `<p><textarea name="mine">${text}</textarea></p>`;
    await morphs(`<h2>Going</h2> <p><input name="other"></p> ${field('old')}`, () => {
      const mine = document.querySelector('textarea');
      mine.focus();
      document.execCommand('insertText', false, 'half ');
      mine.setSelectionRange(1, 3, 'backward');
      mine.addEventListener('focus', () => (mine.value = 'It was moved'));
    }, `<p>New</p> <p><textarea name="new"></textarea></p>${field('new')} <hr>`);
    assert.deepEqual(await read(() => {
      const { name, value, selectionStart, selectionEnd, selectionDirection } = document.activeElement;
      return [name, value, selectionStart, selectionEnd, selectionDirection, document.querySelector('[name=new]').value];
    }), ['mine', 'half old', 1, 3, 'backward', '']);
  });

  test('finds a field by its id under another parent and another root, with its focus and caret', async () => {
    await morphs('<p><input id="mine"></p>', () => {
      document.querySelector('#mine').focus();
      document.execCommand('insertText', false, 'ac');
      document.querySelector('#mine').setSelectionRange(1, 1);
    }, '<input><div><label><input id="mine" class="new"></label></div>');
    await apply({ type: 'updated', id: 'a', html: '<form data-live-id="a" data-live-version="3"><input name="remove" id="mine"></form>' });
    await desk.page.keyboard.type('b');
    assert.equal(await desk.page.locator('ul > form > #mine').inputValue(), 'abc');

    await apply(removed('a'));
    assert.equal(await desk.page.locator('#mine').count(), 0);
  });

  test('keeps half a number, and text that is selected', async () => {
    await morphs('<input type="number" value="1" min="1">', () => {
      document.querySelector('main input').select();
      document.querySelector('main input').focus();
      document.execCommand('insertText', false, '1e');
    }, '<input type="number" value="2" min="2">');
    await desk.page.keyboard.type('3');
    assert.equal(await desk.page.locator('main input').inputValue(), '1e3');

    await morphs('<b>1</b> <p>Some text</p>', () => {
      const text = document.querySelector('li p').firstChild;
      getSelection().setBaseAndExtent(text, 5, text, 9);
    }, '<p class="new">News</p><b>2</b><p>Some text</p>');
    assert.equal(await read(() => String(getSelection())), 'text');
  });

  test('keeps the user’s choices when the server’s defaults change, and follows those that the user undid', async () => {
    const fields = (values, marked) => {
      const each = (markup) => [...values].map((value) => markup(value, value === marked)).join('');
      const select = (name) => `<select name="${name}">${each((value, is) => `<option ${is ? 'selected' : ''}>${value}`)}</select>`;
      const radios = (name) => each((value, is) => `<input type="radio" name="${name}" value="${value}" ${is ? 'checked' : ''}>`);
      return `<form>${select('chosen')}${select('left')}${radios('picked')}${radios('spared')}<input name="undone" value="${marked}"></form>`;
    };
    await morphs(fields('abc', 'a'), () => {
      const { chosen, picked, undone } = document.querySelector('li form');
      [chosen.value, picked.value, undone.value] = ['b', 'b', 'a'];
    }, fields('zabc', 'c'));
    assert.deepEqual(await read(() => Object.fromEntries(new FormData(document.querySelector('li form')))), {
      chosen: 'b', left: 'c', picked: 'b', spared: 'c', undone: 'c',
    });
  });
});
