// EPCP, the control API and accounts, with Pushpin's publishers and curl.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { promisify } from 'node:util';
import { HttpResponseFormat, HttpStreamFormat, Publisher, WebSocketMessageFormat } from '@fanoutio/grip';
import faye from 'faye';
import pubcontrol from 'pubcontrol';
import WebSocket from 'ws';
import { Stage } from './support/stage.js';
import { until } from './support/until.js';

// Shorter than JWT libraries like, as Pushpin's own default is.
const KEY = 'changeme';
const AS_BACKEND = ['--user', `backend:${KEY}`];

describe('backends', { concurrency: true, timeout: 60_000 }, () => {
  const stage = new Stage();
  let server, origin;
  before(async () => {
    server = await stage.server({ settings: { ApiKey: KEY, Accounts__Enabled: true } });
    origin = `http://127.0.0.1:${server.port}`;
  });
  after(() => stage.clear());

  async function curl(path, ...flags) {
    const always = ['--silent', '--show-error', '--noproxy', '*', '--max-time', '20'];
    return (await promisify(execFile)('curl', [...always, ...flags, origin + path])).stdout;
  }

  const subscribed = (channel) =>
    until(`a subscriber of ${channel}`, async () => JSON.parse(await curl(`/control/connections?channel=${channel}`, ...AS_BACKEND)).connections.length);

  async function room(test, channel, options) {
    const socket = new WebSocket(`${origin}/ws/${channel}`, options);
    const seen = { frames: [] };
    test.after(() => socket.terminate());
    socket.on('message', (bytes, isBinary) => seen.frames.push(isBinary ? [...bytes] : String(bytes)));
    socket.on('close', (code) => (seen.closed = code));
    await subscribed(channel);
    return seen;
  }

  it('pubcontrol reaches a Faye client by JWT and by password, in order and once', async (test) => {
    const client = new faye.Client(server.url);
    const heard = [];
    test.after(() => client.disconnect());
    await client.subscribe('/news', (data) => heard.push(data));

    const byJwt = new pubcontrol.PubControl({ uri: `${origin}/realm/main`, iss: 'main', key: Buffer.from(KEY) });
    const [byPassword, byGuess] = [KEY, 'a guess'].map((password) => {
      const publisher = new pubcontrol.PubControl({ uri: origin });
      publisher.clients[0].setAuthBasic('backend', password);
      return publisher;
    });
    const send = (publisher, value, id, previousId) =>
      new Promise((resolve) => {
        const format = Object.assign(new pubcontrol.Format(), { name: () => 'json-object', export: () => value });
        publisher.publish('news', new pubcontrol.Item(format, id, previousId), resolve);
      });

    assert.equal(await send(byGuess, 'forged', null, null), false);
    assert.equal(await send(byJwt, { n: 1 }, '1', null), true);
    assert.equal(await send(byJwt, { n: 3 }, '3', '2'), true);
    assert.equal(await send(byPassword, { n: 2 }, '2', '1'), true);
    assert.equal(await send(byPassword, { n: 2 }, '2', '1'), true);
    assert.equal(await send(byJwt, 'the end 🔔', null, null), true);

    await until('the last message', () => heard.includes('the end 🔔'));
    assert.deepEqual(heard, [{ n: 1 }, { n: 2 }, { n: 3 }, 'the end 🔔']);
  });

  it('grip gives a room, a stream and a poll each its own format, and closes them', async (test) => {
    const publisher = new Publisher(`${origin}?iss=main&key=base64:${btoa(KEY)}`);
    const seen = await room(test, 'all/room');
    const [stream, poll] = [curl('/stream/all/stream'), curl('/poll/all/poll', '--include')];
    await Promise.all([subscribed('all/stream'), subscribed('all/poll')]);
    const send = (...formats) => Promise.all(['room', 'stream', 'poll'].map((door) => publisher.publishFormats(`all/${door}`, formats)));

    await send(new WebSocketMessageFormat('bell 🔔'), new HttpStreamFormat('ding '));
    await send(new WebSocketMessageFormat(Uint8Array.of(0, 255)), new HttpStreamFormat(new TextEncoder().encode('dong')));
    await send(new HttpResponseFormat('201', 'Rung', { 'X-Bell': 'tenor', 'Grip-Hold': 'stream', 'Content-Length': '1' }, 'done'));
    await send(new WebSocketMessageFormat(null, true, 4100), new HttpStreamFormat(null, true));

    await until('the close', () => seen.closed);
    assert.deepEqual(seen, { frames: ['bell 🔔', [0, 255]], closed: 4100 });
    assert.equal(await stream, 'ding dong');
    assert.match(await poll, /^HTTP\/1\.1 201 Rung\r\n.*X-Bell: tenor\r\n.*\r\ndone$/s);
    assert.doesNotMatch(await poll, /Grip-/);
  });

  it('grip sends the bare key when it has no issuer, and is refused with a wrong one', async () => {
    await new Publisher({ control_uri: origin, key: KEY }).publishHttpStream('nobody', 'x');
    await assert.rejects(new Publisher({ control_uri: origin, control_iss: 'main', key: 'a guess' }).publishHttpStream('nobody', 'x'));
  });

  it('curl registers and logs in a user, whom the backend then notifies and revokes', async (test) => {
    const folder = mkdtempSync(join(tmpdir(), 'belfry-test-'));
    test.after(() => rmSync(folder, { recursive: true }));
    const [jar, form] = [join(folder, 'cookies'), ['--data', 'username=al&password=long+enough']];

    const { userId } = JSON.parse(await curl('/auth/register', ...form));
    const { token } = JSON.parse(await curl('/auth/login', ...form, '--cookie-jar', jar));
    assert.equal(await curl('/auth/test-jwt', '--cookie', jar), '{"msg":"Authenticated with jwt"}');
    const seen = await room(test, 'lobby', { headers: { Authorization: `Bearer ${token}` } });

    const event = '{"event":"rang","attributes":{"times":12}}';
    assert.equal(await curl('/publish/', ...AS_BACKEND, '--data', '{"items":[{"channel":"lobby","json-object":1}]}'), 'Published\n');
    assert.equal(await curl('/control/notify?method=channels:lobby', ...AS_BACKEND, '--data', event), '{"msg":"Notified."}');
    assert.equal(await curl('/control/search/participants?channel=lobby', ...AS_BACKEND), `["${userId}"]`);
    await until('both messages', () => seen.frames.length === 2);
    await curl(`/control/revoke?userId=${userId}`, ...AS_BACKEND, '--request', 'POST');

    await until('the close', () => seen.closed);
    assert.deepEqual(seen, { frames: ['1', event], closed: 1008 });
    assert.equal(await curl('/auth/test-jwt', '--cookie', jar), '{"msg":"The token was revoked"}');
    for (const secret of [KEY, token, 'long enough']) assert.ok(!server.output.includes(secret));
  });
});
