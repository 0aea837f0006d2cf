// One test of what clients see, held against Socket.IO's own server, C# handlers, and an HTTP backend behind the executable.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { get } from 'node:http';
import { describe, test } from 'node:test';
import { Webhook } from 'standardwebhooks';
import { until } from '../clients/support/until.js';
import { FORMS, Guest, SECRET } from './support/lounge.js';
import { ARABIC, assertReadsInOrder, REVERSING } from './support/reading-order.js';
import { User } from './support/user.js';

async function badNicknamesAreRefused(t, site) {
  const refusalOf = async (auth) => (await new Guest(t, site, auth).next('connect_error'))[0].message;
  for (const auth of [{}, { nick: '  ' }, { nick: 'x'.repeat(25) }]) assert.equal(await refusalOf(auth), 'A nickname has 1 to 24 characters.');
  assert.ok(await refusalOf({ nick: ['Ann'] }));
}

async function guestsTalk(t, site) {
  const ann = new Guest(t, site, { nick: 'Ann' });
  await ann.enters('lobby');
  const bob = new Guest(t, site, { nick: 'Bob', room: 'no such room' }, { transports: ['polling'] });
  await bob.enters('lobby', ann);
  await ann.hears(['joined', bob.me]);
  const cyd = new Guest(t, site, { nick: 'Çyd 🎲', room: 'games' }, { transports: ['websocket'] });
  await cyd.enters('games');

  // The room hears a message, and all but the typist hear of typing.
  const lines = Array.from({ length: 40 }, (_, n) => `Line ${n} "é" 🎲`);
  ann.socket.emit('typing');
  for (const line of lines) ann.socket.emit('say', line);
  await ann.hears(...lines.map((line) => ['said', ann.me, line]));
  await bob.hears(['typing', ann.me], ...lines.map((line) => ['said', ann.me, line]));

  // A whisper reaches one guest, in any room, and is not a way to reach a room.
  assert.equal(await bob.ask('whisper', cyd.me.id, 'Psst'), true);
  await cyd.hears(['whispered', bob.me, 'Psst']);
  for (const [id, text] of [['lobby', 'Psst'], ['nobody', 'Psst'], [cyd.me.id, ' ']]) assert.equal(await bob.ask('whisper', id, text), false);

  // None of this has any effect, or ends the connection.
  const nonsense = [['say'], ['say', ''], ['say', 7], ['say', 'x'.repeat(501)], ['move', 'lobby'], ['move', cyd.me.id], ['move', {}], ['whisper'], ['dance']];
  for (const event of nonsense) bob.socket.emit(...event);

  bob.socket.emit('move', 'games');
  await bob.enters('games', cyd);
  await ann.hears(['left', bob.me]);
  await cyd.hears(['joined', bob.me]);
  ann.socket.emit('say', 'Alone');
  await ann.hears(['said', ann.me, 'Alone']);

  // A guest who leaves, and one whose connection ends.
  cyd.socket.disconnect();
  await bob.hears(['left', cyd.me]);
  assert.equal(await bob.ask('whisper', cyd.me.id, 'Still there?'), false);
  ann.socket.emit('move', 'games');
  await ann.enters('games', bob);
  await bob.hears(['joined', ann.me]);
  bob.socket.io.engine.close();
  await ann.hears(['left', bob.me]);
  ann.socket.emit('move', 'music');
  await ann.enters('music');
}

