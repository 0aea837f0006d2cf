import { parseArgs } from 'node:util';
import { CARRIERS, Server } from '../../tests/clients/support/server.js';
import { until } from '../../tests/clients/support/until.js';
import { openDescriptors, residentMegabytes } from '../../tests/clients/support/usage.js';
import { round } from '../rig/round.js';

const USAGE = `Usage: bench/churn/run EXECUTABLE [--transport auto|portable] [--connections 100000] [--rounds 10] [--warm-up 3]

Starts the server on loopback and has connections come and go, politely and rudely, in rounds. Exits with 1 unless
memory and descriptors end level with what they were after the warm-up rounds, which are extra and of the same size.`;

// The collector keeps a varying amount of freed memory, and the runtime opens its own libraries as it first needs them.
const MEMORY_SLACK = 0.1;
const DESCRIPTOR_SLACK = 4;

const SETTINGS = { Bayeux__Timeout: 2, WebSocket__PingInterval: 2, WebSocket__PingTimeout: 2 };

function readArguments() {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      transport: { type: 'string', default: 'auto' },
      connections: { type: 'string', default: '100000' },
      rounds: { type: 'string', default: '10' },
      'warm-up': { type: 'string', default: '3' },
    },
  });
  const counts = [values.connections, values.rounds, values['warm-up']].map(Number);
  if (positionals.length !== 1 || !CARRIERS.includes(values.transport) || !counts.every((count) => Number.isInteger(count) && count > 0)) {
    throw new Error(USAGE);
  }
  const [connections, rounds, warmUp] = counts;
  return { executable: positionals[0], carrier: values.transport, size: Math.ceil(connections / rounds), rounds, warmUp };
}

/**
 * Prints a row of the table, and returns its readings.
 * @param {Server} server
 * @param {string} stage
 * @param {number} connections
 */
function report(server, stage, connections) {
  const [megabytes, descriptors] = [residentMegabytes(server.pid), openDescriptors(server.pid)];
  printRow(stage, connections, megabytes.toFixed(1), descriptors);
  return { megabytes, descriptors };
}

/**
 * @param {string} stage
 * @param {(string | number)[]} cells
 */
function printRow(stage, ...cells) {
  console.log(stage.padEnd(12) + cells.map((cell) => String(cell).padStart(13)).join(''));
}

/**
 * @param {Server} server
 * @param {{ size: number, rounds: number, warmUp: number }} plan
 * @returns {Promise<boolean>} Whether both memory and descriptors came back to level.
 */
async function churn(server, { size, rounds, warmUp }) {
  printRow('', 'connections', 'RSS in MB', 'descriptors');
  let level = report(server, 'start', 0);
  for (let done = 1; done <= warmUp; done++) {
    await round(server, size);
    level = report(server, `warm-up ${done}`, done * size);
  }

  let last = level;
  for (let done = 1; done <= rounds; done++) {
    await round(server, size);
    // Closes may still be on their way. If they never come, the verdict below says so.
    await until('descriptors', () => openDescriptors(server.pid) <= last.descriptors + DESCRIPTOR_SLACK).catch(() => {});
    last = report(server, `round ${done}`, done * size);
  }

  const memoryIsLevel = last.megabytes <= level.megabytes * (1 + MEMORY_SLACK);
  const descriptorsAreLevel = last.descriptors <= level.descriptors + DESCRIPTOR_SLACK;
  console.log(`\nMemory is ${memoryIsLevel ? 'level' : 'NOT level'}: ${level.megabytes.toFixed(1)} MB, then ${last.megabytes.toFixed(1)} MB.`);
  console.log(`Descriptors are ${descriptorsAreLevel ? 'level' : 'NOT level'}: ${level.descriptors}, then ${last.descriptors}.`);
  return memoryIsLevel && descriptorsAreLevel;
}

/** @param {unknown} error */
function complain(error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
}

try {
  const { executable, carrier, ...plan } = readArguments();
  const server = await Server.start({ executable, carrier, settings: SETTINGS });
  try {
    if (!(await churn(server, plan))) process.exitCode = 1;
  } catch (error) {
    // Said now, because the stop throws too if the server has died.
    complain(error);
  }
  await server.stop();
} catch (error) {
  complain(error);
}
