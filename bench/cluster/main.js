import { parseArgs } from 'node:util';
import { until } from '../../tests/clients/support/until.js';
import { Contender } from './burst.js';
import { commandsPerPublish } from './commands.js';
import { BATCH, Publisher } from './publisher.js';
import { installTools, Servers } from './servers.js';

const PARTS = { cpu: measureCpu, commands: countCommands, replicas: measureWaiting };

const USAGE = `Usage: bench/cluster/run EXECUTABLE [--parts ${Object.keys(PARTS)}] [--runs 5] [--warm-up 3]

Measures, on loopback, the CPU time of a delivery that crosses Redis, Redis's commands for each publish, and what
redis.waitForReplicas costs. Exits with 1 if a target is missed.`;

const MOST_OF_ONE_NODE = 1.5;
const MOST_OF_FAYE = 0.1;
const AUDIENCES = [1, 100, 1000];

// Room for the commands that nodes send by the clock. One command more for each publish would be far beyond it.
const MOST_COMMANDS_APART = 0.2;
const MOST_WAITS_A_BATCH = 1.2;

function readArguments() {
  const options = /** @type {const} */ ({
    parts: { type: 'string', default: Object.keys(PARTS).join() },
    runs: { type: 'string', default: '5' },
    'warm-up': { type: 'string', default: '3' },
  });
  const { values, positionals } = parseArgs({ allowPositionals: true, options });
  const [runs, warmUp] = [values.runs, values['warm-up']].map(Number);
  if (positionals.length !== 1 || ![runs, warmUp].every((count) => Number.isInteger(count) && count > 0)) throw new Error(USAGE);
  const parts = /** @type {(keyof typeof PARTS)[]} */ (values.parts.split(','));
  if (!parts.every((part) => Object.hasOwn(PARTS, part))) throw new Error(USAGE);
  return { executable: positionals[0], parts, runs, warmUp };
}

/**
 * @param {string} name
 * @param {(string | number)[]} cells
 */
function printRow(name, ...cells) {
  console.log(name.padEnd(40) + cells.map((cell) => String(cell).padStart(20)).join(''));
}

/**
 * @param {string} what
 * @param {number} figure
 * @param {number} most
 */
function judge(what, figure, most) {
  console.log(`${figure <= most ? 'Met   ' : 'MISSED'}  ${what}: ${figure.toFixed(3)}, against at most ${most}`);
  if (!(figure <= most)) process.exitCode = 1;
}

/**
 * @param {Servers} servers
 * @param {{ runs: number, warmUp: number }} plan
 */
async function measureCpu(servers, { runs, warmUp }) {
  installTools();
  const [ours, fayes] = [await servers.redis(), await servers.redis()];
  const contenders = [
    new Contender('Belfry, one node', [await servers.belfry()]),
    new Contender('Belfry, two nodes and Redis', [await servers.belfry(ours), await servers.belfry(ours)], ours),
    new Contender('Faye, two processes and Redis', [await servers.faye(fayes), await servers.faye(fayes)], fayes),
  ];

  // In turns, so that a drift in the machine's speed hits all alike.
  for (let turn = 0; turn < warmUp + runs; turn++) {
    for (const contender of contenders) await (turn < warmUp ? contender.warmUp() : contender.run());
  }

  printRow(`burst, median of ${runs}`, 'CPU µs a delivery', 'deliveries a second');
  for (const each of contenders) printRow(each.name, each.median('cpu_us_per_delivery').toFixed(3), each.median('deliveries_per_s').toFixed(0));
  const [alone, cluster, faye] = contenders.map((contender) => contender.median('cpu_us_per_delivery'));
  judge("The cluster's CPU over one node's", cluster / alone, MOST_OF_ONE_NODE);
  judge("The cluster's CPU over Faye's", cluster / faye, MOST_OF_FAYE);
}

/** @param {Servers} servers */
async function countCommands(servers) {
  const redis = await servers.redis();
  const nodes = [await servers.belfry(redis), await servers.belfry(redis)];
  // The first publishes also load the script.
  await commandsPerPublish(redis, nodes, '/load/warm-up', 1);
  const spreads = [];
  printRow('\nRedis commands a publish, to subscribers:', ...AUDIENCES);
  for (const [name, space] of [['Without history', '/load'], ['With history', '/kept']]) {
    const figures = [];
    for (const audience of AUDIENCES) figures.push(await commandsPerPublish(redis, nodes, `${space}/${audience}`, audience));
    printRow(name, ...figures.map((figure) => figure.toFixed(2)));
    spreads.push(Math.max(...figures) - Math.min(...figures));
  }
  judge('The most that the audience changes it', Math.max(...spreads), MOST_COMMANDS_APART);
}

/**
 * @param {Servers} servers
 * @param {{ runs: number, warmUp: number }} plan
 */
async function measureWaiting(servers, { runs, warmUp }) {
  const master = await servers.redis('--repl-diskless-sync-delay', '0');
  await servers.redis('--replicaof', '127.0.0.1', String(master.port));
  await until('the replica', async () => (await master.command('WAIT 1 100')) === '1');
  const publishers = [
    new Publisher(await servers.belfry(master), master),
    new Publisher(await servers.belfry(master, { Redis__WaitForReplicas: 1 }), master),
  ];

  for (let turn = 0; turn < warmUp + runs; turn++) {
    for (const publisher of publishers) await publisher.run(turn >= warmUp);
  }

  const [without, waiting] = publishers.map((publisher) => publisher.medians());
  if (!waiting.waits) throw new Error('The node with redis.waitForReplicas never asked Redis to wait.');
  console.log();
  printRow(`redis.waitForReplicas, median of ${runs}`, 0, 1, 'ratio');
  printRow('A lone publish, in µs', without.latency.toFixed(0), waiting.latency.toFixed(0), (waiting.latency / without.latency).toFixed(2));
  printRow(`Messages a second, in batches of ${BATCH}`, without.rate.toFixed(0), waiting.rate.toFixed(0), (waiting.rate / without.rate).toFixed(2));
  judge('Waits for each batch', waiting.waits, MOST_WAITS_A_BATCH);
}

try {
  const { executable, parts, ...plan } = readArguments();
  const servers = new Servers(executable);
  for (const part of parts) await PARTS[part](servers, plan).finally(() => servers.close());
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
}
