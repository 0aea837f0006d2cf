import { countAcknowledged, TRIMMING } from './checker.js';

/** @typedef {{ from: number, to: number }} Wait */

// Publishers pause for less than this by themselves.
const SHORTEST_STALL_MS = 50;

/** @param {number[]} numbers */
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

/** @param {number} count */
const shown = (count) => count.toLocaleString('en-US');

/** @param {(string | number)[]} cells */
const row = ([name, ...cells]) => String(name).padEnd(32) + cells.map((cell) => String(cell).padStart(14)).join('');

/**
 * What each kind of fault cost.
 * @param {import('./run.js').Outcome} outcome
 */
export function tableOf({ findings: { gaps, missed, republished }, record: { publishers, subscribers, outages } }) {
  const stalls = [publishers.flatMap(waitsOfPublisher), subscribers.filter(({ isSteady }) => isSteady).flatMap(waitsOfSubscriber)];
  const rows = [...new Set(outages.map(({ kind }) => kind))].sort().map((kind) => {
    const ofKind = outages.filter((outage) => outage.kind === kind);
    const costs = [ofKind.length, gaps[kind] ?? 0, missed[kind]?.size ?? 0, republished[kind]?.size ?? 0].map(shown);
    return row([kind, ...costs, ...stalls.map((waits) => longestDuring(ofKind, waits))]);
  });
  return [
    row(['', '', '', 'messages', 'messages', 'longest stall', 'longest stall']),
    row(['', 'faults', 'gaps told', 'missed', 'republished', 'of a publish', 'of deliveries']),
    ...rows,
    row([TRIMMING, '', shown(gaps[TRIMMING] ?? 0)]),
  ].join('\n');
}

/** @param {import('./run.js').Outcome[]} outcomes */
export function totalsOf(outcomes) {
  const records = outcomes.map(({ record }) => record);
  const subscribers = records.flatMap((record) => record.subscribers);
  const publishers = records.flatMap((record) => record.publishers);
  const messages = countAcknowledged(publishers);
  const faults = sum(records.map(({ outages }) => outages.length));

  /** @type {Record<string, number>} */
  const deliveries = {};
  for (const { way, log } of subscribers) {
    deliveries[way] = (deliveries[way] ?? 0) + sum(log.entries.map((entry) => (entry.type === 'run' ? entry.length : 0)));
  }
  const ways = Object.entries(deliveries).map(([way, count]) => `${shown(count)} by ${way}`);
  const recoveries = sum(subscribers.map(({ log }) => log.recoveries));
  const restarts = subscribers.flatMap(({ log }) => log.entries.filter(({ type }) => type === 'restart')).length;
  const givenUp = sum(publishers.map((publisher) => publisher.givenUp.length));
  return [
    `${shown(messages)} acknowledged messages through ${faults} faults, and ${shown(sum(Object.values(deliveries)))} deliveries:`,
    `${ways.join(', ')}.`,
    `Socket.IO's subscribers recovered ${shown(recoveries)} sessions, and started anew ${shown(restarts)} times with no position.`,
    `Its publishers got no acknowledgement for ${shown(givenUp)} more messages.`,
  ].join('\n');
}

/** @param {import('./checker.js').Publisher} publisher */
function waitsOfPublisher({ sentAt, acknowledgedAt }) {
  return acknowledgedAt.flatMap((to, index) => (to - sentAt[index] > SHORTEST_STALL_MS ? { from: sentAt[index], to } : []));
}

/** @param {import('./checker.js').Subscriber} subscriber */
function waitsOfSubscriber({ log }) {
  const times = log.entries.filter(({ type }) => type === 'run').map(({ at }) => at);
  return times.flatMap((to, index) => (to - times[index - 1] > SHORTEST_STALL_MS ? { from: times[index - 1], to } : []));
}

/**
 * Faults that overlapped are left out, since a stall then has no one cause.
 * @param {import('./checker.js').Outage[]} outages
 * @param {Wait[]} waits
 */
function longestDuring(outages, waits) {
  const alone = outages.filter(({ isAlone }) => isAlone);
  if (!alone.length) return '-';
  const during = waits.filter(({ from, to }) => alone.some(({ began, ended }) => from < ended && to > began));
  return `${(during.reduce((longest, { from, to }) => Math.max(longest, to - from), 0) / 1000).toFixed(1)} s`;
}
