// A start that cannot work. Each port is taken first, so the line that names it also shows which one the application chose.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { describe, test } from 'node:test';
import { promisify } from 'node:util';
import { freePort } from '../clients/support/daemon.js';
import { App } from './support/app.js';
import { FOLDER, SECRET } from './support/lounge.js';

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
  for (const [name, port] of [['tutoring', 5100], ['chat', 5200], ['auction', 5300], ['lounge', 5400]]) {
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

  test('the lounge’s Node servers do the same', async (t) => {
    const PORT = await take(t, await freePort());
    const failureOf = (script, env) => promisify(execFile)(process.execPath, [script], { cwd: FOLDER, env, timeout: 90_000 })
      .then(assert.fail, ({ code, stderr }) => `${code} ${stderr}`);
    for (const script of ['original.js', 'backend.js']) {
      const failure = await failureOf(script, { PORT, BELFRY_SocketIo__Backend__Secret: SECRET });
      assert.match(failure, new RegExp(`^1 .*:${PORT}\\. Stop the program that has the port, or choose another with PORT\\.\n$`));
    }
    assert.match(await failureOf('original.js', { PORT: 'five' }), /^1 A port is a number .*\n$/);
    for (const secret of ['', 'not Base64!']) {
      assert.match(await failureOf('backend.js', { BELFRY_SocketIo__Backend__Secret: secret }), /^1 Set BELFRY_SocketIo__Backend__Secret .*\n$/);
    }
  });

  test('an address that cannot be listened on', async (t) => {
    for (const [name, url] of [['chat', 'ws://127.0.0.1:0'], ['auction', 'http://127.0.0.1:0/lots'], ['tutoring', 'https://127.0.0.1:0']]) {
      assert.match(await App.failsToStart(t, name, { args: ['--urls', url] }), /^Cannot listen there\. Give --urls .*\n$/);
    }
  });

  test('a password that is too short, or half of GitHub’s credentials', async (t) => {
    assert.match(await App.failsToStart(t, 'auction', { args: ['--auctioneer-password', 'short'] }), /^.*needs 8 characters or more\.\n$/);
    assert.match(await App.failsToStart(t, 'chat', { env: { GitHub__ClientId: 'alone' } }), /^Set both .*\n$/);
  });
});
