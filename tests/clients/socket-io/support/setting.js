// The server, the backend and the traffic that the Socket.IO tests share.
import assert from 'node:assert/strict';
import { randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect, createServer as createTcpServer } from 'node:net';
import { json } from 'node:stream/consumers';
import { Server } from '../../support/server.js';
import { signToken } from '../../support/tokens.js';
import { until } from '../../support/until.js';

const [API_KEY, TOKEN_SECRET] = [1, 2].map(() => randomBytes(32).toString('hex'));
const SIGNING_SECRET = `whsec_${randomBytes(24).toString('base64')}`;
const RULES = [
  { match: '/open/**', subscribe: 'anyone', publish: 'anyone' },
  { match: '/latest/*', subscribe: 'anyone', publish: 'anyone', whenSlow: 'keepLatest' },
  { match: '/members/*', subscribe: 'users', publish: 'users', presence: true },
];

export const upTo = (count) => Array.from({ length: count }, (_, index) => index + 1);

export const newChannel = (prefix = '/open') => `${prefix}/${randomUUID()}`;

export const tokenOf = (user, claims) => signToken({ sub: user, exp: Date.now() / 1000 + 600, ...claims }, TOKEN_SECRET);

/** Takes the webhooks, and handles the namespace `/app`: it counts each client's events, and acks and echoes their arguments. */
export async function startBackend() {
  const webhooks = [];
  const listener = createServer(async (request, response) => {
    const { events = [], type, state = 0, args } = await json(request);
    webhooks.push(...events);
    response.end(JSON.stringify(type === 'event' ? { state: state + 1, emit: [{ event: 'echo', args }], ack: [state + 1, ...args] } : {}));
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${listener.address().port}/`;
  return {
    webhooks,
    settings: { SocketIo__Backend__Url: url, SocketIo__Backend__Secret: SIGNING_SECRET, SocketIo__Backend__Namespaces: '/app' },
    webhookSettings: { Webhooks__Url: url, Webhooks__Secret: SIGNING_SECRET },
    close: () => listener.close().closeAllConnections(),
  };
}

/** @param {import('../../support/server.js').ServerOptions} [options] */
export const startServer = (options = {}) =>
  Server.start({ ...options, settings: { ApiKey: API_KEY, Tokens__Secret: TOKEN_SECRET, Channels: JSON.stringify(RULES), ...options.settings } });

/** Calls the control API: with a GET, unless there is a body. */
export async function control(server, path, body) {
  const response = await fetch(`http://127.0.0.1:${server.port}/control/${path}`, {
    method: body ? 'POST' : 'GET',
    headers: { Authorization: `Bearer ${API_KEY}`, 'Content-Type': 'application/json' },
    body: body && JSON.stringify(body),
  });
  const text = await response.text();
  assert.ok(response.ok, text);
  return text && JSON.parse(text);
}

export async function publish(server, channel, ...values) {
  for (const data of values) assert.equal((await server.post({ channel, data })).successful, true);
}

/** Publishes 1, 2, 3 and so on, from before the action until after it. Gives how many. */
export async function countDuring(action, send) {
  let [count, isDone] = [0, false];
  const sendSome = () => send(upTo(4).map(() => ++count));
  await sendSome();
  const sending = async () => {
    while (!isDone) await sendSome();
  };
  await Promise.all([action().finally(() => (isDone = true)), sending()]);
  await sendSome();
  return count;
}

/** Asserts that nothing is lost, repeated or reordered in either direction during the action, and that the client stays connected. */
export async function assertSteadyDuring(action, peer, server) {
  const [up, down] = [newChannel(), newChannel()];
  await Promise.all([peer.subscribe(up), peer.subscribe(down)]);
  let sentUp;
  const sentDown = await countDuring(
    async () => (sentUp = await countDuring(action, (numbers) => peer.publish(up, ...numbers))),
    (numbers) => publish(server, down, ...numbers),
  );
  assert.deepEqual(await peer.hears(up, sentUp), upTo(sentUp));
  assert.deepEqual(await peer.hears(down, sentDown), upTo(sentDown));
  assert.deepEqual(peer.all('disconnect'), []);
}

/** A port whose connections reach the server only once `open` is called, so that a test chooses the moment of an upgrade. */
export async function startGate(test, server) {
  const waiting = [];
  const listener = createTcpServer({ noDelay: true }, (client) => waiting.push(client.on('error', () => client.destroy())));
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  test.after(() => {
    listener.close();
    waiting.forEach((client) => client.destroy());
  });
  return {
    port: listener.address().port,
    async open() {
      const client = await until('a socket', () => waiting[0]);
      const upstream = connect({ host: '127.0.0.1', port: server.port, noDelay: true }).on('error', () => client.destroy());
      client.on('close', () => upstream.destroy()).pipe(upstream).pipe(client);
    },
  };
}
