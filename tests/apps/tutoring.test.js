// The pages, in Chromium. Each step goes on from the one before.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { isDeepStrictEqual } from 'node:util';
import { until } from '../clients/support/until.js';
import { App } from './support/app.js';
import { ARABIC, assertReadsInOrder, REVERSING } from './support/reading-order.js';
import { api, Peer, refuseLines, SECRETS, signIn } from './support/tutoring.js';

const MARKUP = '<img src=x onerror=alert(1)><b>"&amp;';
const PATHS = { student: '/', teacher: '/teacher/', supervisor: '/supervisor/' };

const sees = (scope, text) => scope.getByText(text).first().waitFor();
const press = (scope, name) => scope.getByRole('button', { name }).click();
const chatWith = ({ page }, name) => page.getByRole('region', { name: `Chat with ${name}` });

async function say(chat, message) {
  await chat.getByRole('textbox').fill(message);
  await chat.getByRole('textbox').press('Enter');
}

async function showsLines(chat, expected) {
  const read = () => chat.locator('.line:not(.unsent) p').allTextContents();
  await until('the lines', async () => isDeepStrictEqual(await read(), expected)).catch(async () => assert.deepEqual(await read(), expected));
  assert.equal(await chat.locator('.unsent').count(), 0);
}

test('tutoring in the browser', async (t) => {
  const app = await App.start(t, 'tutoring', { args: ['--teacher-secret', SECRETS.teacher, '--grace', '600'] });
  const [, made] = await until('the secret', () => /supervisor secret, shown only this once: (\w+)\n/.exec(app.output));
  const secrets = { ...SECRETS, supervisor: made };
  const users = [];

  async function arrive(role, name, options) {
    const user = await app.user(options);
    users.push(user);
    const response = await user.page.goto(PATHS[role]);
    assert.match(response.headers()['content-security-policy'], /default-src 'none'/);
    await user.page.getByLabel('Your name').fill(name);
    if (role !== 'student') {
      await user.page.getByLabel('Secret').fill(MARKUP);
      await user.page.keyboard.press('Enter');
      await sees(user.page, `That is not the ${role} secret.`);
      await user.page.getByLabel('Secret').fill(` ${secrets[role]} `);
    }
    await user.page.keyboard.press('Enter');
    await sees(user.page, /^Connected$/);
    return user;
  }

  const [teacher, supervisor, first] = await Promise.all([
    arrive('teacher', `Teacher ${MARKUP}`),
    arrive('supervisor', `Supervisor ${MARKUP}`),
    arrive('student', `Student ${MARKUP}`, { cuttable: true, viewport: { width: 360, height: 640 } }),
  ]);
  const [teaching, learning] = [chatWith(teacher, `Student ${MARKUP}`), chatWith(first, 'Teacher')];
  const lines = [];
  let last;

  await t.test('students see their place, also when someone leaves the middle', async (step) => {
    await sees(first.page, 'You are next');
    const middle = await Peer.connect(step, app, await signIn(app, 'student'));
    last = await arrive('student', 'Student 3');
    await sees(last.page, 'You are number 3 in the queue');
    await middle.announce('disconnect');
    await sees(last.page, 'You are number 2 in the queue');
    await sees(teacher.page, '2 students waiting');
  });

  await t.test('a teacher takes the first, and they chat', async () => {
    await press(teacher.page, 'Take the next student');
    await sees(last.page, 'You are next');
    lines.push(`Hello ${MARKUP}`, `Help ${MARKUP}`);
    await say(teaching, lines[0]);
    await showsLines(learning, lines.slice(0, 1));
    await say(learning, lines[1]);
    await showsLines(teaching, lines);
    assert.equal(await first.page.evaluate(() => document.documentElement.scrollWidth), 360);
  });

  await t.test('a cut link and a reload show every line once', async () => {
    first.cut();
    await sees(first.page, 'Reconnecting…');
    lines.push('Said during the cut', 'Typed offline', 'And this too');
    await say(teaching, lines[2]);
    await showsLines(teaching, lines.slice(0, 3));
    for (const line of lines.slice(3)) await say(learning, line);
    first.mend();
    await showsLines(learning, lines);

    await Promise.all([first.page.reload(), teacher.page.reload()]);
    await Promise.all([showsLines(learning, lines), showsLines(teaching, lines)]);
  });

  await t.test('after kill -9 the queue and the chat go on, with a line that was acknowledged and not stored', async () => {
    app.assertLoggedNoError();
    await refuseLines(app, 'true');
    lines.push('Acknowledged, and not stored');
    await say(teaching, lines.at(-1));
    await until('the failure', () => app.output.includes('A message could not be stored'));
    await app.kill();
    await refuseLines(app, "new.message = 'Never stored'");
    await sees(teacher.page, 'Reconnecting…');
    lines.push('Typed while the server was down');
    await say(teaching, lines.at(-1));
    await app.start();
    await Promise.all([showsLines(learning, lines), showsLines(teaching, lines)]);

    await last.page.reload();
    await sees(last.page, 'You are next');
    await press(teacher.page, 'Take the next student');
    await sees(teacher.page, '2 of 5 chats');
    await say(chatWith(last, 'Teacher'), 'A second chat');
    await showsLines(chatWith(teacher, 'Student 3'), ['A second chat']);
  });

  await t.test('a made secret is shown once, and outlives the restart', async () => {
    assert.ok((await api(app, '/sign-in', { body: { role: 'supervisor', name: 'Sample', secret: made } })).token);
    assert.equal(app.output.match(/shown only this once/g).length, 1);
    assert.ok(!app.output.includes(SECRETS.teacher));
  });

  await t.test('the supervisor sees who is there, and reads an ended chat', async () => {
    const list = (name) => supervisor.page.getByRole('region', { name });
    await sees(list('Teachers'), `Teacher ${MARKUP}`);
    await sees(list('Chats in progress'), 'with Student 3');

    lines.push('Goodbye');
    await say(teaching, lines.at(-1));
    await press(teaching, 'End chat');
    await sees(learning, 'The chat has ended.');
    await showsLines(learning, lines);
    await press(list('Ended chats'), `with Student ${MARKUP}`);
    await showsLines(list('Transcript'), lines);
    for (const { page } of users) assert.equal(await page.locator('main img, main b, .who *').count(), 0);
  });

  await t.test('a teacher who leaves returns the student to the head of the queue', async () => {
    await say(chatWith(last, 'Teacher'), 'Never stored');
    await press(first.page, 'Join the queue');
    await sees(first.page, 'You are next');
    await press(teacher.page, 'Sign out');
    await sees(last.page, 'Your teacher had to leave');
    await sees(last.page, 'You are next');
    await sees(first.page, 'You are number 2 in the queue');
    await press(last.page, 'Leave the queue');
    await sees(first.page, 'You are next');
  });

  await t.test('what was unsent is offered in the next chat, and cannot keep that from ending', async (step) => {
    await press(first.page, 'Leave the queue');
    await sees(first.page, 'You are not in the queue');
    await press(last.page, 'Join the queue');
    await sees(last.page, 'You are next');
    await (await Peer.connect(step, app, await signIn(app, 'teacher'))).claim();

    const chat = chatWith(last, 'Sample');
    assert.equal(await chat.getByRole('textbox').inputValue(), 'Never stored');
    await press(chat, 'Send');
    await press(chat, 'Leave chat');
    await sees(chat, 'Press again to end without them');
    await press(chat, 'Leave chat');
    await sees(chat, 'Not sent');
  });

  await t.test('a name reorders nothing around it, links are links, and a long paste is kept whole', async (step) => {
    const named = async (role, name) => Peer.connect(step, app, await api(app, '/sign-in', { body: { role, name, secret: secrets[role] } }));
    await first.page.getByRole('button', { name: 'Sign out' }).click();
    await first.page.getByLabel('Your name').fill(ARABIC);
    await first.page.keyboard.press('Enter');
    await sees(first.page, 'You are next');
    await (await named('teacher', REVERSING)).claim();

    const chat = chatWith(first, 'Eve');
    await say(chat, 'See https://example.com/sums, not javascript:alert(1)');
    const caption = chat.locator('.line:not(.unsent) small');
    await assertReadsInOrder(caption, [ARABIC, '·', ...(await caption.textContent()).match(/\d+:\d+/)]);
    assert.equal(await chat.getByRole('link').getAttribute('href'), 'https://example.com/sums');
    await assertReadsInOrder(supervisor.page.getByRole('button', { name: ARABIC }), ['Eve', 'with', ARABIC]);

    await say(chat, 'x'.repeat(10_001));
    await sees(chat, 'it has 10,001 characters, and a message may have 10,000');
    assert.equal((await chat.getByRole('textbox').inputValue()).length, 10_001);
  });

  users.forEach((user) => user.assertNothingWentWrong());
  assert.doesNotMatch(app.output.replaceAll(/fail: .*\s+A message could not be stored/g, ''), /\b(fail|crit): |Unhandled exception/);
});
