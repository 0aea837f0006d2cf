// Records what a release stores, for releases.test.js to open with every later one. Run it once for each release:
//   node tests/releases/record.js EXECUTABLE COMMIT
import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Redis } from '../clients/support/redis.js';
import { Server } from '../clients/support/server.js';
import { signToken } from '../clients/support/tokens.js';
import { until } from '../clients/support/until.js';
import { ACCOUNT, Caller, ROTATED_SECRET, settingsFor, startBackend } from './setting.js';

const [executable, commit] = process.argv.slice(2);
const folder = join(import.meta.dirname, commit);
mkdirSync(folder);
writeFileSync(join(folder, 'expected.json'), `${JSON.stringify({ sqlite: await recordSqlite(), redis: await recordRedis() }, null, 2)}\n`);

async function recordSqlite() {
  const data = mkdtempSync(join(tmpdir(), 'belfry-test-'));
  const expected = await useAndCrash(['--data', data]);

  // Idempotency keys last five minutes, so theirs is the one value that is changed. Python leaves without closing the
  // database, which would merge the write-ahead log that the crash has left.
  const keepKeys = 'db = sqlite3.connect("belfry.db"); db.execute("UPDATE idempotency_keys SET expires = expires * 4"); db.commit()';
  execFileSync('python3', ['-c', `import os, sqlite3; ${keepKeys}; os._exit(0)`], { cwd: data });
  execFileSync('tar', ['--create', '--gzip', '--numeric-owner', '--file', join(folder, 'data.tar.gz'), '.'], { cwd: data });
  rmSync(data, { recursive: true });
  return expected;
}

async function recordRedis() {
  const redis = await Redis.start();
  const expected = await useAndCrash(['--redis', redis.address], { Redis__Lease: 2 });

  // As in SQLite. A key's value is its expiry, and setting that also takes away its time to live.
  for (const key of (await redis.command('KEYS *:key:*')).split('\n')) await redis.command(`SET ${key} ${4 * (await redis.command(`GET ${key}`))}`);
  await redis.command('SAVE');
  const [, directory] = (await redis.command('CONFIG GET dir')).split('\n');
  copyFileSync(join(directory, 'dump.rdb'), join(folder, 'dump.rdb'));
  await redis.close();
  return expected;
}

/** Stores something of every kind, and returns what the server's users then hold. */
async function useAndCrash(flags, settings) {
  const failingBackend = await startBackend(503);
  const server = await Server.start({ executable, flags, settings: { ...settingsFor(failingBackend), ...settings } });
  const [, apiKey] = await until('the API key', () => /API key\W+([\w-]{20,})/.exec(server.output));
  const backend = new Caller(server, apiKey);

  const { position: beforeAll } = await backend.history('/news/**');
  for (const n of [1, 2, 3, 4]) await backend.publish({ channel: 'news/world', 'json-object': { n } });
  const { position: halfway } = await backend.history('/news/**');
  await backend.publish({ channel: 'news/zürich', 'json-object': 'Grüezi', 'http-stream': { content: 'for streams' } });
  await backend.publish({ channel: 'news/sport', 'json-object': { n: 5 } }, 'a key');
  await backend.publish({ channel: 'users/auth0~7C1', 'json-object': 'private' });

  await backend.call('PUT', '/auth/update-jwt-secret', { secret: ROTATED_SECRET });
  const { userId } = await new Caller(server).call('POST', '/auth/register', ACCOUNT);
  const revokedToken = signToken({ sub: 'revoked', iat: Math.floor(Date.now() / 1000) }, ROTATED_SECRET);
  await backend.call('POST', '/control/revoke?userId=revoked');
  await backend.call('POST', '/control/subscription/subscribe?method=users:7', { data: { type: 'room', id: 1 } });
  const member = await new Caller(server, signToken({ sub: 'member' }, ROTATED_SECRET)).send('GET', '/sse/rooms/a');

  // The outbox is written just behind its events, and a second try of a webhook comes a second after the first.
  const tries = failingBackend.requests.length;
  await until('webhooks to be tried again', () => failingBackend.requests.length >= tries + 2);
  const { messages } = await backend.history('/news/**');
  await server.kill();
  await member.text().catch(() => 'cut off by the crash');
  failingBackend.close();
  return { apiKey, beforeAll, halfway, messages, userId, revokedToken, unansweredWebhook: failingBackend.requests[0] };
}