async function thePageWorks(t, site) {
  const user = await User.open(t, site, { cuttable: true });
  const { page } = user;
  const [log, message] = [page.getByRole('log'), page.getByLabel('Message', { exact: true })];
  const type = (field, words) => field.fill(words).then(() => field.press('Enter'));

  await page.goto('/');
  await type(page.getByLabel('Nickname'), 'x'.repeat(25));
  await page.getByRole('alert').getByText('A nickname has 1 to 24 characters.').waitFor();
  await type(page.getByLabel('Nickname'), 'Dee');
  await page.getByRole('button', { name: 'Games' }).click();
  await page.getByRole('button', { name: 'Games', pressed: true }).waitFor();

  const eve = new Guest(t, site, { nick: REVERSING, room: 'games' });
  const dee = (await eve.next('entered'))[1].find(({ nick }) => nick === 'Dee');
  await eve.enters('games', { me: dee });
  await assertReadsInOrder(log.getByText('Eve joined.'), ['Eve', 'joined.']);

  eve.socket.emit('say', '<i>See</i> https://example.com/a.');
  assert.equal(await log.getByText('<i>See</i>').getByRole('link').getAttribute('href'), 'https://example.com/a');
  await eve.hears(['said', eve.me, '<i>See</i> https://example.com/a.']);
  await until('the page to show typing', () => eve.socket.emit('typing') && page.getByText('Eve is typing…').isVisible());

  await page.getByRole('button', { name: 'Eve' }).click();
  await type(message, 'Psst');
  await log.getByText('You whisper to Eve').waitFor();
  await eve.hears(['whispered', dee, 'Psst']);

  // After a break it is back in its room, and sends what was written meanwhile.
  await page.getByRole('button', { name: 'Eve' }).click();
  user.cut();
  await page.getByRole('status').getByText('Reconnecting…').waitFor();
  await eve.hears(['left', dee]);
  await type(message, 'Back');
  const rejoined = eve.next('joined');
  user.mend();
  const again = { id: (await rejoined)[0].id, nick: 'Dee' };
  await eve.hears(['joined', again], ['said', again, 'Back']);

  const layla = new Guest(t, site, { nick: `${ARABIC} 7`, room: 'games' });
  await page.getByRole('button', { name: ARABIC }).click();
  layla.socket.disconnect();
  await assertReadsInOrder(log.getByText(/7\W left\./), [ARABIC, 'left.']);
  await type(message, 'Too late');
  await log.getByText('Not sent, because').waitFor();
  user.assertNothingWentWrong();
}

async function roomsAreClosedToClients(t, site) {
  const eve = new Guest(t, site, { nick: 'Eve' });
  for (const request of [['/meta/subscribe', '/rooms/games'], ['/meta/subscribe', '/**'], ['/rooms/lobby', { event: 'said', args: [] }]]) {
    assert.match((await eve.ask(...request)).error, /^40[13]:/);
  }
}

async function onlySignedPostsCount({ origin, port }) {
  const body = JSON.stringify({ type: 'event', event: 'whisper', args: [], rooms: [] });
  const statusWith = async (secret, time = new Date()) => (await fetch(`${origin}/events`, {
    method: 'POST',
    body,
    headers: { 'webhook-id': 'a', 'webhook-timestamp': Math.floor(time / 1000), 'webhook-signature': new Webhook(secret).sign('a', time, body) },
  })).status;
  assert.deepEqual([await statusWith(SECRET), await statusWith(btoa('another secret')), await statusWith(SECRET, new Date(0))], [200, 401, 401]);

  const [beyond] = await once(get({ host: '127.0.0.1', port, path: '/socket.io/../health/live' }), 'response');
  assert.equal(beyond.resume().statusCode, 404);
}

describe('the lounge', { concurrency: 3 }, () => {
  for (const [form, start] of Object.entries(FORMS)) {
    test(form, { concurrency: 1 }, async (t) => {
      const site = await start(t);
      await t.test('a bad nickname is refused', (inner) => badNicknamesAreRefused(inner, site));
      await t.test('guests talk, type, whisper, move and leave', (inner) => guestsTalk(inner, site));
      await t.test('the page does the same in Chromium', (inner) => thePageWorks(inner, site));
      if (form !== 'original') await t.test('no client can reach a room as a channel', (inner) => roomsAreClosedToClients(inner, site));
      if (form === 'backend') await t.test('the backend takes only what Belfry has signed', () => onlySignedPostsCount(site));
      site.assertLoggedNoError();
    });
  }
});
