import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { after, test } from 'node:test';
import { promisify } from 'node:util';
import { until } from '../support/until.js';
import { serve, startServer, tokenFor } from './support/setting.js';
import { tabOf } from './support/tab.js';

const REPOSITORY = join(import.meta.dirname, '../../..');
const run = (command, args) => promisify(execFile)(command, args, { timeout: 30_000 });

const backend = await serve({ after }, async (request, response) => {
  if (request.url === '/my-token') return response.end(tokenFor('user-1'));
  const { data } = JSON.parse(await text(request));
  response.end(String(data.a + data.b));
});
const server = await startServer({
  rules: [
    { Match: '/rooms/*', Subscribe: 'users', Presence: true },
    { Match: '/**', Subscribe: 'anyone', Publish: 'anyone', History__Count: 100 },
  ],
  backend,
});

// A project that has installed the package.
const project = mkdtempSync(join(tmpdir(), 'belfry-test-'));
mkdirSync(join(project, 'node_modules'));
symlinkSync(join(REPOSITORY, 'clients/js'), join(project, 'node_modules/belfry-client'));
after(() => server.stop().finally(() => rmSync(project, { recursive: true })));

const page = readFileSync(join(REPOSITORY, 'docs/javascript-client.md'), 'utf8')
  .replaceAll('http://127.0.0.1:9292/faye', server.url)
  .replaceAll('http://127.0.0.1:3000', backend.origin);
const samples = (language) => [...page.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 'gs'))].map(([, code]) => code);
const promisedBy = (code) => [...code.matchAll(/console\.log\(.*\/\/ (.*)/g)].map(([, line]) => line);

test('the module samples print what their comments say, let Node exit, and fit the declared types', async () => {
  const codes = samples('js');
  assert.equal(codes.length, 4);
  await Promise.all(codes.map(async (code, index) => {
    writeFileSync(join(project, `${index}.mjs`), code);
    const { stdout } = await run(process.execPath, [join(project, `${index}.mjs`)]);
    assert.deepEqual(stdout.trim().split('\n'), promisedBy(code));
  }));

  writeFileSync(join(project, 'typed.mts'), `
    import { Client, type Message } from 'belfry-client';
    const subscription = await new Client().subscribe<{ n: number }>('/a', { last: 1 });
    for await (const message of subscription) message satisfies Message<{ n: number }>;
    // @ts-expect-error The data has no such field.
    subscription.on('message', ({ data }) => data.m);
    // @ts-expect-error It is for the client's own use.
    subscription.deliver;`);
  const compilerOptions = { checkJs: true, strict: true, useUnknownInCatchVariables: false, noEmit: true, module: 'nodenext', types: [] };
  writeFileSync(join(project, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
  await run(join(REPOSITORY, 'node_modules/.bin/tsc'), ['-p', project]).catch((error) => assert.fail(error.stdout));
});

test('the page sample does too', async (t) => {
  const [html] = samples('html');
  const { tab } = await tabOf(t);
  const printed = [];
  tab.on('console', (line) => line.type() === 'log' && printed.push(line.text()));

  await tab.setContent(html);

  await until('its output', () => printed.length);
  assert.deepEqual(printed, promisedBy(html));
});
