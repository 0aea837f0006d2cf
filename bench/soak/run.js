import { setTimeout as delay } from 'node:timers/promises';
import { until } from '../../tests/clients/support/until.js';
import { openDescriptors, residentMegabytes } from '../../tests/clients/support/usage.js';
import { Chance } from '../rig/chance.js';
import { median } from '../rig/median.js';
import { round } from '../rig/round.js';
import { Target } from '../rig/target.js';
import { VISITS } from '../rig/visits.js';
import { Backend, startCalls } from './calls.js';
import { judgeLevel } from './level.js';
import { startMessages } from './messages.js';
import { startPresence, TOKEN_SECRET } from './presence.js';
import { startSabotage } from './sabotage.js';
import { SocketIoVisitors } from './socketio-visits.js';
import { Stage } from './stage.js';

const VISITS_A_ROUND = 600;
const READINGS_A_ROW = 30;
const SETTLING_MS = 60_000;
const OPEN = { subscribe: 'anyone', publish: 'anyone' };

// Short timeouts, so that what is abandoned expires many times over within the run.
const CONFIGURATION = {
  tokens: { secret: TOKEN_SECRET },
  bayeux: { timeout: 6 },
  webSocket: { pingInterval: 5 },
  socketIo: { recovery: 5 },
  webhooks: { leaveGrace: 1 },
  channels: [
    { match: '/kept/**', ...OPEN, history: { count: 1000 } },
    { match: '/rooms/*', subscribe: 'users', presence: true },
    { match: '/live/**', ...OPEN },
    { match: '/churn/**', ...OPEN },
  ],
};

/**
 * @param {{ executable: string, carrier: string, seconds: number, seed: number, sabotage: boolean }} plan
 * @returns {Promise<import('./ledger.js').Problem[]>}
 */
export async function soak({ seconds, seed, sabotage, ...program }) {
  const backend = new Backend();
  const rpc = { url: await backend.listen(), secret: 'unchecked', methods: [{ name: 'double', allow: 'anyone' }] };
  const target = await Target.start(program, { ...CONFIGURATION, rpc });
  const stage = new Stage(target, new Chance(seed));
  try {
    await startMessages(stage);
    await startCalls(stage, backend);
    await startPresence(stage);
    if (sabotage) await startSabotage(stage);
    startVisits(stage);
    await watch(stage, seconds);
  } catch (error) {
    stage.fail('the run', error);
  }

  await settle(stage);
  await target.server.stop().catch((error) => stage.fail('the server', error));
  console.log(Object.entries(stage.totals).map(([what, count]) => `${count.toLocaleString('en')} ${what}`).join(', '));
  return stage.problems;
}

/** @param {Stage} stage */
function startVisits(stage) {
  const { server, port } = stage.target;
  const socketIo = new SocketIoVisitors();
  stage.repeat('churn', 0, async () => {
    await round(server, VISITS_A_ROUND, { ...VISITS, ...socketIo.visits });
    stage.tally('visits', VISITS_A_ROUND);
    stage.tally('abandoned connections found forgotten', await socketIo.checkForgotten(port));
  });
}

/**
 * Reads the server's memory and descriptors each second, and judges them at the end.
 * @param {Stage} stage
 * @param {number} seconds
 */
async function watch(stage, seconds) {
  const { pid } = stage.target.server;
  const printRow = (/** @type {unknown[]} */ ...cells) => console.log(cells.map((cell) => String(cell).padStart(13)).join(''));
  printRow('seconds', 'deliveries', 'RSS in MB', 'descriptors');

  /** @type {import('./level.js').Reading[]} */
  const readings = [];
  for (const start = performance.now(); readings.length < seconds; ) {
    await delay(Math.max(0, start + 1000 * (readings.length + 1) - performance.now()));
    if (!stage.isRunning) return;
    if (readings.push({ megabytes: residentMegabytes(pid), descriptors: openDescriptors(pid) }) % READINGS_A_ROW) continue;
    const row = readings.slice(-READINGS_A_ROW);
    const [megabytes, descriptors] = [median(row.map((one) => one.megabytes)), median(row.map((one) => one.descriptors))];
    printRow(readings.length, stage.totals.deliveries, megabytes.toFixed(1), descriptors);
  }

  const { summary, problems } = judgeLevel(readings);
  console.log(summary);
  stage.problems.push(...problems);
}

/**
 * Lets the readers catch up and closes the books. Then everyone goes, and the server must forget them all.
 * @param {Stage} stage
 */
async function settle(stage) {
  const { target, books, problems } = stage;
  await stage.stopActors();

  // What does not come in time is reported as lost.
  await until('the readers', () => books.every(({ ledger, sent }) => ledger.hasReached(sent)), SETTLING_MS).catch(() => {});
  stage.cutAll();
  problems.push(...books.flatMap(({ ledger, sent }) => ledger.problems(sent)));

  for (const list of ['connections', 'channels']) {
    const isEmpty = async () => (await target.api(`/control/${list}?limit=1`))[list].length === 0 || delay(500, false);
    await until(`the server to list no ${list}`, isEmpty, SETTLING_MS).catch((error) => stage.fail('the end', error));
  }
}
