// Follows the two pages about Socket.IO as printed.
import assert from 'node:assert/strict';
import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { describe, test } from 'node:test';
import { io } from 'socket.io-client';
import { until } from '../support/until.js';
import { Reader } from './support/reader.js';
import { Relay } from './support/relay.js';
import { serve } from './support/setting.js';

const REPOSITORY = join(import.meta.dirname, '../../..');
const LOUNGE = join(REPOSITORY, 'apps/lounge');
const [REFERENCE, MOVING] = ['docs/socket-io.md', 'docs/moving-from-socket-io.md'];

const originOf = (port) => `http://127.0.0.1:${port}`;

/** Ends the client with the test, and gives the list of the events that it hears. */
function heardBy(t, socket) {
  const heard = [];
  t.after(() => socket.disconnect());
  socket.onAny((...event) => heard.push(event));
  return heard;
}

describe('the pages about Socket.IO', { concurrency: 2 }, () => {
  test('each excerpt is in the lounge, at some indentation', () => {
    const flat = (code) => `\n${code.trim().replace(/^ +/gm, '')}\n`;
    const excerpts = [...readFileSync(join(REPOSITORY, MOVING), 'utf8').matchAll(/^```(\w+) ?(\S*)\n(.*?)^```/gms)];
    assert.equal(excerpts.length, 5);
    for (const [, language, file, code] of excerpts) {
      const source = language === 'sh' ? 'README.md' : file;
      assert.ok(flat(readFileSync(join(LOUNGE, source), 'utf8')).includes(flat(code)), `${source} lacks:\n${code}`);
    }
  });

  test('the commands start the lounge', async (t) => {
    const reader = await Reader.begin(t);
    const { belfry, backend } = reader.ports;
    const elsewhere = `PORT=${backend} LOUNGE_BELFRY=${originOf(belfry)} BELFRY_SocketIo__Backend__Url=${originOf(backend)}/events BELFRY_Data=$PWD/data`;
    const setUp = `export ${elsewhere}\ncd '${LOUNGE}'\ntrap 'kill $(jobs -p); wait' TERM`;
    // Both in the background, so that the shell can end them.
    await reader.start(`${setUp}\n${reader.block(MOVING, 'node backend.js').trimEnd()} &\nwait\ntrue`, belfry);

    const heard = heardBy(t, io(originOf(backend), { auth: { nick: 'Ann' } }));
    await until('the lounge to answer', () => heard.length);
    assert.deepEqual(heard[0].slice(0, 2), ['entered', 'lobby']);
  });

  test('the first client hears itself on a server with no configuration', async (t) => {
    const reader = await Reader.begin(t);
    await reader.start('belfry serve', reader.ports.belfry);
    symlinkSync(join(REPOSITORY, 'node_modules'), join(reader.folder, 'node_modules'));
    reader.save('first.mjs', reader.block(REFERENCE, '// Hello'));
    assert.equal(await reader.run('node first.mjs'), 'Hello\n');
  });

  test('a client recovers what it missed, and each event ends with a string', async (t) => {
    const reader = await Reader.begin(t);
    reader.save('belfry.json', reader.block(REFERENCE, '"recovery"'));
    await reader.start('belfry serve', reader.ports.belfry);
    const link = await Relay.open(t, { port: reader.ports.belfry });
    const socket = io(link.origin, { reconnectionDelay: 10 });
    const heard = heardBy(t, socket);
    await socket.timeout(20_000).emitWithAck('/meta/subscribe', '/rooms/lobby');
    const { id } = socket;

    link.goDown();
    await reader.run(reader.block(REFERENCE, 'curl'));
    link.isDown = false;

    await until('the missed event', () => heard.length);
    assert.deepEqual([socket.id, socket.recovered, typeof heard[0].pop(), heard], [id, true, 'string', [['said', 'Bot', 'Hello']]]);
  });

  test('a backend gets the printed post, and its answer and its pushes arrive', async (t) => {
    const reader = await Reader.begin(t);
    const tokenSecret = `BELFRY_Tokens__Secret=${crypto.randomUUID()}`;
    const token = (await reader.run(`${tokenSecret} belfry token --user ann`)).trim();
    const posts = [];
    const backend = await serve(t, async (request, response) => {
      if (request.url === '/my-token') return response.end(token);
      posts.push(await json(request));
      response.end({ connect: '{"state":{"nick":"Ann"},"join":["lobby"]}', event: reader.block(REFERENCE, ' answer.json') }[posts.at(-1).type]);
    });
    reader.ports.backend = backend.port;
    reader.save('belfry.json', reader.block(REFERENCE, '"backend"'));
    await reader.start(`export ${tokenSecret}\n${reader.block(REFERENCE, 'export BELFRY_')}`, reader.ports.belfry);

    // A page has both of these, for its own origin.
    const connectAsPrinted = new Function('io', 'fetch', `${reader.block(REFERENCE, '/my-token')} return socket;`);
    const socket = connectAsPrinted((options) => io(originOf(reader.ports.belfry), options), (path) => fetch(backend.origin + path));
    const heard = heardBy(t, socket);
    assert.equal(await socket.timeout(20_000).emitWithAck('say', 'Hi'), 'sent');

    const { user, address, auth, query, headers, ...rest } = posts[1];
    assert.deepEqual(rest, { ...JSON.parse(reader.block(REFERENCE, ' post.json')), connection: socket.id });
    assert.deepEqual([user, address, Object.keys(auth), query.EIO, typeof headers.host], ['ann', '127.0.0.1', ['token'], '4', 'string']);

    await reader.run(reader.block(REFERENCE, 'curl'));
    const [notify] = /\/control\/notify[^`]*/.exec(reader.read(REFERENCE));
    await reader.run(`curl -u ":$(cat belfry-data/api-key)" -d '{"event":"said","attributes":{"n":1}}' '${originOf(reader.ports.belfry)}${notify}'`);
    await until('the pushes', () => heard.length === 3);
    assert.deepEqual(heard, [['said', 'Ann', 'Hi'], ['said', 'Bot', 'Hello'], ['said', { n: 1 }]]);
  });
});
