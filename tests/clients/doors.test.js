// Rooms, streams and polls, with clients that know nothing of Belfry.
/* global window */
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { after, before, describe, it } from 'node:test';
import { promisify } from 'node:util';
import { EventSource } from 'eventsource';
import WebSocket from 'ws';
import { openTab } from './hosts/chromium.js';
import { CARRIERS } from './support/server.js';
import { Stage } from './support/stage.js';
import { Tap } from './support/tap.js';
import { until } from './support/until.js';

const API_KEY = 'the-api-key-of-the-door-tests-0123456789';
const SETTINGS = {
  ApiKey: API_KEY,
  WebSocket__Compression: true,
  Channels__0__Match: '/kept/**',
  Channels__0__Subscribe: 'anyone',
  Channels__0__Publish: 'anyone',
  Channels__0__History__Count: 3,
};

const curl = (...flags) => promisify(execFile)('curl', ['--silent', '--show-error', '--noproxy', '*', '--max-time', '20', ...flags]);

for (const carrier of CARRIERS) {
  describe(`the doors without a client library, on the ${carrier} carrier`, { concurrency: true }, () => {
    const stage = new Stage();
    let server, origin;
    before(async () => {
      server = await stage.server({ carrier, settings: SETTINGS });
      origin = `http://127.0.0.1:${server.port}`;
    });
    after(() => stage.clear());

    /** Publishes one EPCP item for each set of formats, as one batch. */
    async function publish(channel, ...formats) {
      const body = JSON.stringify({ items: formats.map((each) => ({ channel, formats: each })) });
      const response = await fetch(`${origin}/publish/`, { method: 'POST', headers: { Authorization: `Bearer ${API_KEY}` }, body });
      assert.equal(response.status, 200, await response.text());
    }

    const publishData = (channel, ...values) => publish(channel, ...values.map((value) => ({ 'json-object': value })));

    async function join(test, path, ...options) {
      const socket = new WebSocket(`${origin}/ws${path}`, ...options);
      const room = { socket, heard: [], pings: [] };
      test.after(() => socket.terminate());
      socket.on('open', () => (room.opened = true));
      socket.on('message', (bytes, isBinary) => room.heard.push(isBinary ? bytes : String(bytes)));
      socket.on('ping', (bytes) => room.pings.push(String(bytes)));
      socket.on('close', (code, reason) => (room.closed = [code, String(reason)]));
      await until('the socket to open', () => room.opened);
      return room;
    }

    async function tapped(test) {
      const tap = await Tap.open(server);
      test.after(() => tap.close());
      return tap;
    }

    it('carries text and binary between ws clients, compressed or not', async (test) => {
      const sender = await join(test, '/kept/room?echo=false', ['chat', 'other']);
      const [plain, deflating] = [await join(test, '/kept/room', { perMessageDeflate: false }), await join(test, '/kept/room')];
      const frames = ['hello', Buffer.from([0, 255]), '鐘が鳴る '.repeat(5000), '', '{"a": 1.0}'];

      frames.forEach((frame) => sender.socket.send(frame));
      await until('the frames', () => plain.heard.length === frames.length);
      await publish('kept/room', { 'ws-message': { type: 'ping', content: 'there?' } }, { 'ws-message': { action: 'close', code: 4100, reason: 'over' } });

      for (const room of [sender, plain, deflating]) {
        assert.deepEqual(await until('the close', () => room.closed), [4100, 'over']);
        assert.deepEqual(room.heard, room === sender ? [] : frames);
        assert.deepEqual(room.pings, ['there?']);
      }
      assert.deepEqual([sender.socket.protocol, plain.socket.extensions, deflating.socket.extensions], ['chat', '', 'permessage-deflate']);
    });

    it('tells a refused ws client why', async (test) => {
      const room = await join(test, '/secret');

      assert.deepEqual(await until('the close', () => room.closed), [1008, 'Forbidden channel. No rule covers it: /secret']);
    });

    it('lets the eventsource client recover by itself, though it had no message before the cut', async (test) => {
      const tap = await tapped(test);
      const source = new EventSource(`${tap.origin}/sse/kept/node/*`);
      test.after(() => source.close());
      const events = [];
      for (const type of ['live', 'gap']) source.addEventListener(type, () => events.push(type));
      source.onmessage = ({ data }) => events.push(data);
      await until('the opening event', () => events.length);

      await tap.cutDuring(async () => {
        await publishData('kept/node/a', 1);
        await publish('kept/node/b', { 'http-stream': { content: 'two\r\revent: gap\nid: 0' } });
      });

      await until('the replay', () => events.length === 4);
      assert.deepEqual(events, ['live', '1', 'two\n\nevent: gap\nid: 0', 'live']);
    });

    it('lets the EventSource of Chromium recover by itself, and tells it of a gap', async (test) => {
      const [tap, tab] = await Promise.all([tapped(test), openTab()]);
      await publishData('kept/tab', 0);
      await tab.evaluate((url) => {
        const source = new window.EventSource(url);
        window.events = [];
        for (const type of ['live', 'gap']) source.addEventListener(type, () => window.events.push(type));
        source.onmessage = ({ data }) => window.events.push(JSON.parse(data));
      }, `${tap.origin}/sse/kept/tab?last=1`);
      const sees = async (...expected) => {
        await until(`the events ${expected}`, () => tab.evaluate((count) => window.events.length >= count, expected.length));
        assert.deepEqual(await tab.evaluate(() => window.events.splice(0)), expected);
      };
      await sees(0, 'live');
      await publishData('kept/tab', 1);
      await sees(1);

      await tap.cutDuring(() => publishData('kept/tab', 2, 3));
      await sees(2, 3, 'live');

      await tap.cutDuring(() => publishData('kept/tab', 4, 5, 6, 7));
      await sees('gap', 5, 6, 7, 'live');
      await tab.close();
    });

    it('lets a page of another origin use a room, and read the headers of a poll', async () => {
      const tab = await openTab();

      const seen = await tab.evaluate(async (base) => {
        const position = (await fetch(`${base}/poll/kept/page/*?timeout=0`)).headers.get('Belfry-Position');
        const socket = new window.WebSocket(`${base}/ws/kept/page/${encodeURIComponent('鐘')}`, 'chat');
        socket.onopen = () => socket.send('hello');
        const reply = await fetch(`${base}/poll/kept/page/*?timeout=20&since=${position}`);
        return [await reply.json(), decodeURIComponent(reply.headers.get('Belfry-Channel'))];
      }, origin);

      assert.deepEqual(seen, ['hello', '/kept/page/鐘']);
      await tab.close();
    });

    it('streams to curl until the publisher closes', async () => {
      await publish('kept/log', { 'http-stream': { content: 'ready, ' } });
      const reading = curl('--no-buffer', `${origin}/stream/kept/log?last=1`);
      let printed = '';
      reading.child.stdout.on('data', (text) => (printed += text));
      await until('the replay', () => printed);

      await publish('kept/log', { 'http-stream': { content: 'steady\n' } }, { 'json-object': { go: true } }, { 'http-stream': { action: 'close' } });

      assert.equal((await reading).stdout, 'ready, steady\n{"go":true}\n');
    });

    it('answers the polls of curl', async () => {
      const { stdout: timedOut } = await curl('--include', `${origin}/poll/kept/job?timeout=0.05`);
      assert.match(timedOut, /^HTTP\/1.1 204/);

      const polling = curl('--include', `${origin}/poll/kept/job?since=${/^Belfry-Position: (\S+)/m.exec(timedOut)[1]}`);
      await publish('kept/job', { 'http-response': { code: 201, reason: 'Made', headers: { 'X-Job': '7' }, body: 'done' } });

      assert.match((await polling).stdout, /^HTTP\/1.1 201 Made\r\n.*\r\nX-Job: 7\r\n.*\r\ndone$/s);
    });
  });
}
