import { setTimeout as delay } from 'node:timers/promises';
import { NODES } from './cluster.js';

/**
 * @typedef {import('../rig/chance.js').Chance} Chance
 * @typedef {import('./cluster.js').Cluster} Cluster
 *
 * @typedef {object} Fault
 * @property {string} kind
 * @property {'node' | 'link' | 'redis'} target
 * @property {string} description
 * @property {(cluster: Cluster) => Promise<import('./checker.js').Risk | void>} inflict Repairs it too, and gives what may be lost.
 */

/** @type {Record<string, (chance: Chance) => Omit<Fault, 'kind'>>} */
const FAULTS = {
  kill: (chance) => endNode('kill', chance.pick(NODES)),
  stop: (chance) => endNode('stop', chance.pick(NODES)),
  reset: (chance) => cutLink('reset', chance.pick(NODES), chance.between(200, 1500)),
  // At times longer than a lease and a grace, so that the others clear up after a node that then comes back.
  silence: (chance) => cutLink('silence', chance.pick(NODES), chance.between(500, 3500)),

  'clean-restart': ofRedis('restart Redis with every write on disk', ({ redis }, ms) => redis.restartCleanly(ms)),
  'empty-restart': ofRedis('restart Redis empty', ({ redis }, ms) => redis.restart('empty', ms)),
  'snapshot-restart': ofRedis('restart Redis from an old snapshot', ({ redis }, ms) => redis.restart('snapshot', ms)),

  'planned-failover': ofRedis('fail Redis over while the master is up', async ({ redis, waitsForReplica }, ms) => {
    const risk = await redis.handOver(ms);
    return waitsForReplica ? undefined : risk;
  }),
  'unplanned-failover': ofRedis('kill Redis, and promote a replica that lags', async ({ redis, waitsForReplica }, ms) => {
    const risk = await redis.failOver(ms);
    // There may still be a gap, over messages that were delivered and never acknowledged.
    return waitsForReplica ? { ...risk, acknowledgedAfter: Infinity } : risk;
  }),
};

export const KINDS = Object.keys(FAULTS);

/**
 * One fault of each of the kinds, in a random order.
 * @param {string[]} kinds
 * @param {Chance} chance
 * @returns {Fault[]}
 */
export function drawFaults(kinds, chance) {
  return chance.shuffle(kinds.map((kind) => ({ kind, ...FAULTS[kind](chance) })));
}

/**
 * @param {string} description
 * @param {(cluster: Cluster, ms: number) => ReturnType<Fault['inflict']>} inflict
 * @returns {(chance: Chance) => Omit<Fault, 'kind'>}
 */
function ofRedis(description, inflict) {
  return (chance) => {
    const ms = chance.between(100, 400);
    return { target: 'redis', description, inflict: (cluster) => inflict(cluster, ms) };
  };
}

/**
 * @param {'kill' | 'stop'} how
 * @param {number} index
 * @returns {Omit<Fault, 'kind'>}
 */
function endNode(how, index) {
  return {
    target: 'node',
    description: `${how} node ${index} and start it again`,
    async inflict(cluster) {
      await cluster.nodes[index][how]();
      await cluster.revive(index);
    },
  };
}

/**
 * @param {'reset' | 'silence'} how
 * @param {number} index
 * @param {number} forMs
 * @returns {Omit<Fault, 'kind'>}
 */
function cutLink(how, index, forMs) {
  return {
    target: 'link',
    description: `${how} the link of node ${index} for ${forMs} ms`,
    async inflict({ links }) {
      links[index][how]();
      await delay(forMs);
      links[index].restore();
    },
  };
}
