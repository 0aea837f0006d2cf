import assert from 'node:assert/strict';
import { once } from 'node:events';
import { join } from 'node:path';
import { test } from 'node:test';
import WebSocket from 'ws';
import { freePort } from '../support/daemon.js';
import { until } from '../support/until.js';
import { Inbox, Reader, TUTORIAL } from './support/reader.js';

const PAGE = 'docs/production.md';

/** Each starts a proxy with the printed configuration, inside the settings that keep it to loopback and the reader's folder. */
const PROXIES = {
  async nginx(reader, port, printed) {
    await reader.run(printed('openssl req'));
    reader.save('app.conf', printed('nginx app.conf').replace('listen 443', `listen 127.0.0.1:${port}`));
    const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${kind};`).join(' ');
    reader.save('nginx.conf', `daemon off; master_process off; pid nginx.pid; events {} http { access_log off; ${temporary} include app.conf; }`);
    return reader.start('nginx -e stderr -p "$PWD" -c nginx.conf', port);
  },

  async Caddy(reader, port, printed) {
    reader.save('Caddyfile', `{
      admin off
      local_certs
      skip_install_trust
      ocsp_stapling off
      auto_https disable_redirects
      default_bind 127.0.0.1
      https_port ${port}
      grace_period 1s
    }\n${printed('caddyfile Caddyfile')}`);
    return reader.start('caddy run', port);
  },
};

for (const [name, startProxy] of Object.entries(PROXIES)) {
  test(`the tutorial's inbox behind ${name}`, async (t) => {
    const reader = await Reader.begin(t);
    const port = await freePort();
    const [site, belfry] = [`https://localhost:${port}`, `http://127.0.0.1:${reader.ports.belfry}`];
    const printed = (text) => reader.block(PAGE, text)
      .replaceAll('https://app.example', site).replaceAll('app.example', 'localhost').replaceAll('/etc/ssl/app', join(reader.folder, 'tls'));
    const curl = (words) => reader.run(`${reader.secrets}curl --silent --insecure --ipv4 ${words}`);
    const connectionsOf = async (channel) =>
      JSON.parse(await curl(`-H "Authorization: Bearer $API_KEY" '${belfry}/control/connections?channel=${channel}'`)).connections;

    await reader.run('belfry init');
    reader.edit('belfry.json', (text) => text.replace(/^\{\n/m, `$&${printed('allowedOrigins')}`));
    await reader.run(printed('check-config'));
    const server = await reader.start('belfry serve', reader.ports.belfry);
    await reader.startBackend('backend.py');
    const proxy = await startProxy(reader, port, printed);
    reader.edit('index.html', (text) => text.replaceAll(belfry, ''));
    // Caddy listens before it has made its certificate.
    await until('the certificate', () => curl(site).catch(() => false));

    const tab = await reader.newTab();
    const frames = [];
    tab.on('websocket', (socket) => socket.on('framereceived', ({ payload }) => frames.push(`${socket.url()} ${payload}`)));
    const alice = await Inbox.open(tab, `${site}/?user=alice`, 'Listening');
    const token = await curl(`'${site}/token?user=alice'`);

    await t.test('Alice gets her message by a secure WebSocket, and Bob is refused', async () => {
      await reader.run(reader.block(TUTORIAL, 'Your order has shipped'));
      await alice.shows('Your order has shipped');
      await until('the frame', () => frames.some((frame) => frame.startsWith(`wss://localhost:${port}/faye`) && frame.includes('shipped')));
      await Inbox.open(await reader.newTab(), `${site}/?user=bob&inbox=alice`, 'Refused');
    });

    await t.test('streams are not held back, and plain WebSockets pass', async () => {
      await tab.evaluate(async () => {
        const [events, socket] = [new EventSource('/sse/public/news'), new window.WebSocket(`wss://${location.host}/ws/public/news`)];
        Object.assign(window, { began: {}, heard: [] });
        for (const [name, source] of Object.entries({ events, socket })) {
          source.onopen = source.onerror = ({ type }) => (window.began[name] ??= type);
          source.onmessage = ({ data }) => window.heard.push(data);
        }
        fetch('/stream/public/news').then(async (stream) => {
          window.heard.push(new TextDecoder().decode((await stream.body.getReader().read()).value).trim());
        });
      });
      for (const name of ['events', 'socket']) {
        assert.equal(await until(`the ${name} to open`, () => tab.evaluate((name) => window.began[name], name)), 'open', `${name}: ${proxy.output}`);
      }
      // Over HTTP/2, nginx 1.22 keeps the head of a raw stream in its TLS buffer until there is more to send. So the server is asked.
      await until('the stream to open', async () => (await connectionsOf('/public/news')).length === 3);
      await curl(`-H "Authorization: Bearer $API_KEY" -d 7 ${belfry}/publish/public/news`);
      await until('all to hear', () => tab.evaluate(() => window.heard.length === 3));
      assert.deepEqual(await tab.evaluate(() => window.heard), ['7', '7', '7']);
    });

    await t.test("Belfry sees the client's address, whatever the client claims", async (t) => {
      const headers = { Host: `localhost:${port}`, 'X-Forwarded-For': '203.0.113.9' };
      const socket = new WebSocket(`wss://127.0.0.1:${port}/ws/chatrooms/a?token=${token}`, {
        headers, servername: 'localhost', localAddress: '127.0.0.2', rejectUnauthorized: false,
      });
      t.after(() => socket.terminate());
      await once(socket, 'open');
      assert.deepEqual((await connectionsOf('/chatrooms/a')).map(({ address }) => address), ['127.0.0.2']);
    });

    await t.test("another site's page is refused", async () => {
      const poll = (origin) => curl(`-H 'Origin: ${origin}' '${site}/poll/users/alice?last=1&token=${token}'`);
      assert.match(await poll(site), /shipped/);
      assert.match(await poll('https://other.example'), /not in allowedOrigins/);
    });

    await t.test('the private paths lead to the backend, and not to Belfry', async () => {
      for (const path of ['/publish/users/alice', '/control/channels', '/console/', '/metrics', '/health/ready', '/faye/../metrics']) {
        assert.match(await curl(`--path-as-is -H "Authorization: Bearer $API_KEY" ${site}${path}`), /<title>Inbox/, path);
      }
    });

    await t.test('a publish that is retried through a restart arrives once', async () => {
      const publish = () => reader.run(reader.secrets + printed('Idempotency-Key'));
      await server.kill('SIGTERM');
      await tab.locator('#state', { hasText: /^Retrying: HTTP 502$/ }).waitFor();

      await Promise.all([publish(), reader.start('belfry serve', reader.ports.belfry)]);
      await publish();
      await reader.run(reader.block(TUTORIAL, 'It arrived'));

      await alice.shows('Your order has shipped', 'Paid', 'It arrived while you were out');
    });
  });
}
