// More connections than the process may have open files.
import assert from 'node:assert/strict';
import { connect } from 'node:net';
import { describe, it } from 'node:test';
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

describe('running out of descriptors', { concurrency: true }, () => {
  for (const carrier of CARRIERS) {
    it(`neither spins nor kills the server, which serves newcomers again afterwards, on the ${carrier} carrier`, async (test) => {
      const stage = Stage.of(test);
      const server = await stage.server({ carrier, descriptorLimit: LIMIT, settings: { Bayeux__Timeout: 2 } });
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

      // Two connect replies are at least one whole cycle apart, which makes a window to measure in.
      const [from, cpuBefore, began] = [regular.received.length, cpuSeconds(server.pid), performance.now()];
      await until('two connect replies', () => regular.replies('/meta/connect', from).length >= 2);
      const share = (cpuSeconds(server.pid) - cpuBefore) / ((performance.now() - began) / 1000);
      assert.ok(share < 0.25, `the server used ${share.toFixed(2)} of a core while nothing happened`);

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
