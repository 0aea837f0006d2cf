import { randomInt } from 'node:crypto';
import { parseArgs } from 'node:util';
import { CARRIERS } from '../../tests/clients/support/server.js';
import { soak } from './run.js';
import { SABOTAGED } from './sabotage.js';

const USAGE = `Usage: bench/soak/run EXECUTABLE [--seconds 600] [--transport auto|portable] [--seed NUMBER] [--sabotage]

Starts the server on loopback and keeps every door busy, with churn, for at least 8 seconds. Exits with 1 if memory or
descriptors climb, or if anything is lost, repeated or reordered. With --sabotage, clients cause each of those five, and
it exits with 1 unless just those are found.`;

const MOST_SHOWN = 30;

function readArguments() {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      seconds: { type: 'string', default: '600' },
      transport: { type: 'string', default: 'auto' },
      seed: { type: 'string', default: String(randomInt(1, 2 ** 31)) },
      sabotage: { type: 'boolean', default: false },
    },
  });
  const [seconds, seed] = [values.seconds, values.seed].map(Number);
  if (positionals.length !== 1 || !CARRIERS.includes(values.transport) || ![seconds, seed].every(Number.isInteger) || seconds < 8) {
    throw new Error(USAGE);
  }
  return { executable: positionals[0], carrier: values.transport, seconds, seed, sabotage: values.sabotage };
}

try {
  const plan = readArguments();
  console.log(`Seed ${plan.seed}`);
  const problems = await soak(plan);
  for (const { kind, detail } of problems.slice(0, MOST_SHOWN)) console.log(`${kind}: ${detail}`);

  const expected = plan.sabotage ? SABOTAGED : [];
  const missed = expected.filter((kind) => !problems.some((problem) => problem.kind === kind));
  const unexpected = problems.filter(({ kind }) => !expected.includes(kind));
  if (missed.length) console.log(`The sabotage was not noticed as: ${missed.join(', ')}`);
  const hasPassed = !missed.length && !unexpected.length;
  console.log(`${hasPassed ? 'Passed' : 'FAILED'}. Seed ${plan.seed}`);
  process.exit(hasPassed ? 0 : 1);
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exit(1);
}
