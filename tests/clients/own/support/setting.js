import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import faye from 'faye';
import WebSocket from 'ws';
import { Client } from '../../../../clients/js/src/index.js';
import { Server } from '../../support/server.js';

export const API_KEY = 'an-api-key-for-the-tests-0123456789';
const TOKEN_SECRET = 'a-token-secret-for-the-tests-0123456789';

const RULES = [
  { Match: '/kept/**', Subscribe: 'anyone', Publish: 'anyone', History__Count: 20_000 },
  { Match: '/brief/*', Subscribe: 'anyone', Publish: 'anyone', History__Count: 2 },
  { Match: '/plain/**', Subscribe: 'anyone', Publish: 'anyone' },
  { Match: '/rooms/*', Subscribe: 'users', Publish: 'users', Presence: true, History__Count: 100 },
  { Match: '/backend/*', History__Count: 100 },
];

/** The options that make a client in Node use each transport. */
export const TRANSPORTS = { websocket: { WebSocket }, 'long-polling': { WebSocket: Unavailable } };

function Unavailable() {
  throw new Error('No WebSocket');
}

/** With a `backend`, the server forwards the method `add` to it. */
export function startServer({ rules = RULES, backend, settings, flags = [] } = {}) {
  const rpc = backend && {
    Rpc__Url: backend.origin,
    Rpc__Secret: `whsec_${btoa('x'.repeat(32))}`,
    Rpc__Methods__0__Name: 'add',
    Rpc__Methods__0__Allow: 'anyone',
  };
  const channels = rules.flatMap((rule, index) => Object.entries(rule).map(([key, value]) => [`Channels__${index}__${key}`, value]));
  return Server.start({
    settings: { ...Object.fromEntries(channels), ...rpc, Webhooks__LeaveGrace: 3, ...settings },
    flags: ['--api-key', API_KEY, '--token-secret', TOKEN_SECRET, ...flags],
  });
}

/** Serves HTTP on loopback until the test or suite ends. */
export async function serve(test, handler) {
  const http = createServer(handler);
  await once(http.listen(0, '127.0.0.1'), 'listening');
  test.after(() => http.close().closeAllConnections());
  return { http, port: http.address().port, origin: `http://127.0.0.1:${http.address().port}` };
}

/** The real Faye server. Its sessions have timers, which would keep the process alive if it were not closed. */
export async function startFaye(test) {
  const { http, port, origin } = await serve(test);
  const adapter = new faye.NodeAdapter({ mount: '/faye', timeout: 2 });
  adapter.attach(http);
  test.after(() => adapter.close());
  return { adapter, port, url: `${origin}/faye` };
}

/** A client that retries quickly and ends with the test. */
export function clientOf(test, { url }, options) {
  const client = new Client(url, { retry: 0.02, ...options });
  test.after(() => client.disconnect());
  return client;
}

/** The first argument of each such event from now on. */
export function record(emitter, type) {
  const seen = [];
  emitter.on(type, (value) => seen.push(value));
  return seen;
}

export function tokenFor(sub, seconds = 600) {
  const iat = Math.floor(Date.now() / 1000);
  const signed = [{ alg: 'HS256', typ: 'JWT' }, { sub, info: { name: sub }, iat, exp: iat + seconds }]
    .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
    .join('.');
  return `${signed}.${createHmac('sha256', TOKEN_SECRET).update(signed).digest('base64url')}`;
}

/** Posts to the control API, or to Bayeux as the backend. */
export async function asBackend(server, path, body = {}) {
  const response = await fetch(`http://127.0.0.1:${server.port}${path}`, {
    method: 'POST',
    headers: { Authorization: `Bearer ${API_KEY}`, 'Content-Type': 'application/json' },
    body: JSON.stringify(body),
  });
  const text = await response.text();
  if (!response.ok || text.includes('"successful":false')) throw new Error(`${path}: ${text}`);
}

export const numbers = (count) => Array.from({ length: count }, (_, index) => index);
