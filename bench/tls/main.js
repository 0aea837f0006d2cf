// The memory that secure sockets keep: when idle, and after each has sent and received a message of each size.
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { createSecureContext } from 'node:tls';
import { parseArgs } from 'node:util';
import { startSecureServer } from '../../tests/clients/support/secure-server.js';
import { residentMegabytes } from '../../tests/clients/support/usage.js';

// Required, not imported, because the package has no types.
const WebSocket = createRequire(import.meta.url)('ws');

const SIZES = [100, 10_000, 100_000];
const AT_ONCE = 20;

// Long enough for the executable to see that it is quiet, and trim its heap.
const QUIET_MS = 3000;

const { values, positionals: [executable] } = parseArgs({
  allowPositionals: true,
  options: { connections: { type: 'string', default: '10000' }, transport: { type: 'string', default: 'auto' } },
});
const count = Number(values.connections);
if (!executable || !Number.isInteger(count) || count < 1) {
  console.error('Usage: bench/tls/run EXECUTABLE [--connections 10000] [--transport auto|portable]');
  process.exit(2);
}

const { server, host, ca } = await startSecureServer({ executable, carrier: values.transport, settings: { EventLoops: 1 } });
const options = { secureContext: createSecureContext({ ca }), perMessageDeflate: false };
const before = residentMegabytes(server.pid);

/** @type {InstanceType<typeof WebSocket>[]} */
const sockets = [];

/**
 * @param {string} name
 * @param {(index: number) => Promise<unknown>} step What to do for each connection.
 */
async function measure(name, step) {
  let next = 0;
  await Promise.all(Array.from({ length: AT_ONCE }, async () => {
    while (next < count) await step(next++);
  }));
  await sleep(QUIET_MS);
  console.log(`${name}: ${((residentMegabytes(server.pid) - before) * 1024 / count).toFixed(1)} KB a connection`);
}

await measure('idle', (index) => once(sockets[index] = new WebSocket(`wss://${host}/ws/${index}`, options), 'open'));
for (const size of SIZES) {
  const text = 'x'.repeat(size);
  await measure(`after ${size} bytes each way`, async (index) => {
    sockets[index].send(text);
    const [echo] = await once(sockets[index], 'message', { signal: AbortSignal.timeout(30_000) });
    if (String(echo) !== text) throw new Error(`Connection ${index} got another message than it sent.`);
  });
}

sockets.forEach((socket) => socket.terminate());
await server.kill();
