// The protocol under --open. Both stores must pass all of it; with Redis, people are spread over two instances.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as delay } from 'node:timers/promises';
import { placeIn } from '../../apps/tutoring/wwwroot/student/place.js';
import { Bots } from '../../bench/tutoring/bots.js';
import { checkTranscripts } from '../../bench/tutoring/transcripts.js';
import { Relay } from '../clients/own/support/relay.js';
import { startBalancer } from '../clients/support/balancer.js';
import { Redis } from '../clients/support/redis.js';
import { until } from '../clients/support/until.js';
import { App } from './support/app.js';
import { api, Peer, refuseLines, signIn } from './support/tutoring.js';

// Only the last scenarios are about vanishing. Before them, nobody may be dropped just because the machine is busy: a stock
// client has no connection between its last poll and its socket, and a short grace can run out there.
const LONG_GRACE = ['--open', '--grace', '600'];
const SHORT_GRACE = ['--open', '--grace', '2'];

/** Each gives a way to start an instance, their number, where bots connect, and a way to make one chat's lines fail to be stored. */
const SETUPS = {
  SQLite: async (t) => ({
    start: (args, data) => App.start(t, 'tutoring', { args, data }),
    instances: 1,
    entranceTo: async ([app]) => app.origin,
    breakChat: ({ number }, app) => refuseLines(app, `new.chat = ${number}`),
  }),

  async Redis(t) {
    const redis = await Redis.start();
    t.after(() => redis.close());
    return {
      start: (args) => App.start(t, 'tutoring', { args: [...args, '--redis', redis.address] }),
      instances: 2,
      async entranceTo(apps) {
        const balancer = await startBalancer([...apps, apps[0]]);
        t.after(() => balancer.close());
        return `http://127.0.0.1:${balancer.port}`;
      },
      breakChat: ({ id }) => redis.command(`SET {tutoring}:v1:lines:${id} broken`),
    };
  },
};

test('the tutoring protocol', { concurrency: true }, (all) => Promise.all(Object.entries(SETUPS).map(([store, setUp]) =>
  all.test(`on ${store}`, { concurrency: 1 }, async (t) => runScenarios(t, await setUp(t))))));

