import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { after, test } from 'node:test';
import { promisify } from 'node:util';
import { transform } from 'esbuild';
import { until } from '../support/until.js';
import { asBackend, serve, startServer, tokenFor } from './support/setting.js';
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
  // A polling client that subscribes before its first connect is a member only for the grace, which a slow machine can use up.
  settings: { Webhooks__LeaveGrace: 60 },
});

// A project that has installed the package.
const project = mkdtempSync(join(tmpdir(), 'belfry-test-'));
mkdirSync(join(project, 'node_modules'));
symlinkSync(join(REPOSITORY, 'clients/js'), join(project, 'node_modules/belfry-client'));
after(() => server.stop().finally(() => rmSync(project, { recursive: true })));

const pages = ['README.md', ...readdirSync(join(REPOSITORY, 'docs'), { recursive: true }).map((name) => `docs/${name}`)]
  .filter((name) => name.endsWith('.md'));

/** The blocks of all pages in these languages, pointed at this test's servers. */
const samples = (languages) => pages.flatMap((page) => {
  const blocks = readFileSync(join(REPOSITORY, page), 'utf8')
    .replaceAll('http://127.0.0.1:9292/faye', server.url)
    .replaceAll('http://127.0.0.1:3000', backend.origin)
    .matchAll(new RegExp(`^ *\`\`\`(?:${languages})\r?\n(.*?)^ *\`\`\``, 'gims'));
  return [...blocks].map(([, code]) => ({ page, code }));
});
const scripts = samples('js|javascript|mjs');
const documents = samples('html');
const makesClient = ({ code }) => /new (Belfry\.|Faye\.)?Client\(/.test(code);
const promisedBy = (code) => [...code.matchAll(/console\.log\(.*\/\/ (.*)/g)].map(([, line]) => line);

test('every script in the docs parses', async () => {
  const inline = documents.flatMap(({ page, code }) =>
    [...code.matchAll(/<script[^>]*>(.*?)<\/script>/gs)].map(([, script]) => ({ page, code: script })));
  await Promise.all([...scripts, ...inline].map(({ page, code }) => transform(code, { sourcefile: `a sample of ${page}` })));
});

test('the module samples print what their comments say, let Node exit, and fit the declared types', async () => {
  const modules = scripts.filter(({ code }) => code.includes('belfry-client'));
  assert.ok(modules.length > 0);
  assert.deepEqual(scripts.filter((script) => makesClient(script) && !modules.includes(script)), [], 'It needs its import to be run');
  await Promise.all(modules.map(async ({ page, code }, index) => {
    writeFileSync(join(project, `${index}.mjs`), code);
    const { stdout } = await run(process.execPath, [join(project, `${index}.mjs`)]);
    assert.deepEqual({ page, printed: stdout.split('\n').slice(0, -1) }, { page, printed: promisedBy(code) });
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

test('the page samples do too, or else print what is published to their channel', async (t) => {
  assert.ok(documents.some(makesClient));
  for (const { page, code } of documents.filter(makesClient)) {
    const { tab } = await tabOf(t);
    const printed = [];
    tab.on('console', (line) => line.type() === 'log' && printed.push(line.text()));
    tab.on('pageerror', (error) => printed.push(String(error)));
    const promised = promisedBy(code);

    await tab.setContent(code);

    if (promised.length > 0) {
      await until(`the output of ${page}`, () => printed.length >= promised.length);
      assert.deepEqual(printed, promised);
    } else {
      // Again and again, since nothing tells when the page has subscribed.
      const [, channel] = code.match(/subscribe\('([^']+)'/);
      await until(`the output of ${page}`, () => asBackend(server, '/faye', { channel, data: 'news' }).then(() => printed.length));
      assert.equal(printed[0], 'news');
    }
    await tab.close();
  }
});
