import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { Daemon, freePort } from '../../tests/clients/support/daemon.js';
import { Redis } from '../../tests/clients/support/redis.js';
import { cpuSeconds, residentMegabytes } from '../../tests/clients/support/usage.js';
import { Bots } from './bots.js';
import { checkTranscripts } from './transcripts.js';

const USAGE = `Usage: bench/tutoring/run EXECUTABLE [--students 1000] [--teachers 10] [--messages 50] [--redis]

Starts apps/tutoring on loopback, drives it with stock Faye clients, checks every transcript, and prints the CPU time that
the server used. With --redis there are two instances and a Redis. Exits with 1 unless every student was served.`;

function readArguments() {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      students: { type: 'string', default: '1000' },
      teachers: { type: 'string', default: '10' },
      messages: { type: 'string', default: '50' },
      redis: { type: 'boolean', default: false },
    },
  });
  const load = { students: Number(values.students), teachers: Number(values.teachers), messages: Number(values.messages) };
  if (positionals.length !== 1 || !Object.values(load).every((count) => Number.isInteger(count) && count > 0)) throw new Error(USAGE);
  return { executable: positionals[0], load, usesRedis: values.redis };
}

/** @param {string} executable @param {string[]} flags */
async function startServer(executable, flags) {
  const port = await freePort();
  const origin = `http://127.0.0.1:${port}`;
  return { origin, process: await Daemon.start([executable, '--open', '--urls', origin, ...flags], port) };
}

/** @param {Awaited<ReturnType<typeof startServer>>[]} servers @param {Redis | undefined} redis @param {import('./bots.js').Load} load */
async function measure(servers, redis, load) {
  const sum = (/** @type {(pid: number) => number} */ read) => servers.reduce((total, server) => total + read(server.process.pid), 0);
  const [atStart, began] = [sum(cpuSeconds), performance.now()];
  const bots = new Bots(servers.map(({ origin }) => `${origin}/faye`), load);
  await bots.run();
  const [cpu, seconds, lines] = [sum(cpuSeconds), (performance.now() - began) / 1000, 2 * bots.answers];

  console.log(`Served       ${bots.served} of ${load.students} students in ${seconds.toFixed(1)} s`);
  console.log(`Traffic      ${lines} lines, ${bots.claims} claims, ${bots.statuses} statuses`);
  console.log(`Server CPU   ${cpu.toFixed(2)} s (${atStart.toFixed(2)} s to start), ${(1e6 * cpu / lines).toFixed(1)} µs a line`);
  if (redis) console.log(`Redis CPU    ${cpuSeconds(redis.pid).toFixed(2)} s`);
  console.log(`Memory       ${sum(residentMegabytes).toFixed(0)} MB at the end`);

  assert.equal(bots.served, load.students, 'The run ended before everyone was served');
  await checkTranscripts(servers[0].origin, load);
  // The run's own Redis does not persist, which each start points out.
  servers.forEach((server) => assert.doesNotMatch(server.process.output, /\b(warn|fail|crit): (?!Belfry\.Redis\.RedisChecks)/));
  console.log(`Transcripts  all ${load.students} are right`);
}

try {
  const { executable, load, usesRedis } = readArguments();
  // Under the working directory, so that it is on the disk that is meant to be measured.
  const data = mkdtempSync('belfry-bench-');
  const redis = usesRedis ? await Redis.start() : undefined;
  try {
    const instances = redis ? [['--redis', redis.address], ['--redis', redis.address]] : [['--data', data]];
    await measure(await Promise.all(instances.map((flags) => startServer(executable, flags))), redis, load);
  } finally {
    await redis?.close();
    rmSync(data, { recursive: true, force: true });
  }
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
}

// This also ends the servers, and Faye clients that would go on reconnecting.
process.exit();
