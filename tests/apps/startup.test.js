// A start that cannot work. Each port is taken first, so the line that names it also shows which one the application chose.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { describe, test } from 'node:test';
import { freePort } from '../clients/support/daemon.js';
import { App } from './support/app.js';

async function take(t, port) {
  const holder = createServer().listen(port, '127.0.0.1');
  t.after(() => holder.close());
  // A developer's own copy of the application does as well.
  await once(holder, 'listening').catch((error) => assert.equal(error.code, 'EADDRINUSE'));
  return port;
}

const inUse = (port) =>
  new RegExp(`^.*:${port}: address already in use\\. Stop the program that has the port, or choose another with --urls\\.\n$`);

describe('a start that fails says why in one line', { concurrency: 2 }, () => {
  for (const [name, port] of [['tutoring', 5100], ['chat', 5200], ['auction', 5300]]) {
    test(`${name} has port ${port}`, async (t) => {
      await take(t, port);
      assert.match(await App.failsToStart(t, name), inUse(port));
    });
  }

  for (const [name, variable, prefix] of [['chat', 'ASPNETCORE_URLS', 'http://127.0.0.1:'], ['auction', 'ASPNETCORE_HTTP_PORTS', '']]) {
    test(`${name} takes its port from ${variable}`, async (t) => {
      const port = await take(t, await freePort());
      assert.match(await App.failsToStart(t, name, { env: { [variable]: prefix + port } }), inUse(port));
    });
  }

  test('a password that is too short, or half of GitHub’s credentials', async (t) => {
    assert.match(await App.failsToStart(t, 'auction', { args: ['--auctioneer-password', 'short'] }), /^.*needs 8 characters or more\.\n$/);
    assert.match(await App.failsToStart(t, 'chat', { env: { GitHub__ClientId: 'alone' } }), /^Set both .*\n$/);
  });
});
