import { parseArgs } from 'node:util';
import { Contender } from './burst.js';
import { commandsPerPublish } from './commands.js';
import { installTools, Rig } from './rig.js';

const USAGE = `Usage: bench/cluster EXECUTABLE [--runs 5] [--warm-up 3]

Measures, on loopback, the CPU time of a delivery that crosses Redis, and Redis's commands for each publish. Exits with 1
if a target is missed.`;

const MOST_OF_ONE_NODE = 1.5;
const MOST_OF_FAYE = 0.1;
const AUDIENCES = [1, 100, 1000];

// Room for the commands that nodes send by the clock. One command more for each publish would be far beyond it.
const MOST_COMMANDS_APART = 0.2;

function readArguments() {
  const options = /** @type {const} */ ({ runs: { type: 'string', default: '5' }, 'warm-up': { type: 'string', default: '3' } });
  const { values, positionals } = parseArgs({ allowPositionals: true, options });
  const [runs, warmUp] = [values.runs, values['warm-up']].map(Number);
  if (positionals.length !== 1 || ![runs, warmUp].every((count) => Number.isInteger(count) && count > 0)) throw new Error(USAGE);
  return { executable: positionals[0], runs, warmUp };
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
 * @param {Rig} rig
 * @param {{ runs: number, warmUp: number }} plan
 */
async function measureCpu(rig, { runs, warmUp }) {
  const [ours, fayes] = [await rig.redis(), await rig.redis()];
  const contenders = [
    new Contender('Belfry, one node', [await rig.belfry()]),
    new Contender('Belfry, two nodes and Redis', [await rig.belfry(ours), await rig.belfry(ours)], ours),
    new Contender('Faye, two processes and Redis', [await rig.faye(fayes), await rig.faye(fayes)], fayes),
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

/** @param {Rig} rig */
async function countCommands(rig) {
  const redis = await rig.redis();
  const nodes = [await rig.belfry(redis), await rig.belfry(redis)];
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

try {
  const { executable, ...plan } = readArguments();
  installTools();
  const rig = new Rig(executable);
  await measureCpu(rig, plan).finally(() => rig.close());
  await countCommands(rig).finally(() => rig.close());
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
}
