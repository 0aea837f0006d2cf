// Deeds that the record does not own up to, so that each of the checks must fire.
import { setTimeout as delay } from 'node:timers/promises';
import { post } from '../rig/http.js';

/** @type {import('./checker.js').Kind[]} */
export const SABOTAGED = ['loss', 'reordering', 'repeat', 'stray', 'reused position', 'false gap', 'needless gap', 'slow return', 'ghost', 'absentee'];

/**
 * @param {import('./traffic.js').Traffic} traffic
 * @returns {import('./faults.js').Fault[]}
 */
export function drawSabotage(traffic) {
  const { channel, sentAt, acknowledgedAt } = traffic.publishers[0];
  const { log } = traffic.subscribers[0];

  /**
   * @param {'link' | 'redis'} target
   * @param {string} description
   * @param {(cluster: import('./cluster.js').Cluster) => unknown} deed
   * @returns {import('./faults.js').Fault}
   */
  const sabotage = (target, description, deed) => ({ kind: 'sabotage', target, description, inflict: async (cluster) => void (await deed(cluster)) });

  return [
    sabotage('link', 'count a message as acknowledged, and publish it only later', async ({ ports }) => {
      const number = sentAt.push(performance.now());
      acknowledgedAt.push(performance.now());
      await traffic.flow();
      await post(ports[0], { channel, data: number });
    }),
    sabotage('link', 'publish a message again without its key', ({ ports }) => post(ports[0], { channel, data: 1 })),
    sabotage('link', 'publish a number that is on no record', ({ ports }) => post(ports[0], { channel, data: -1 })),
    sabotage('link', 'note a message under the position of another', () => log.message(channel, 1, String(log.position))),
    sabotage('link', 'empty Redis, and call it a cut link', ({ redis }) => redis.restart('empty', 0)),
    sabotage('redis', 'empty Redis, and call it a clean restart', ({ redis }) => redis.restart('empty', 0)),
    sabotage('link', 'keep a link cut after its repair', ({ links }) => {
      links[0].reset();
      delay(11_000).then(() => links[0].restore());
    }),
    sabotage('link', 'expect a member under another name', () => (traffic.seats[1].user = 'somebody else')),
  ];
}
