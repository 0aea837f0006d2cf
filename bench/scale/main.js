import { setTimeout as delay } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { cpuSeconds } from '../../tests/clients/support/usage.js';
import { Target } from '../rig/target.js';
import { Clients, LOADS } from './loads.js';

const NAMES = LOADS.map(({ name }) => name);
const USAGE = `Usage: bench/scale/run EXECUTABLE [--loads ${NAMES.join(',')}] [--runs 5]

Measures the server's CPU time for a unit of work at a usual size and at ten times that, on loopback. Exits with 1 if a
unit costs over 1.5 times as much at the larger.`;

// A cost that grew with the size would give 10. This leaves room for noise, and for outgrowing the processor's caches.
const MOST_GROWTH = 1.5;
const WARM_UPS = 2;
const PATIENCE_MS = 300_000;
const OPEN = { subscribe: 'anyone', publish: 'anyone' };

const CONFIGURATION = {
  trimMemory: false,
  channels: [{ match: '/kept/**', ...OPEN, history: { count: 1 } }, { match: '/live/**', ...OPEN }],
};

function readArguments() {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { loads: { type: 'string', default: NAMES.join(',') }, runs: { type: 'string', default: '5' } },
  });
  const [names, runs] = [values.loads.split(','), Number(values.runs)];
  if (positionals.length !== 1 || !names.every((name) => NAMES.includes(name)) || !Number.isInteger(runs) || runs < 1) throw new Error(USAGE);
  return { executable: positionals[0], loads: LOADS.filter(({ name }) => names.includes(name)), runs };
}

/**
 * Each size has a server of its own, and the two take turns.
 * @param {string} executable
 * @param {import('./loads.js').Load} load
 * @param {number} runs
 * @returns {Promise<number[]>} Microseconds a unit, at each size.
 */
async function measure(executable, load, runs) {
  const sides = [];
  for (const size of [load.usual, 10 * load.usual]) {
    // With several loops, how many messages share a send would depend on when each happens to wake.
    const target = await Target.start({ executable, settings: { EventLoops: 1 } }, CONFIGURATION);
    const clients = new Clients(target);
    sides.push({ server: target.server, clients, round: await load.prepare(clients, size), costs: /** @type {number[]} */ ([]) });
  }

  for (let run = 0; run < WARM_UPS + runs; run++) {
    for (const { server, round, costs } of sides) {
      const before = cpuSeconds(server.pid);
      const units = await round();
      costs.push(((cpuSeconds(server.pid) - before) * 1e6) / units);
    }
  }

  for (const { server, clients } of sides) {
    clients.close();
    await server.stop();
  }
  // Whatever else runs on the machine can only add to a cost.
  return sides.map(({ costs }) => Math.min(...costs.slice(WARM_UPS)));
}

/** @param {unknown[]} cells */
const printRow = (...cells) => console.log(cells.map((cell) => String(cell).padStart(15)).join(''));

try {
  const { executable, loads, runs } = readArguments();
  printRow('load', 'usual size', 'unit', 'µs at usual', 'µs at 10 x', 'growth');
  for (const load of loads) {
    const stuck = delay(PATIENCE_MS, null, { ref: false }).then(() => Promise.reject(new Error(`${load.name} has not ended in time`)));
    const [usual, large] = await Promise.race([measure(executable, load, runs), stuck]);
    const isMet = large <= usual * MOST_GROWTH;
    printRow(load.name, load.usual, load.unit, usual.toFixed(2), large.toFixed(2), (large / usual).toFixed(2), isMet ? 'met' : 'MISSED');
    if (!isMet) process.exitCode = 1;
  }
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exit(1);
}
