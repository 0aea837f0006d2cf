// What the executable keeps once a rush is over.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import WebSocket from 'ws';
import { Server } from './support/server.js';
import { until } from './support/until.js';

const SOCKETS = 500;
const MESSAGE_BYTES = 500_000;

// The runtime pools some buffers for each core.
process.env.DOTNET_PROCESSOR_COUNT = '1';

/** @param {Server} server */
function bytesHeldBy(server) {
  return 1024 * Number(/RssAnon:\s+(\d+)/.exec(readFileSync(`/proc/${server.pid}/status`, 'utf8'))?.[1]);
}

test('the memory that a large message took on its way to many sockets is given back', { timeout: 60_000 }, async (t) => {
  const server = await Server.start();
  const sockets = Array.from({ length: SOCKETS }, () => new WebSocket(`ws://127.0.0.1:${server.port}/ws/large`));
  t.after(() => {
    sockets.forEach((socket) => socket.terminate());
    return server.stop();
  });
  await Promise.all(sockets.map((socket) => once(socket, 'open')));
  const idle = bytesHeldBy(server);

  sockets[0].send(Buffer.alloc(MESSAGE_BYTES));
  const lengths = await Promise.all(sockets.map(async (socket) => (await once(socket, 'message'))[0].length));

  assert.deepEqual(new Set(lengths), new Set([MESSAGE_BYTES]));
  await until('the memory to be given back', () => bytesHeldBy(server) - idle < (SOCKETS * MESSAGE_BYTES) / 5);
});
