import { Chance } from '../rig/chance.js';
import { checkDeliveries } from './checker.js';
import { Cluster } from './cluster.js';
import { drawFaults } from './faults.js';
import { SETTINGS, Traffic } from './traffic.js';

/**
 * @typedef {object} Plan
 * @property {number} seed Decides the faults and the clients' choices, though not how the system schedules them.
 * @property {number} rounds Each has one fault of every kind. In every second round they overlap.
 * @property {(line: string) => void} say
 * @property {boolean} [recovers] Whether subscribers resume by position, as they do by default.
 * @property {string} [executable]
 */

/**
 * Runs a cluster through faults under traffic, and judges what its clients saw.
 * @param {Plan} plan
 */
export async function runFaults({ executable, recovers = true, ...plan }) {
  const cluster = await Cluster.of({ executable, settings: SETTINGS });
  const traffic = new Traffic(cluster.ports, new Chance(plan.seed).for('traffic'));
  /** @type {import('./checker.js').Calm[]} */
  let calms = [];
  /** @type {import('./checker.js').Violation[]} */
  let violations = [];
  /** @type {string[]} What no client or node should have met, whatever the faults. */
  const errors = [];
  const { publishers, subscribers, controls } = traffic;
  try {
    await cluster.start();
    await traffic.start(recovers);
    calms = await inflictRounds(cluster, traffic, plan);
    const [presence] = await Promise.all([traffic.settlePresence(), traffic.drain()]);
    violations = [...checkDeliveries({ publishers, subscribers, calms }), ...presence];
    plan.say(summarize(traffic));
  } catch (error) {
    errors.push(String(error));
  }

  errors.push(...(await traffic.stop()), ...(await cluster.close()));
  return {
    violations,
    controlLosses: checkDeliveries({ publishers, subscribers: controls, calms }).filter(({ kind }) => kind === 'loss'),
    errors: [...new Set(errors)],
    record: { publishers, subscribers, calms, logs: cluster.nodes.map((node) => node.output) },
  };
}

/**
 * @param {Cluster} cluster
 * @param {Traffic} traffic
 * @param {Plan} plan
 */
async function inflictRounds(cluster, traffic, { seed, rounds, say }) {
  const chance = new Chance(seed).for('faults');
  /** @type {import('./checker.js').Calm[]} */
  const calms = [];
  let first = await traffic.epochs();
  const endCalm = async () => calms.push({ first, last: await traffic.epochs() });

  /** @param {import('./faults.js').Fault[]} faults */
  async function inTurn(faults) {
    for (const { target, name, inflict } of faults) {
      await traffic.flow();
      if (target === 'redis') await endCalm();
      say(`${(performance.now() / 1000).toFixed(1).padStart(7)} s  ${name}`);
      await inflict(cluster);
      if (target === 'redis') first = await traffic.epochs();
    }
  }

  for (let round = 1; round <= rounds; round++) {
    const faults = drawFaults(chance);
    const tracks = round % 2 ? [faults] : ['node', 'link', 'redis'].map((target) => faults.filter((fault) => fault.target === target));
    // All are awaited before one's failure is thrown, or another would start a process after the clearing-up.
    for (const outcome of await Promise.allSettled(tracks.map(inTurn))) {
      if (outcome.status === 'rejected') throw outcome.reason;
    }
  }
  await traffic.flow();
  await endCalm();
  return calms;
}

/** @param {Traffic} traffic */
function summarize({ publishers, subscribers }) {
  const [sent, entries] = [publishers.flatMap(({ sent }) => sent), subscribers.flatMap(({ log }) => log)];
  const count = (/** @type {string} */ type) => entries.filter((entry) => entry.type === type).length;
  return `${sent.length} messages, ${sent.filter(({ tries }) => tries > 1).length} of them retried. `
    + `${subscribers.length} subscribers had ${count('message')} deliveries and were told of ${count('gap')} gaps.`;
}
