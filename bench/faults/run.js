import { Chance } from '../rig/chance.js';
import { allowForEndedNodes, checkDeliveries } from './checker.js';
import { Cluster } from './cluster.js';
import { drawFaults } from './faults.js';
import { drawSabotage } from './sabotage.js';
import { LEASE_SECONDS, Traffic } from './traffic.js';

/**
 * @typedef {object} Plan
 * @property {number} seed Decides the faults and the clients' choices, though not how the system schedules them.
 * @property {import('./redis-pair.js').SetUp} setUp
 * @property {boolean} waitsForReplica
 * @property {string[]} kinds Each round has one fault of each. In every second round they overlap.
 * @property {number} messages After the first round, faults follow each other until so many are acknowledged.
 * @property {number} largestBatch
 * @property {(line: string) => void} say
 * @property {boolean} [isSabotaged]
 * @property {string} [executable]
 *
 * @typedef {Awaited<ReturnType<typeof runFaults>>} Outcome
 */

/**
 * Runs a cluster through faults under traffic, and judges what its clients saw.
 * @param {Plan} plan
 */
export async function runFaults(plan) {
  const cluster = await Cluster.of(plan);
  const traffic = new Traffic(cluster.ports, new Chance(plan.seed).for('traffic'), plan.largestBatch);
  /** @type {import('./checker.js').Outage[]} */
  const inflicted = [];
  /** @type {import('./checker.js').Violation[]} */
  let presence = [];
  /** @type {string[]} What no client or node should have met, whatever the faults. */
  const errors = [];
  let isCutShort = true;
  const note = (/** @type {unknown} */ error) => void errors.push(String(error));
  try {
    await cluster.start(traffic.settings);
    await traffic.start();
    await inflictRounds(cluster, traffic, inflicted, plan).catch(note);
    [presence] = await Promise.all([traffic.settlePresence(), traffic.drain()]);
    isCutShort = false;
  } catch (error) {
    note(error);
  }

  errors.push(...(await traffic.stop()), ...(await cluster.close()));
  const { publishers, subscribers, controls } = traffic;
  const outages = allowForEndedNodes(inflicted, 2 * LEASE_SECONDS * 1000);
  const findings = checkDeliveries({ publishers, subscribers, outages, isCutShort });
  const hasLost = (/** @type {import('./checker.js').Subscriber} */ control) =>
    checkDeliveries({ publishers, subscribers: [control], outages }).violations.some(({ kind }) => kind === 'loss');
  return {
    findings,
    violations: [...findings.violations, ...presence],
    unproven: [
      ...controls.filter((control) => !hasLost(control)).map(({ name }) => `The checker found no loss for ${name}, which never resumes.`),
      ...(subscribers.some(({ log }) => log.recoveries) ? [] : ['No Socket.IO client recovered its session, so recovery was not checked.']),
    ],
    errors: [...new Set(errors)],
    record: { publishers, subscribers, outages, logs: cluster.nodes.map((node) => node.output) },
  };
}

/**
 * @param {Cluster} cluster
 * @param {Traffic} traffic
 * @param {import('./checker.js').Outage[]} outages Is added to.
 * @param {Plan} plan
 */
async function inflictRounds(cluster, traffic, outages, { seed, setUp, kinds, messages, isSabotaged, say }) {
  const isDone = () => outages.length >= kinds.length && traffic.acknowledged >= messages;

  /**
   * @param {import('./faults.js').Fault[]} faults
   * @param {boolean} isAlone
   */
  async function inTurn(faults, isAlone) {
    for (const { kind, target, description, inflict } of faults) {
      if (isDone() && !isSabotaged) return;
      /** @type {import('./checker.js').Outage} */
      const outage = { kind, target, isAlone, began: performance.now(), repaired: Infinity, ended: Infinity };
      outages.push(outage);
      say(`${(outage.began / 1000).toFixed(1).padStart(7)} s ${String(traffic.acknowledged).padStart(8)}  ${description}`);
      outage.risk = (await inflict(cluster)) ?? undefined;
      outage.repaired = performance.now();
      await traffic.untilNodesWork();
      outage.ended = performance.now();
      await traffic.flow();
    }
  }

  await traffic.flow();
  if (isSabotaged) return inTurn(drawSabotage(traffic), true);

  const chance = new Chance(seed).for(`faults of ${setUp}`);
  for (let round = 1; !isDone(); round++) {
    const faults = drawFaults(kinds, chance);
    const isAlone = round % 2 === 1;
    // In turn, Redis comes first, so that no node has just ended to excuse a gap.
    const byTarget = ['redis', 'link', 'node'].map((target) => faults.filter((fault) => fault.target === target));
    const tracks = isAlone ? [byTarget.flat()] : byTarget;
    // All are awaited before one's failure is thrown, or another would start a process after the clearing-up.
    for (const outcome of await Promise.allSettled(tracks.map((track) => inTurn(track, isAlone)))) {
      if (outcome.status === 'rejected') throw outcome.reason;
    }
  }
}
