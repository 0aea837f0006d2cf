// Each folder here holds a data folder and a Redis dump that a release left in a crash. They never change: see record.js.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { Redis } from '../clients/support/redis.js';
import { Server } from '../clients/support/server.js';
import { signToken } from '../clients/support/tokens.js';
import { until } from '../clients/support/until.js';
import { ACCOUNT, Caller, CONFIGURED_SECRET, ROTATED_SECRET, settingsFor, startBackend } from './setting.js';

const releases = readdirSync(import.meta.dirname, { withFileTypes: true }).filter((entry) => entry.isDirectory());
assert.notEqual(releases.length, 0);

for (const { name } of releases) {
  for (const engine of ['sqlite', 'redis']) describe(`What ${name} stored in ${engine}`, () => opens(join(import.meta.dirname, name), engine));
}

function opens(release, engine) {
  const expected = JSON.parse(readFileSync(join(release, 'expected.json'), 'utf8'))[engine];
  const scratch = mkdtempSync(join(tmpdir(), 'belfry-test-'));
  let redis, webhooks, server, backend;

  const dataOf = ({ messages }) => messages.map((message) => message.data);
  const statusOf = async (token) => (await new Caller(server, token).send('GET', '/auth/test-jwt')).status;

  before(async () => {
    if (engine === 'redis') {
      copyFileSync(join(release, 'dump.rdb'), join(scratch, 'dump.rdb'));
      redis = await Redis.start('--dir', scratch);
    } else {
      execFileSync('tar', ['--extract', '--no-same-owner', '--file', join(release, 'data.tar.gz')], { cwd: scratch });
    }

    webhooks = await startBackend(204);
    const storage = redis ? { Redis__Address: redis.address, Redis__Lease: 2 } : { Data: scratch };
    server = await Server.start({ settings: { ...settingsFor(webhooks), ...storage } });
    backend = new Caller(server, expected.apiKey);
  });

  after(async () => {
    try {
      await server?.stop();
    } finally {
      webhooks?.close();
      await redis?.close();
      rmSync(scratch, { recursive: true });
    }
  });

  it('has its history, for the API key that it made', async () => {
    const { messages } = await backend.history('/news/**');

    // Loading a dump may begin an epoch, under which the same messages have other positions.
    const comparable = (all) => (redis ? all.map(({ channel, data }) => ({ channel, data })) : all);
    assert.deepEqual(comparable(messages), comparable(expected.messages));
    assert.deepEqual(dataOf({ messages }), [{ n: 2 }, { n: 3 }, { n: 4 }, 'Grüezi', { n: 5 }]);
  });

  it('resumes from its positions', async () => {
    const page = await backend.history('/news/**', expected.halfway);
    assert.deepEqual(dataOf(page), ['Grüezi', { n: 5 }]);

    // Nothing shows that a dump is the newest.
    if (!redis) assert.equal(page.gap, false);
  });

  it('tells of a gap where it had trimmed', async () => {
    const page = await backend.history('/news/world', expected.beforeAll);
    assert.deepEqual([page.gap, dataOf(page)], [true, [{ n: 2 }, { n: 3 }, { n: 4 }]]);
  });

  it('has the formats of a message for particular protocols', async () => {
    const stream = (await backend.send('GET', '/stream/news/z%C3%BCrich?last=1')).body.getReader();
    assert.equal(new TextDecoder().decode((await stream.read()).value), 'for streams');
    await stream.cancel();
  });

  it('gives a user the history of their private channel', async () => {
    const user = new Caller(server, signToken({ sub: 'auth0|1' }, ROTATED_SECRET));
    assert.equal(await user.call('GET', '/poll/users/auth0~7C1?last=1'), 'private');
  });

  it('knows its idempotency keys', async () => {
    await backend.publish({ channel: 'news/sport', 'json-object': 'a repeat' }, 'a key');
    await backend.publish({ channel: 'news/sport', 'json-object': 'new' }, 'another key');
    assert.deepEqual(dataOf(await backend.history('/news/sport')), [{ n: 5 }, 'new']);
  });

  it('takes tokens under the secret that was rotated in, and not under the configured one', async () => {
    assert.equal(await statusOf(signToken({ sub: '7' }, ROTATED_SECRET)), 200);
    assert.equal(await statusOf(signToken({ sub: '7' }, CONFIGURED_SECRET)), 401);
  });

  it('signs its account in', async () => {
    const anyone = new Caller(server);
    assert.equal((await anyone.call('POST', '/auth/login', ACCOUNT)).userId, expected.userId);
    assert.equal((await anyone.send('POST', '/auth/login', { ...ACCOUNT, password: 'another password' })).status, 401);
  });

  it('refuses the token that it revoked, and takes a later one', async () => {
    assert.equal(await statusOf(expected.revokedToken), 401);
    assert.equal(await statusOf(signToken({ sub: 'revoked', iat: Math.floor(Date.now() / 1000) }, ROTATED_SECRET)), 200);
  });

  it('has its standing subscriptions', async () => {
    assert.deepEqual(await backend.call('GET', '/control/search/subscriptions?userId=7'), ['/room-1']);
  });

  it('sends its outbox, and the leave of the member who was there', async () => {
    const events = () => webhooks.requests.flatMap((request) => request.events).filter((event) => event.data !== 'new');
    await until('the leave', () => events().some(({ type, user }) => type === 'leave' && user === 'member'));

    // A node that takes over another's outbox sends the same events in requests of its own.
    if (!redis) assert.deepEqual(webhooks.requests[0], expected.unansweredWebhook);
    assert.deepEqual(events()[0], expected.unansweredWebhook.events[0]);
    assert.deepEqual(
      events().map(({ type, data, user }) => (type === 'publish' ? data : `${type} ${user}`)),
      [{ n: 1 }, { n: 2 }, { n: 3 }, { n: 4 }, 'Grüezi', { n: 5 }, 'private', 'join member', 'leave member'],
    );
  });
}