async function runScenarios(suite, { start, instances, entranceTo, breakChat }) {
  const apps = await Promise.all(Array.from({ length: instances }, () => start(LONG_GRACE)));
  let [app] = apps;
  let [lastId, turn] = [1000, 0];
  const nextApp = () => apps[turn++ % apps.length];
  const connect = (t, role, via = nextApp()) => Peer.connect(t, via, { role, id: --lastId });
  const tally = () => api(app, '/tally');
  const isEmpty = ({ teachers, waiting, chatting, finished }) => !(teachers || waiting || chatting || finished);
  // These waits last seconds, and each look is a request, so they look seldom.
  const untilTally = (what, check) => until(what, async () => check(await tally()) || delay(200), 60_000);
  const chatOf = async ({ id }) => (await api(app, `/chats/${id}`)).chat;

  /** In order of arrival, which is the reverse of their ids. */
  async function queue(t, count) {
    const students = [];
    while (students.length < count) students.push(await connect(t, 'student'));
    return students;
  }

  /** Each scenario begins with nobody there. */
  const scenario = (name, body) => suite.test(name, async (t) => {
    await untilTally('everyone to be gone', isEmpty);
    await body(t);
  });

  await scenario('teachers alone cause no status, which bots would take for the end', async (t) => {
    const watcher = new Peer(t, app, {});
    const [statuses, tallies] = [await watcher.hear('/presence/status'), await watcher.hear('/presence/queue')];
    const teacher = await connect(t, 'teacher', app);
    // Tallies are half a second apart, so these outlast the second for which a status would be held.
    for (const count of [1, 2, 3, 4]) {
      await until('the tally', () => tallies.length >= count);
      await teacher.announce(count < 4 ? 'connect' : 'disconnect');
    }
    await until('the teacher to be gone', () => tallies.at(-1).teachers === 0);
    assert.deepEqual(statuses, []);
  });

  await scenario('stock Faye bots are all served, and every transcript is right', async () => {
    const load = { students: 30, teachers: 3, messages: 4 };
    const bots = new Bots([`${await entranceTo(apps)}/faye`], load);
    const began = performance.now();
    await bots.run();
    assert.ok(performance.now() - began >= 6000, 'The last status waits for latecomers');
    assert.equal(bots.served, load.students);
    assert.equal(bots.answers, load.students * load.messages);
    await checkTranscripts(apps.at(-1).origin, load);
  });

  await scenario('statuses come in order, and the last is up to date', async (t) => {
    const watcher = new Peer(t, nextApp(), {});
    const statuses = await watcher.hear('/presence/status');
    await connect(t, 'teacher');
    await Promise.all(Array.from({ length: 20 }, () => connect(t, 'student')));
    await until('the last status', () => statuses.at(-1)?.students.total === 20);

    // Another instance may still have been due to tell of the bots' end.
    const totals = statuses.filter((status) => status.teachers.total.teachers === 1).map((status) => status.students.total);
    assert.deepEqual(totals, totals.toSorted((a, b) => a - b));
    assert.deepEqual(statuses.at(-1), {
      teachers: { total: { teachers: 1 } },
      students: { total: 20, waiting: 20, chatting: 0, finished: 0 },
      chats: { total: 30, finished: 30 },
    });
  });

  await scenario('racing claims give each student to one teacher, first come first, and five at most', async (t) => {
    const students = await queue(t, 12);
    const teachers = [await connect(t, 'teacher'), await connect(t, 'teacher')];
    await teachers[0].claim(5555);
    await Promise.all(teachers.flatMap((teacher) => Array.from({ length: 30 }, () => teacher.claim())));
    await Promise.all(teachers.map((teacher) => teacher.settle()));

    assert.deepEqual(teachers.map((teacher) => teacher.offers.length), [5, 5]);
    const chats = (await api(app, '/chats?open=true')).reverse();
    assert.deepEqual(chats.map((chat) => chat.studentId), students.slice(0, 10).map((student) => student.id));
  });

  await scenario('repeats and strays change nothing, and a new connection resumes', async (t) => {
    const [student, next] = await queue(t, 2);
    const teacher = await connect(t, 'teacher');
    await teacher.claim();
    const [teaching, learning] = [await teacher.open(), await student.open()];
    assert.deepEqual(Object.keys(student.offers[0]), ['sendChannel', 'receiveChannel', 'terminatedChannel', 'joinedChannel']);

    await teaching.join();
    await teaching.join();
    await teacher.settle();
    assert.deepEqual(teaching.ready, []);
    await Promise.all([learning.join(), learning.join(), teaching.join(), student.announce('connect'), teacher.announce('connect')]);
    for (const data of [7, { message: 7 }, { message: '\ud800' }, { message: 'x'.repeat(10_001) }]) await learning.send(data);
    await student.publish('/chat/unknown/student/send', { message: 'stray' });
    const line = { message: 'Is 2 < 3? \u0000 \\ / 🙂', key: 'k', extra: [1] };
    await Promise.all([learning.send(line), learning.send(line)]);
    await student.settle();
    await teacher.settle();
    assert.deepEqual([teaching.ready, teaching.received, learning.received], [[{}], [line], []]);
    assert.deepEqual([teacher.offers.length, student.offers.length], [1, 1]);

    const reloaded = await Peer.connect(t, nextApp(), student);
    assert.deepEqual(reloaded.offers, [student.offers[0]]);

    await Promise.all([teaching.terminate(), teacher.claim(), teaching.terminate(), teaching.send({ message: 'late' })]);
    await teacher.settle();
    await student.settle();
    assert.deepEqual([teaching.terminated, learning.terminated, learning.received], [[{}], [{}], []]);
    assert.deepEqual((await api(app, '/students')).map(({ id, state }) => [id, state]), [[next.id, 'chatting'], [student.id, 'finished']]);
    assert.deepEqual((await api(app, `/chats/${teaching.id}`)).lines.map(({ number, message }) => [number, message]), [[1, line.message]]);
  });

  await scenario('one broadcast gives everyone their place', async (t) => {
    const students = [];
    while (students.length < 7) students.push(await Peer.connect(t, nextApp(), await signIn(app, 'student')));
    const standings = await Promise.all(students.map(({ token }) => api(app, '/me', { token })));
    const broadcasts = await students[6].hear('/presence/queue');
    const [staying, leaving] = [await connect(t, 'teacher'), await connect(t, 'teacher')];

    for (const teacher of [staying, leaving]) await teacher.claim().then(() => teacher.open());
    for (const peer of [students[3], leaving, students[5]]) await peer.announce('disconnect').then(() => peer.settle());
    const { version } = await tally();
    await until('the broadcast', () => broadcasts.at(-1)?.version === version);
    assert.deepEqual([0, 1, 2, 4, 6].map((index) => placeIn(standings[index], broadcasts.at(-1))), [null, 1, 2, 3, 4]);
    assert.equal((await api(app, '/me', students[6])).place, 4);

    const crowd = Array.from({ length: 40 }, (_, index) => ({ userId: 2000 + index }));
    await Promise.all(['connect', 'disconnect'].flatMap((verb) => crowd.map((data) => staying.publish(`/presence/student/${verb}`, data))));
    await staying.settle();
    assert.equal((await tally()).departed.length, 32);
    assert.equal(placeIn(standings[6], await tally()), null, 'It cannot know who left, and must ask');
    await Promise.all(students.map((student) => student.announce('disconnect')));
  });

  await scenario('no wildcard reads chats, and no client speaks for the server', async (t) => {
    const peer = new Peer(t, app, {});
    const wildcards = ['/**', '/chat/**', '/chat/x/teacher/*', '/presence/**', '/presence/new_chat/**'];
    for (const role of ['teacher', 'student']) wildcards.push(`/presence/new_chat/${role}/*`, `/presence/changed/${role}/*`);
    for (const channel of wildcards) await assert.rejects(peer.hear(channel), { code: 403 });
    for (const channel of ['/presence/status', '/chat/x/teacher/receive']) await assert.rejects(peer.publish(channel, {}), { code: 403 });
    apps.forEach((instance) => instance.assertLoggedNoError());
  });

  await untilTally('everyone to be gone', isEmpty);
  // Only the instance that people will vanish from needs the short grace.
  await app.kill('SIGTERM');
  apps[0] = app = await start(SHORT_GRACE, app.data);

  await scenario('a vanished student frees the slot, and a vanished teacher returns students to the head', async (t) => {
    const links = [await Relay.open(t, app), await Relay.open(t, app)];
    const vanishing = await connect(t, 'student', links[0]);
    const students = await queue(t, 3);
    const teacher = await connect(t, 'teacher', links[1]);
    await Promise.all([1, 2, 3].map(() => teacher.claim()));
    const [lost, returned] = [await teacher.open(), await students[0].open()];

    links[0].goDown();
    await until('the teacher to be told', () => lost.terminated.length === 1);
    links[1].goDown();
    await untilTally('the students to be back', ({ waiting }) => waiting === 3);
    assert.deepEqual([await chatOf(lost), await chatOf(returned)].map(({ studentId, ending }) => [studentId, ending]),
      [[vanishing.id, 'student-left'], [students[0].id, 'teacher-left']]);

    const relief = await connect(t, 'teacher');
    await Promise.all([1, 2, 3].map(() => relief.claim()));
    await students[0].open(1);
    await relief.settle();
    assert.deepEqual((await api(app, '/chats?open=true')).reverse().map((chat) => chat.studentId), students.map(({ id }) => id));
    assert.deepEqual(returned.terminated, [], 'A bot that hears this goes home unserved');
  });

  await scenario('a chat that fails harms no other, and after a crash the absent are freed and nothing is lost', async (t) => {
    const link = await Relay.open(t, app);
    const students = [await connect(t, 'student', link), await connect(t, 'student', link)];
    const teacher = await connect(t, 'teacher', link);
    await Promise.all([teacher.claim(), teacher.claim()]);
    const [broken, sound, learning] = [await teacher.open(0), await teacher.open(1), await students[1].open()];
    await breakChat(await chatOf(broken), app);

    const messages = ['1', '2', '3', '4', '5'];
    await Promise.all(messages.flatMap((message) => [broken.send({ message }), sound.send({ message })]));
    await until('the sound chat to be relayed', () => learning.received.length === messages.length);
    await app.kill();
    assert.match(app.output, /A message could not be stored/);

    link.goDown();
    // A survivor clears up after the dead instance. Without one, that is left to the next start.
    if (apps.length === 1) await app.start();
    app = apps.at(-1);
    await untilTally('the absent to be freed', isEmpty);
    assert.deepEqual((await api(app, `/chats/${sound.id}`)).lines.map((line) => line.message), messages);
  });
}
