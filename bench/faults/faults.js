import { setTimeout as delay } from 'node:timers/promises';
import { NODES } from './cluster.js';

/**
 * @typedef {object} Fault
 * @property {'node' | 'link' | 'redis'} target
 * @property {string} name
 * @property {(cluster: import('./cluster.js').Cluster) => Promise<void>} inflict Repairs it too.
 */

/**
 * One fault of every kind, in a random order.
 * @param {import('../rig/chance.js').Chance} chance
 * @returns {Fault[]}
 */
export function drawFaults(chance) {
  const [lostMs, lagMs] = [chance.between(100, 400), chance.between(100, 400)];
  const from = chance.pick(/** @type {const} */ (['empty', 'snapshot']));
  return chance.shuffle([
    endNode('kill', chance.pick(NODES)),
    endNode('stop', chance.pick(NODES)),
    cutLink('reset', chance.pick(NODES), chance.between(200, 1500)),
    // At times longer than a lease and a grace, so that the others clear up after a node that then comes back.
    cutLink('silence', chance.pick(NODES), chance.between(500, 3500)),
    { target: 'redis', name: `restart Redis (${from})`, inflict: ({ redis }) => redis.restart(from, lostMs) },
    { target: 'redis', name: `fail Redis over to a replica ${lagMs} ms behind`, inflict: ({ redis }) => redis.failOver(lagMs) },
  ]);
}

/**
 * @param {'kill' | 'stop'} how
 * @param {number} index
 * @returns {Fault}
 */
function endNode(how, index) {
  return {
    target: 'node',
    name: `${how} node ${index} and start it again`,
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
 * @returns {Fault}
 */
function cutLink(how, index, forMs) {
  return {
    target: 'link',
    name: `${how} the link of node ${index} for ${forMs} ms`,
    async inflict({ links }) {
      links[index][how]();
      await delay(forMs);
      links[index].restore();
    },
  };
}
