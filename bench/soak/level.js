import { median } from '../rig/median.js';

/** @typedef {{ megabytes: number, descriptors: number }} Reading */

// The collector keeps a varying amount of freed memory, and clients keep a varying number of idle connections.
const MEMORY_SLACK = 0.1;
const DESCRIPTOR_SLACK = 10;

/**
 * Compares the last quarter of a run with its second. The first is left for the heap and the caches to fill.
 * @param {Reading[]} readings Evenly spaced.
 */
export function judgeLevel(readings) {
  const size = Math.floor(readings.length / 4);
  const [early, late] = [readings.slice(size, 2 * size), readings.slice(-size)].map((quarter) => ({
    megabytes: median(quarter.map((reading) => reading.megabytes)),
    descriptors: median(quarter.map((reading) => reading.descriptors)),
  }));
  const memory = { kind: 'memory', detail: `${early.megabytes.toFixed(1)} MB, then ${late.megabytes.toFixed(1)} MB` };
  const descriptors = { kind: 'descriptors', detail: `${early.descriptors}, then ${late.descriptors}` };
  return {
    summary: `Resident memory: ${memory.detail}. Descriptors: ${descriptors.detail}.`,
    problems: [
      ...(late.megabytes > early.megabytes * (1 + MEMORY_SLACK) ? [memory] : []),
      ...(late.descriptors > early.descriptors + DESCRIPTOR_SLACK ? [descriptors] : []),
    ],
  };
}
