// Webhooks from the real process, checked by the Standard Webhooks project's own library.
import assert from 'node:assert/strict';
import { createHmac, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { describe, it } from 'node:test';
import { Webhook } from 'standardwebhooks';
import { Stage } from './support/stage.js';
import { until } from './support/until.js';

const SECRET = `whsec_${randomBytes(24).toString('base64')}`;
const TOKEN_SECRET = randomBytes(32).toString('hex');

/** A server whose data outlasts it, and a backend that answers with `backend.status`. */
async function setUp(test, settings) {
  const stage = Stage.of(test);
  const backend = { status: 204, requests: [], events: [] };
  const listener = createServer(async (request, response) => {
    const [body, { status }] = [await text(request), backend];
    backend.requests.push({ headers: request.headers, body });
    if (status === 204) backend.events.push(...JSON.parse(body).events);
    response.writeHead(status).end();
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  const data = mkdtempSync(join(tmpdir(), 'belfry-test-'));
  test.after(() => {
    listener.close().closeAllConnections();
    rmSync(data, { recursive: true, force: true });
  });

  const server = await stage.server({
    flags: ['--data', data],
    settings: {
      Channels: JSON.stringify([{ match: '/rooms/*', subscribe: 'anyone', publish: 'anyone', presence: true }]),
      Tokens__Secret: TOKEN_SECRET,
      Webhooks__Url: `http://127.0.0.1:${/** @type {import('node:net').AddressInfo} */ (listener.address()).port}/`,
      Webhooks__Secret: SECRET,
      ...settings,
    },
  });
  return { server, backend };
}

async function crash(server) {
  process.kill(server.pid, 'SIGKILL');
  await until('the process to end', () => server.exit);
}

/** Subscribes as a user, with a poll held behind it, so that the member stays for as long as the server does. */
async function enter(server, user, subscription) {
  const signed = [{ alg: 'HS256' }, { sub: user }].map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.');
  const token = `${signed}.${createHmac('sha256', TOKEN_SECRET).update(signed).digest('base64url')}`;
  const { clientId } = await server.post({ channel: '/meta/handshake', version: '1.0', supportedConnectionTypes: ['long-polling'], ext: { token } });
  const connect = { channel: '/meta/connect', clientId, connectionType: 'long-polling' };
  server.post([connect, { channel: '/meta/subscribe', clientId, subscription }]).catch(() => 'cut off by the crash');
}

const summary = (events) => events.map(({ type, channel, user }) => [type, channel, user].join(' ').trim());

describe('webhooks', { concurrency: true }, () => {
  it('are verified by standardwebhooks, and repeated as they were after kill -9', async (test) => {
    const { server, backend } = await setUp(test, { Webhooks__Events: 'publish' });
    backend.status = 503;
    await server.post({ channel: '/rooms/a', data: 'Grüße 🔔' });
    const refused = await until('a request', () => backend.requests[0]);

    await crash(server);
    backend.status = 204;
    await server.start();
    await server.post({ channel: '/rooms/a', data: 'after' });
    await until('both events', () => backend.events.length >= 2);

    const repeated = backend.requests.at(-2);
    assert.deepEqual([repeated.headers['webhook-id'], repeated.body], [refused.headers['webhook-id'], refused.body]);
    assert.deepEqual(backend.events.map((event) => event.data), ['Grüße 🔔', 'after']);
    for (const { body, headers } of backend.requests) {
      assert.deepEqual(new Webhook(SECRET).verify(body, headers), JSON.parse(body));
      assert.throws(() => new Webhook(SECRET).verify(`${body} `, headers), /signature/);
    }
  });

  it('give members lost to kill -9 their leave, unless they are back within the grace', async (test) => {
    const { server, backend } = await setUp(test, { Webhooks__Events: 'join,leave,vacated', Webhooks__LeaveGrace: 5 });
    await enter(server, 'stays', '/rooms/a');
    await enter(server, 'goes', '/rooms/b');
    await until('both joins', () => backend.events.length === 2);

    await crash(server);
    await server.start();
    await enter(server, 'stays', '/rooms/a');
    await until('the room to be vacated', () => backend.events.some(({ type }) => type === 'vacated'));

    // The crash may have come before an acknowledgement was stored.
    const distinct = [...new Map(backend.events.map((event) => [event.id, event])).values()];
    assert.deepEqual(summary(distinct.slice(2)), ['leave /rooms/b goes', 'vacated /rooms/b']);
  });
});
