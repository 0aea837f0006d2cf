import assert from 'node:assert/strict';
import { once } from 'node:events';
import { get } from 'node:http';
import { json } from 'node:stream/consumers';
import { describe, test } from 'node:test';
import { numbers, record } from '../../clients/own/support/setting.js';
import { until } from '../../clients/support/until.js';
import { Caller } from '../support/chat.js';
import { app, claimsOf, guest, hostOf, live } from './setting.js';

const read = (room, id) => ({ message_type: 'read_state', message_content: { room, last_read_id: id } });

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
    await user.isRefused(400, /letters, digits/, 'POST /api/rooms', { name: 'a/*' });
    await user.isRefused(409, /already/, 'POST /api/rooms', { name: 'input' });

    const longest = () => user.ok(post, { text: '<'.repeat(2000) }, { 'Idempotency-Key': 'once' });
    const [stored, repeat] = await Promise.all([longest(), longest()]);
    assert.deepEqual([repeat, (await user.ok('GET /api/rooms/input/messages')).messages], [stored, [stored]]);
  });

  test('a nonce is stored once and comes back, while an Idempotency-Key stays private', async () => {
    const user = await hostOf('nonces', 'Repeater');
    const post = 'POST /api/rooms/nonces/messages';
    const [stored, repeat] = [await user.ok(post, { text: 'x', nonce: 'n' }), await user.ok(post, { text: 'x', nonce: 'n' })];
    assert.deepEqual([stored.nonce, repeat], ['n', stored]);
    assert.equal((await user.ok(post, { text: 'x' }, { 'Idempotency-Key': 'nonce n' })).nonce, null);
    await user.isRefused(400, /not both/, post, { text: 'x', nonce: 'n' }, { 'Idempotency-Key': 'k' });
  });

  test('a room may be named in any script, and is one room however its name is typed', async (t) => {
    const [user, pushes] = [await Caller.signIn(app, 'Polyglot'), []];
    await live(t).subscribe('/messages/*', (data) => pushes.push(data.message_content.room));
    const names = [
      ['Cre\u0300me  Bru\u0302le\u0301e', 'crème-brûlée'], ['ΟΔΟΣ', 'οδος'], ['İzmir', 'izmir'], ['한글'.normalize('NFD'), '한글'],
      ...['हिन्दी', 'ไทย', 'コーヒー・茶', '𠮷野家', 'می\u200Cروم', 'עברית', '-'].map((name) => [name, name]),
    ];
    for (const [typed, name] of names) {
      const { body, headers } = await user.call('POST /api/rooms', { name: typed });
      assert.deepEqual(body, { name });
      await user.isRefused(409, /already/, 'POST /api/rooms', { name });
      const said = await user.say(encodeURIComponent(typed), 'x');
      assert.deepEqual((await guest.ok(`GET ${headers.get('Location')}`)).messages, [said]);
    }
    await until('a push for each', () => pushes.length >= names.length);
    assert.deepEqual(pushes, names.map(([, name]) => name));

    for (const name of ['..', 'a%41', 'a#b', '\u0301', 'a\u202Eb', 'gen\u200Ceral', 'general\uFE0F', '\u3164', 'a\uFFFE', 'a\0']) {
      await user.isRefused(400, /letters, digits/, 'POST /api/rooms', { name });
    }
    await user.isRefused(400, /at most 32/, 'POST /api/rooms', { name: 'é'.repeat(33) });
    await guest.isRefused(404, /no such room/, 'GET /api/rooms/%EF%BF%BE/messages');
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
