import { setTimeout as delay } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { Redis } from '../../tests/clients/support/redis.js';
import { Server } from '../../tests/clients/support/server.js';
import { signToken } from '../../tests/clients/support/tokens.js';
import { until } from '../../tests/clients/support/until.js';
import { frame, UPGRADE, Wire } from '../rig/wire.js';

const USAGE = `Usage: bench/console/run EXECUTABLE [--connections 10000] [--nodes 1]

Times the console's requests, on loopback, while that many clients are connected.`;

const KEY = 'the-api-key-of-this-benchmark';
const SECRET = 'the-token-secret-of-this-benchmark-0123456789';
const OPENING_AT_ONCE = 50;
const TRIES = 21;

const REQUESTS = {
  'Charts and nodes': 'nodes',
  'A page of connections': 'connections?limit=50',
  'A search of connections': 'connections?limit=50&search=USER-77',
  'A page of channels': 'channels?limit=50',
  'A search of channels': 'channels?limit=50&search=77',
  'A page of members, all in one channel': 'members?limit=10&channel=/everyone',
};

// The clients answer no ping, so none may fall due.
const SETTINGS = {
  Channels__0__Match: '/everyone',
  Channels__0__Subscribe: 'users',
  Channels__0__Presence: true,
  Channels__1__Match: '/users/{user}',
  Channels__1__Subscribe: 'users',
  WebSocket__PingInterval: 900,
  Bayeux__Timeout: 900,
};

function readArguments() {
  const options = /** @type {const} */ ({ connections: { type: 'string', default: '10000' }, nodes: { type: 'string', default: '1' } });
  const { values, positionals } = parseArgs({ allowPositionals: true, options });
  const [connections, nodes] = [values.connections, values.nodes].map(Number);
  if (positionals.length !== 1 || ![connections, nodes].every((count) => Number.isInteger(count) && count > 0)) throw new Error(USAGE);
  return { executable: positionals[0], connections, nodes };
}

/**
 * @param {Wire} wire
 * @param {string} user
 */
async function join(wire, user) {
  await wire.connected();
  await wire.ask(UPGRADE, /\r\n\r\n/);
  const ext = { token: signToken({ sub: user }, SECRET) };
  const handshake = { channel: '/meta/handshake', version: '1.0', supportedConnectionTypes: ['websocket'], ext };
  const [, clientId] = await wire.ask(frame(handshake), /"clientId":"(\w+)"/);
  await wire.ask(frame({ channel: '/meta/subscribe', clientId, subscription: ['/everyone', `/users/${user}`] }), /meta\/subscribe/);
  await wire.send(frame({ channel: '/meta/connect', clientId, connectionType: 'websocket' }));
}

/**
 * @param {Server} server
 * @param {string} route
 */
async function time(server, route) {
  const began = performance.now();
  const request = { headers: { Authorization: `Bearer ${KEY}` }, signal: AbortSignal.timeout(30_000) };
  const response = await fetch(`http://127.0.0.1:${server.port}/console/api/${route}`, request);
  const text = await response.text();
  const milliseconds = performance.now() - began;
  const answer = JSON.parse(text);
  if (!response.ok || answer.silent?.length) throw new Error(`${route}: ${text.slice(-200)}`);
  return { milliseconds, bytes: text.length, total: answer.total };
}

const { executable, connections, nodes } = readArguments();
const redis = nodes > 1 ? await Redis.start() : undefined;
/** @type {Server[]} */
const servers = [];
/** @type {Wire[]} */
const wires = [];
try {
  const flags = ['--api-key', KEY, '--token-secret', SECRET, ...(redis ? ['--redis', redis.address] : [])];
  while (servers.length < nodes) servers.push(await Server.start({ executable, flags, settings: SETTINGS }));
  await Promise.all(Array.from({ length: OPENING_AT_ONCE }, async () => {
    for (let serial; (serial = wires.length) < connections;) {
      wires.push(new Wire(servers[serial % nodes].port, serial));
      await join(wires[serial], `user-${serial}`);
    }
  }));

  // On Redis, joins are stored more slowly than clients can connect.
  await until('every member to be stored', async () => {
    await delay(1000);
    return (await time(servers[0], 'members?limit=1&channel=/everyone')).total === connections;
  }, 300_000);

  /** @type {Record<string, object>} */
  const table = {};
  for (const [name, route] of Object.entries(REQUESTS)) {
    const tries = [];
    while (tries.length < TRIES) tries.push(await time(servers[0], route));
    const sorted = tries.map(({ milliseconds }) => Math.round(milliseconds)).sort((a, b) => a - b);
    const { bytes, total = '' } = tries[TRIES - 1];
    table[name] = { 'median ms': sorted[TRIES >> 1], 'slowest ms': sorted[TRIES - 1], bytes, matches: total };
  }

  console.table(table);
} finally {
  wires.forEach((wire) => wire.destroy());
  await Promise.all(servers.map((server) => server.crash()));
  await redis?.close();
}
