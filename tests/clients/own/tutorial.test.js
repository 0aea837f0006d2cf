import assert from 'node:assert/strict';
import { test } from 'node:test';
import { signToken } from '../support/tokens.js';
import { until } from '../support/until.js';
import { Inbox, Reader, TUTORIAL } from './support/reader.js';
import { serve } from './support/setting.js';

const SHIPPED = 'Your order has shipped';
const ARRIVED = 'It arrived while you were out';

for (const backend of ['backend.mjs', 'backend.py', 'backend.rb', 'backend.php', 'backend.cs']) {
  test(`with the tutorial's ${backend}, Alice gets her messages and Bob does not`, async (t) => {
    const reader = await Reader.begin(t);
    const belfry = await reader.start(reader.block(TUTORIAL, 'belfry init'), reader.ports.belfry);
    await reader.startBackend(backend);
    const alicesPage = reader.link(TUTORIAL, '?user=alice');

    const alice = await Inbox.open(await reader.newTab(), alicesPage, 'Listening to /users/alice');
    await reader.run(reader.block(TUTORIAL, SHIPPED));
    await alice.shows(SHIPPED);

    await alice.tab.goto('about:blank');
    await reader.run(reader.block(TUTORIAL, ARRIVED));
    await belfry.kill('SIGTERM');
    await reader.start('belfry serve', reader.ports.belfry);
    await Inbox.open(alice.tab, alicesPage, 'Listening');
    await alice.shows(SHIPPED, ARRIVED);

    const bob = await Inbox.open(await reader.newTab(), reader.link(TUTORIAL, '?user=bob&inbox=alice'), 'Refused');
    assert.deepEqual(await bob.messages(), []);
    await Inbox.open(bob.tab, reader.link(TUTORIAL, '?inbox=alice'), 'Refused.*It needs a token');

    // Ids and texts are seldom as plain as Alice's.
    const [query, text] = [new URLSearchParams({ user: 'zoë+1@example.com' }), '1+1 & "ü" <b>%41</b>'];
    const origin = new URL(alicesPage).origin;
    const zoe = await Inbox.open(bob.tab, `${origin}/?${query}`, 'Listening');
    await reader.run(`curl -d '${text}' '${origin}/notify?${query}'`);
    await zoe.shows(text);
    await alice.shows(SHIPPED, ARRIVED);
  });
}

test('the tutorial quotes the rule that belfry init writes, and belfry explain names it', async (t) => {
  const reader = await Reader.begin(t);
  await reader.run('belfry init');

  assert.ok((await reader.run('cat belfry.json')).includes(reader.block(TUTORIAL, '"match"').trim()));
  assert.match(await reader.run(reader.block(TUTORIAL, 'belfry explain')), /\/users\/\{user\}.*Subscribe +Refused/s);
});

test('the Python line that escapes an id gives the name of that user\'s channel', async (t) => {
  const reader = await Reader.begin(t);
  const user = 'zoë/*~._-!()$@example.com';
  reader.save('escape.py', `import re\nuser = "${user}"\n${reader.block('docs/access.md', 'escaped =')}print(escaped)`);

  assert.match(await reader.run(`belfry init\nbelfry explain "/users/$(python3 escape.py)" --user '${user}'`), /Subscribe +Allowed/);
});

test("the README's page logs what its curl command publishes", async (t) => {
  const reader = await Reader.begin(t);
  const command = reader.block('README.md', 'dotnet run').replace(/^dotnet run .* -- /, 'belfry ');
  await reader.start(command, reader.ports.belfry);
  const site = await serve(t, (_, response) => response.setHeader('Content-Type', 'text/html').end(reader.block('README.md', '<script')));
  const tab = await reader.newTab();
  const logged = [];
  tab.on('console', (line) => logged.push(line.text()));

  await tab.goto(site.origin);

  // Again and again, since nothing tells when the page has subscribed.
  await until('the message', () => reader.run(reader.block('README.md', 'curl')).then(() => logged.length));
  assert.equal(logged[0], 'Hello');

  reader.save('page.html', reader.block('README.md', '<script'));
  await tab.goto(`file://${reader.folder}/page.html`);
  await until('the cause, in a page that is opened as a file', () => logged.some((line) => line.includes('open to its own machine only')));
});

test('the server says what the troubleshooting page quotes', async (t) => {
  const [reader, withoutRules] = [await Reader.begin(t), await Reader.begin(t)];
  await reader.start('belfry init\nsed -i \'s|^{|{ "allowedOrigins": ["https://app.example"],|\' belfry.json\nbelfry serve', reader.ports.belfry);
  await withoutRules.start('belfry serve', withoutRules.ports.belfry);
  const poll = (channel, flags = '', { ports } = reader) => `curl -s ${flags} 'http://127.0.0.1:${ports.belfry}/poll${channel}?timeout=0'`;
  const bearer = (flags) => `-H "Authorization: Bearer $(belfry token --user alice ${flags} 2>/dev/null)"`;
  const faye = `http://127.0.0.1:${reader.ports.belfry}/faye`;
  const publish = `curl -s -d 'message={"channel":"/public/a","data":1}' ${faye}`;
  const causes = {
    'the port is already in use': 'belfry serve --data other',
    'is in use by another Belfry server': 'belfry serve --urls http://127.0.0.1:0',
    'open to its own machine only': poll('/news', '-H "Origin: null"', withoutRules),
    'not in allowedOrigins': poll('/public/a', '-H "Origin: https://other.example"'),
    'is not signed with a known key': poll('/users/alice', bearer(`--token-secret ${'another-secret-'.repeat(3)}`)),
    'has expired': poll('/users/alice', `-H "Authorization: Bearer ${await expiredToken(reader)}"`),
    'is not a JWT': poll('/users/alice', '-H "Authorization: Bearer <html>"'),
    'Unknown client': `curl -s -d 'message={"channel":"/meta/connect","clientId":"gone","connectionType":"long-polling"}' ${faye}`,
    'Invalid namespace': `io='http://127.0.0.1:${reader.ports.belfry}/socket.io/?EIO=4&transport=polling'
      io="$io&sid=$(curl -s "$io" | grep -o '"sid":"[^"]*' | cut -d'"' -f4)"
      curl -s -d '40/socket.io,' "$io" && curl -s "$io"`,
    'No rule covers it': poll('/rooms/a/b'),
    'It needs a token': poll('/users/alice'),
    'It belongs to another user': poll('/users/bob', bearer('')),
    'Its rule leaves this to the server': publish,
  };

  const quoted = [...reader.read('docs/troubleshooting.md').matchAll(/^\| `(.*?)`/gm)].map(([, words]) => words);
  assert.deepEqual(quoted, Object.keys(causes));
  for (const [words, command] of Object.entries(causes)) {
    const said = await reader.run(`${command} || true`);
    assert.ok(said.includes(words), `${command} said: ${said}`);
  }
});

async function expiredToken(reader) {
  const secret = await reader.run(`${reader.secrets}printf %s "$TOKEN_SECRET"`);
  return signToken({ sub: 'alice', exp: 1 }, secret);
}
