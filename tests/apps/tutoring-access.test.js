// Signing in, who may do what, and the application's own bots.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { resolve } from 'node:path';
import { after, test } from 'node:test';
import { promisify } from 'node:util';
import { until } from '../clients/support/until.js';
import { App } from './support/app.js';
import { api, Peer, SECRETS, signIn } from './support/tutoring.js';

const EXECUTABLE = resolve(import.meta.dirname, '../../artifacts/bin/Tutoring/release/Tutoring');

const app = await App.start({ after }, 'tutoring', {
  args: ['--behind-proxy', '--grace', '600', '--supervisor-secret', SECRETS.supervisor],
  env: { TUTORING_TEACHER_SECRET: SECRETS.teacher },
});
const run = (...args) => promisify(execFile)(EXECUTABLE, args, { timeout: 120_000 });

test('the bots serve everyone, and check every transcript', async () => {
  const { stdout } = await run('bots', '--url', app.origin, '--students', '12', '--teachers', '2', '--messages', '3',
    '--teacher-secret', SECRETS.teacher, '--supervisor-secret', SECRETS.supervisor);
  assert.match(stdout, /\[#+\] 100% {2}36 of 36/);
  assert.match(stdout, /12 students served .* every transcript is right/);
});

test('a bad sign-in is told its cause', async () => {
  for (const [body, status, cause] of [
    [{ role: 'teacher', name: 'Sample' }, 403, /not the teacher secret/],
    [{ role: 'supervisor', name: 'Sample', secret: SECRETS.teacher }, 403, /not the supervisor secret/],
    [{ role: 'student', name: ' ' }, 400, /name/],
    [{ role: 'student', name: 'x'.repeat(61) }, 400, /name/],
    [{ role: 'dean', name: 'Sample' }, 400, /role/],
    ['{', 400, /JSON/],
  ]) {
    const answer = await api(app, '/sign-in', { body });
    assert.equal(answer.status, status);
    assert.match(answer.error, cause);
  }
});

test('only its two members use a chat, and nobody acts for another', async (t) => {
  const peers = [];
  for (const role of ['student', 'student', 'teacher', 'teacher']) peers.push(await Peer.connect(t, app, await signIn(app, role)));
  const [student, otherStudent, teacher, otherTeacher] = peers;
  const supervisor = new Peer(t, app, await signIn(app, 'supervisor'));
  const anonymous = new Peer(t, app, {});
  const refused = (request) => assert.rejects(request, { code: 403 });

  for (const peer of [student, otherTeacher, supervisor, anonymous]) await refused(peer.claim(teacher.id));
  await refused(otherStudent.claim());
  await teacher.claim();
  const [teaching, learning] = [await teacher.open(), await student.open()];

  for (const peer of [otherStudent, otherTeacher, supervisor, anonymous]) {
    await Promise.all([
      ...[learning.receiveChannel, teaching.receiveChannel, `/chat/${teaching.id}/lines`, `/presence/new_chat/teacher/${teacher.id}`]
        .map((channel) => refused(peer.hear(channel))),
      ...[learning.sendChannel, teaching.sendChannel, teaching.joinedChannel, teaching.terminateChannel]
        .map((channel) => refused(peer.publish(channel, { message: 'Hello' }))),
      refused(peer.publish('/presence/student/disconnect', { userId: student.id })),
      refused(peer.publish('/presence/teacher/connect', { userId: teacher.id })),
    ]);
  }
  for (const peer of [student, teacher, supervisor]) {
    const wildcards = ['/**', '/chat/**', `/chat/${teaching.id}/*`, '/presence/*', '/presence/new_chat/student/*'];
    await Promise.all(wildcards.map((wildcard) => refused(peer.hear(wildcard))));
  }
  for (const channel of [teaching.sendChannel, teaching.receiveChannel, teaching.terminateChannel, '/presence/status']) {
    await refused(student.publish(channel, { message: 'Hello' }));
  }
  await refused(anonymous.hear('/presence/queue'));
  await assert.rejects(learning.send({ message: 'x'.repeat(10_001) }), { code: 400, message: /at most 10000 characters/ });

  await learning.send({ message: 'Hello' });
  await until('the line', () => teaching.received.length === 1);
  const statuses = (path, readers) => Promise.all(readers.map(async ({ token }) => (await api(app, path, { token })).status ?? 200));
  assert.deepEqual(await statuses(`/chats/${teaching.id}`, [student, teacher, supervisor, otherStudent, otherTeacher, anonymous, { token: 'x' }]),
    [200, 200, 200, 403, 403, 401, 401]);
  for (const path of ['/chats', '/students', '/teachers', '/tally']) {
    assert.deepEqual(await statuses(path, [supervisor, student, teacher, anonymous]), [200, 403, 403, 401]);
  }

  await teaching.terminate();
  await until('the end', () => learning.terminated.length === 1);
  await assert.rejects(learning.send({ message: 'One more thing' }), { code: 409 });
  app.assertLoggedNoError();
});

test('a start that cannot work says why', async () => {
  await assert.rejects(run('--urls', 'http://127.0.0.1:0', '--data', app.data), { code: 1, stderr: /data folder .* cannot be used/ });
  await assert.rejects(run('--urls', 'http://127.0.0.1:0', '--data', app.data, '--teacher-secret', 'short'), { code: 1, stderr: /at least 12/ });
});

test('wrong secrets are limited by address, and nobody else is held up', async () => {
  const from = (address, secret, role = 'teacher') =>
    api(app, '/sign-in', { body: { role, name: 'Sample', secret }, headers: { 'X-Forwarded-For': address } });

  // Neither another address of the same network nor one that the visitor puts in the header gives more guesses.
  const guesses = await Promise.all(Array.from({ length: 14 }, (_, index) => from(`192.0.2.${index}, 2001:db8::${index + 1}`, 'wrong')));
  assert.deepEqual(guesses.map(({ status }) => status).sort(), [...Array(10).fill(403), ...Array(4).fill(429)]);
  assert.deepEqual(await from('2001:db8::1', SECRETS.teacher), { status: 429, error: 'Too many wrong secrets. Try again in a minute.' });

  assert.ok((await from('2001:db8::1', undefined, 'student')).token);
  for (let count = 0; count < 11; count++) assert.ok((await from('192.0.2.1', SECRETS.teacher)).token);
});
