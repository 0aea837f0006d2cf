import { randomInt } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { runFaults } from './run.js';

const USAGE = `Usage: bench/faults/run EXECUTABLE [--seed NUMBER] [--rounds 20] [--no-recovery] [--record FILE]

Starts three nodes and a replicated Redis on loopback, and breaks them in every way under traffic. Exits with 1 unless
each subscriber got every acknowledged message once and in order or was told of a real gap, and presence ends right.`;

const MOST_SHOWN = 30;

function readArguments() {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      seed: { type: 'string', default: String(randomInt(1, 2 ** 31)) },
      rounds: { type: 'string', default: '20' },
      'no-recovery': { type: 'boolean', default: false },
      record: { type: 'string' },
    },
  });
  const [seed, rounds] = [values.seed, values.rounds].map(Number);
  if (positionals.length !== 1 || ![seed, rounds].every((number) => Number.isInteger(number) && number > 0)) throw new Error(USAGE);
  return { executable: positionals[0], seed, rounds, recovers: !values['no-recovery'], recordFile: values.record };
}

try {
  const { recordFile, ...plan } = readArguments();
  console.log(`Seed ${plan.seed}`);
  const { violations, controlLosses, errors, record } = await runFaults({ ...plan, say: console.log });
  if (recordFile) writeFileSync(recordFile, JSON.stringify(record));

  const problems = [...errors, ...violations.map(({ kind, detail }) => `${kind}: ${detail}`)];
  if (!controlLosses.length) problems.unshift('The checker found no loss among the subscribers that never resume, so it proves nothing.');
  for (const problem of problems.slice(0, MOST_SHOWN)) console.log(problem);
  console.log(`The control, with recovery off, showed ${controlLosses.length} losses.`);
  console.log(problems.length ? `FAILED with ${problems.length} problems. Seed ${plan.seed}` : `Passed. Seed ${plan.seed}`);
  process.exitCode = problems.length ? 1 : 0;
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
}
