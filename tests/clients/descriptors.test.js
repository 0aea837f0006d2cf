// More connections than the process may have open files.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { connect } from 'node:net';
import { describe, it } from 'node:test';
import { setTimeout as delay } from 'node:timers/promises';
import { promisify } from 'node:util';
import { CARRIERS } from './support/server.js';
import { Stage } from './support/stage.js';
import { until } from './support/until.js';
import { cpuSeconds, openDescriptors } from './support/usage.js';
import { variantNamed } from './support/variants.js';

const LIMIT = 400;
const CROWD = 600;

const UPGRADE = 'GET /faye HTTP/1.1\r\nHost: 127.0.0.1\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n'
  + 'Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\n\r\n';

/** Asks for a WebSocket and keeps it. */
function visit(server) {
  const socket = connect(server.port, '127.0.0.1', () => socket.write(UPGRADE));
  const visitor = { socket, upgraded: false };
  socket.on('data', (bytes) => (visitor.upgraded ||= bytes.toString('latin1').startsWith('HTTP/1.1 101')));
  // Being turned away is expected, and may come as a reset.
  socket.on('error', () => {});
  return visitor;
}

/** Connects again and again until it is told to stop: with a request for a socket, or with no word at all. */
function pester(server, request) {
  let socket;
  let isOver = false;
  const again = () => {
    if (isOver) return;
    socket = connect(server.port, '127.0.0.1', () => socket.write(request));
    socket.on('error', () => {}).on('close', () => setTimeout(again, 50)).resume();
  };
  again();
  return () => {
    isOver = true;
    socket.destroy();
  };
}

/** The whole response, fetched by a process of its own, as an orchestrator's probe is. */
async function get(server, path, ...flags) {
  const url = new URL(path, server.url).href;
  return (await promisify(execFile)('curl', ['--silent', '--show-error', '--include', '--noproxy', '*', '--max-time', '20', ...flags, url])).stdout;
}

describe('running out of descriptors', { concurrency: true }, () => {
  for (const carrier of CARRIERS) {
    it(`neither spins nor kills the server, which serves newcomers again afterwards, on the ${carrier} carrier`, async (test) => {
      const stage = Stage.of(test);
      const server = await stage.server({ carrier, descriptorLimit: LIMIT });
      // CometD waits ten seconds for a late reply, so the crowd's arrival cannot make it drop its socket.
      const regular = await stage.connect(server, variantNamed('cometd in Node over websocket'));
      await regular.subscribe('/news');
      const idle = openDescriptors(server.pid);

      const crowd = Array.from({ length: CROWD }, () => visit(server));
      const leave = () => crowd.forEach(({ socket }) => socket.destroy());
      test.after(leave);
      await until('each to be served or turned away', () => crowd.every(({ socket, upgraded }) => upgraded || socket.closed));
      const served = crowd.filter(({ upgraded }) => upgraded).length;
      assert.ok(served >= 50 && served < LIMIT, `${served} of ${CROWD} were served`);

      // A server that spins on its listener never rests, however busy the machine is.
      await until('a second in which the server rests', async () => {
        const before = cpuSeconds(server.pid);
        await delay(1000);
        return cpuSeconds(server.pid) - before < 0.05;
      });

      const pests = Array.from({ length: 120 }, (_, index) => pester(server, index % 2 ? UPGRADE : ''));
      const relent = () => pests.forEach((stop) => stop());
      test.after(relent);
      for (let probe = 0; probe < 4; probe++) {
        assert.match(await get(server, probe % 2 ? '/health/live' : '/health/ready'), /^HTTP\/1.1 200 .*Connection: close.*Healthy$/s);
      }
      assert.match(await get(server, '/poll/news'), /^HTTP\/1.1 503 .*as many connections as it may open files/s);
      assert.match(await get(server, '/sse/news', '--header', 'Accept: text/event-stream'), /^HTTP\/1.1 200 .*retry: \d+\nevent: close\n/s);
      relent();

      await regular.publish('/news', 'crowded');
      assert.deepEqual(await regular.hears('/news', 1), ['crowded']);
      assert.equal(crowd.filter(({ socket }) => !socket.closed).length, served);

      leave();
      await until('the descriptors to be freed', () => openDescriptors(server.pid) < idle + served / 2);
      for (const name of ['faye in Node over websocket', 'faye in Node over long-polling']) {
        const newcomer = await stage.connect(server, variantNamed(name));
        await newcomer.publish('/news', newcomer.variant.transport);
      }
      assert.deepEqual(await regular.hears('/news', 3), ['crowded', 'websocket', 'long-polling']);
      assert.equal(regular.failures, 0);
      regular.assertTransport();
    });
  }
});
