// Runs the example that each reference page opens with, on a server that has only the configuration which that page states.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { test } from 'node:test';
import { promisify } from 'node:util';
import { freePort } from '../support/daemon.js';
import { EXECUTABLE, Server } from '../support/server.js';
import { until } from '../support/until.js';
import { serve } from './support/setting.js';
import { tabOf } from './support/tab.js';

const REPOSITORY = join(import.meta.dirname, '../../..');

const blocksOf = (page, language) =>
  [...readFileSync(join(REPOSITORY, page), 'utf8').matchAll(new RegExp(`^ *\`\`\`${language}\r?\n(.*?)^ *\`\`\``, 'gms'))].map(([, code]) => code);

/** What an example says that it prints: in a comment after a `console.log`, or on a shell comment's own line. */
const promisedBy = (code) => [...code.matchAll(/(?:console\.log\(.*\/\/|^#) (.*)/gm)].map(([, line]) => line);

/**
 * A reader's folder, with the packages installed and a server started. Only the ports differ from those in print.
 * `setUp` is what the page has the reader type before `belfry serve`.
 */
async function readerWith(t, { configuration = '{}', setUp = '', ports: given = {} } = {}) {
  const cwd = mkdtempSync(join(tmpdir(), 'belfry-test-'));
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(join(REPOSITORY, 'clients/js'), join(cwd, 'node_modules/belfry-client'));
  symlinkSync(join(REPOSITORY, 'node_modules/faye'), join(cwd, 'node_modules/faye'));

  const ports = { ...given };
  const local = (text) => text.replace(/(?<=127\.0\.0\.1:)\d+/g, (port) => ports[port] ?? assert.fail(`Nothing listens on ${port}`));
  const run = async (command, ...args) =>
    (await promisify(execFile)(command, args, { cwd, timeout: 30_000, env: { ...process.env, NO_PROXY: '*', no_proxy: '*' } })).stdout.trimEnd().split('\n');
  const shell = (code) => run('bash', '-ec', `belfry() { "$0" "$@"; }\n${local(code)}`, EXECUTABLE);

  // The flag --urls takes the place of the addresses that it lists.
  writeFileSync(join(cwd, 'belfry.json'), configuration.replace(':3000', `:${ports[3000]}`));
  const exported = await shell(`unset "\${!BELFRY_@}"\n${setUp}\nenv`);
  const settings = Object.fromEntries(exported.map((line) => /^BELFRY_(\w+)=(.*)/.exec(line)?.slice(1)).filter(Boolean));
  const server = await Server.start({
    flags: ['--config', join(cwd, 'belfry.json'), '--data', join(cwd, 'belfry-data')],
    settings,
    tcpPort: ports[9293],
  });
  t.after(() => server.stop().finally(() => rmSync(cwd, { recursive: true })));
  for (const port of [9292, 7999, 5561]) ports[port] = server.port;

  const node = (code) => run(process.execPath, '--input-type=module', '--eval', local(code));
  return { server, local, shell, node };
}

async function assertPrints(run, code) {
  assert.notDeepEqual(promisedBy(code), []);
  assert.deepEqual(await run(code), promisedBy(code));
}

test('the examples that need no configuration', async (t) => {
  const { server, local, shell, node } = await readerWith(t);

  await t.test('control API', () => assertPrints(shell, blocksOf('docs/control-api.md', 'sh')[0]));

  await t.test('publishing over HTTP', () => assertPrints(shell, blocksOf('docs/epcp.md', 'sh').join('echo\n')));

  await t.test('Bayeux', () => assertPrints(node, blocksOf('docs/bayeux.md', 'js')[0]));

  await t.test('rooms and streams', async (inner) => {
    const { tab } = await tabOf(inner);
    await assertPrints(async (code) => {
      const [line] = await Promise.all([tab.waitForEvent('console', (said) => said.type() === 'log'), tab.addScriptTag({ content: local(code) })]);
      return [line.text()];
    }, blocksOf('docs/rooms-and-streams.md', 'js')[0]);
  });

  await t.test("the package's README", () => assertPrints(node, blocksOf('clients/js/README.md', 'js')[0]));

  assert.doesNotMatch(server.output, /\bwarn: /);
});

test('the JavaScript client', async (t) => {
  const page = 'docs/javascript-client.md';
  const { node } = await readerWith(t, { configuration: blocksOf(page, 'jsonc')[0] });
  for (const code of blocksOf(page, 'js')) await assertPrints(node, code);
});

test('remote calls', async (t) => {
  const page = 'docs/rpc.md';
  const backend = await serve(t, async (request, response) => {
    const { data } = await json(request);
    response.end(String(data.a + data.b));
  });
  const { node } = await readerWith(t, {
    configuration: blocksOf(page, 'jsonc')[0],
    setUp: blocksOf(page, 'sh')[0].replace('belfry serve', ''),
    ports: { 3000: backend.port },
  });
  await assertPrints(node, blocksOf(page, 'js')[0]);
});

/** Opens a raw stream, and expects this text once `publish` has run. */
async function assertStreams(url, publish, expected) {
  const stream = (await fetch(url, { signal: AbortSignal.timeout(30_000) })).body.getReader();
  await publish();
  let text = '';
  await until('the message', async () => (text += Buffer.from((await stream.read()).value)).endsWith('\n'));
  assert.equal(text, expected);
  await stream.cancel();
}

test('TCP', async (t) => {
  const page = 'docs/tcp.md';
  const [configuration] = blocksOf(page, 'jsonc');
  assert.match(configuration, /"tcp:\/\/127\.0\.0\.1:9293"/);
  const { local, shell } = await readerWith(t, { configuration, ports: { 9293: await freePort() } });
  await assertStreams(local('http://127.0.0.1:9292/stream/news'), () => shell(blocksOf(page, 'sh')[0]), '"Hello"\n');
});

test('moving from Pushpin', async (t) => {
  const page = 'docs/moving-from-pushpin.md';
  const { local, shell } = await readerWith(t, { configuration: blocksOf(page, 'jsonc')[0] });
  const [listen, publish] = blocksOf(page, 'sh');
  await assertStreams(local(/http\S+/.exec(listen)[0]), () => shell(publish), 'Hello\n');
});

test('moving from Faye', async (t) => {
  const { node } = await readerWith(t, { configuration: blocksOf('docs/moving-from-faye.md', 'jsonc')[0] });
  await assertPrints(node, blocksOf('docs/bayeux.md', 'js')[0]);
});
