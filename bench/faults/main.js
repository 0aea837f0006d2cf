import { execFileSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { checkReturns } from './checker.js';
import { KINDS } from './faults.js';
import { DOTNET_PROJECT } from './libraries.js';
import { SET_UPS } from './redis-pair.js';
import { tableOf, totalsOf } from './report.js';
import { runFaults } from './run.js';
import { SABOTAGED } from './sabotage.js';

const USAGE = `Usage: bench/faults/run EXECUTABLE [--messages 1000000] [--wait-for-replicas 0|1] [--redis ${SET_UPS}]
  [--faults KIND,...] [--batch 100] [--seed NUMBER] [--record FILE] [--sabotage] [--no-build]

Starts three nodes and a replicated Redis on loopback, and breaks them in every way under traffic. Exits with 1 unless
each subscriber got every acknowledged message once and in order or was told of a real gap, and presence ends right.
With --sabotage, it exits with 1 unless every check fires. A batch is at most 1000. The kinds of fault are:
${KINDS.join(', ')}`;

const MOST_SHOWN = 30;

function readArguments() {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      messages: { type: 'string', default: '1000000' },
      'wait-for-replicas': { type: 'string', default: '0' },
      redis: { type: 'string', default: SET_UPS.join() },
      faults: { type: 'string', default: KINDS.join() },
      batch: { type: 'string', default: '100' },
      seed: { type: 'string', default: String(randomInt(1, 2 ** 31)) },
      record: { type: 'string' },
      sabotage: { type: 'boolean', default: false },
      'no-build': { type: 'boolean', default: false },
    },
  });
  const [seed, messages, largestBatch] = [values.seed, values.messages, values.batch].map(Number);
  const [setUps, kinds] = [/** @type {typeof SET_UPS[number][]} */ (values.redis.split(',')), values.faults.split(',')];
  const isValid = positionals.length === 1
    && [seed, messages, largestBatch].every((number) => Number.isInteger(number) && number > 0)
    && largestBatch <= 1000
    && ['0', '1'].includes(values['wait-for-replicas'])
    && setUps.every((setUp) => SET_UPS.includes(setUp))
    && kinds.every((kind) => KINDS.includes(kind));
  if (!isValid) throw new Error(USAGE);

  const waitsForReplica = values['wait-for-replicas'] === '1';
  return {
    plan: { executable: positionals[0], seed, kinds, largestBatch, waitsForReplica, isSabotaged: values.sabotage, say: console.log },
    messages,
    setUps: values.sabotage ? setUps.slice(0, 1) : setUps,
    builds: !values['no-build'],
    recordFile: values.record,
  };
}

/**
 * @param {import('./run.js').Outcome} outcome
 * @param {boolean} isSabotaged
 */
function problemsOf({ errors, violations, unproven, record }, isSabotaged) {
  const found = [...violations, ...checkReturns(record.outages)];
  const problems = [...errors, ...unproven];
  if (!isSabotaged) return [...problems, ...found.map(({ kind, detail }) => `${kind}: ${detail}`)];

  for (const kind of SABOTAGED) {
    const first = found.find((violation) => violation.kind === kind);
    if (first) console.log(`Caught ${kind}: ${first.detail}`);
    else problems.push(`The sabotage caused no finding of "${kind}".`);
  }
  return problems;
}

try {
  const { plan, messages, setUps, builds, recordFile } = readArguments();
  if (builds) execFileSync('dotnet', ['build', DOTNET_PROJECT, '-c', 'Release', '--nologo', '--verbosity', 'quiet'], { stdio: 'inherit' });

  const outcomes = [];
  for (const setUp of setUps) {
    console.log(`\nRedis by ${setUp}, redis.waitForReplicas ${Number(plan.waitsForReplica)}, seed ${plan.seed}`);
    const outcome = await runFaults({ ...plan, setUp, messages: messages / setUps.length });
    outcomes.push(outcome);
    if (!plan.isSabotaged) console.log(`\n${tableOf(outcome)}`);
  }
  if (recordFile) writeFileSync(recordFile, JSON.stringify(outcomes.map(({ record }) => record)));

  console.log(`\n${totalsOf(outcomes)}\n`);
  const problems = outcomes.flatMap((outcome) => problemsOf(outcome, plan.isSabotaged));
  for (const problem of problems.slice(0, MOST_SHOWN)) console.log(problem);
  const verdict = problems.length ? `FAILED with ${problems.length} problems` : 'Passed';
  console.log(`${verdict} in ${Math.round(performance.now() / 1000)} s. Seed ${plan.seed}`);
  process.exitCode = problems.length ? 1 : 0;
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
}
