// One round of bench/faults, and proof that its checker can tell right from wrong.
import assert from 'node:assert/strict';
import { randomInt } from 'node:crypto';
import { describe, it } from 'node:test';
import { allowForEndedNodes, checkDeliveries, checkPresence, checkReturns } from '../../bench/faults/checker.js';
import { Log } from '../../bench/faults/log.js';
import { SET_UPS } from '../../bench/faults/redis-pair.js';
import { runFaults } from '../../bench/faults/run.js';
import { Chance } from '../../bench/rig/chance.js';

it('a cluster keeps its promises through faults of nodes, links and Redis, and only to subscribers that resume', async (test) => {
  const seed = Number(process.env.TEST_SEED ?? randomInt(1, 2 ** 31));
  test.diagnostic(`TEST_SEED=${seed}`);
  const chance = new Chance(seed);
  const restart = chance.pick(['clean-restart', 'empty-restart', 'snapshot-restart']);
  const kinds = ['kill', 'stop', 'reset', 'silence', restart, chance.pick(['planned-failover', 'unplanned-failover'])];
  const plan = { seed, kinds, setUp: chance.pick(SET_UPS), waitsForReplica: true, messages: 1, largestBatch: 2 };

  const { violations, unproven, errors } = await runFaults({ ...plan, say: (line) => test.diagnostic(line) });

  assert.deepEqual([...errors, ...violations, ...unproven], []);
});

it('a log joins only deliveries that follow each other in every way', (test) => {
  test.mock.method(performance, 'now', () => 0);
  const log = new Log();

  for (const delivery of ['/a 1 e-1', '/a 2 e-2', '/a 2 e-3', '/a 3 e-5', '/a 4 f-6', '/b 5 f-7', '/b 6 f-8']) {
    const [channel, number, position] = delivery.split(' ');
    log.message(channel, Number(number), position);
  }

  assert.deepEqual(log.entries.map(({ number, length }) => [number, length]), [[1, 2], [2, 1], [3, 1], [4, 1], [5, 2]]);
});

describe('the checker', () => {
  // Four messages on each channel, sent at the times 10, 20, 30 and 40, and acknowledged at once.
  function check(entries, { kept = 100, acknowledgedAt = [11, 21, 31, 41], givenUp = [], pattern = '/n/a', outages = [], other = [] } = {}) {
    const publishers = ['/n/a', '/n/b'].map((channel) => ({ channel, kept, sentAt: [10, 20, 30, 40], acknowledgedAt, givenUp }));
    const subscribers = [{ name: 'one', pattern, log: { entries } }];
    if (other.length) subscribers.push({ name: 'other', pattern: '/n/b', log: { entries: other } });
    return checkDeliveries({ publishers, subscribers, outages });
  }

  const kindsFound = (entries, options) => [...new Set(check(entries, options).violations.map(({ kind }) => kind))].sort();

  function got(number, position = `old-${number}`, channel = '/n/a', length = 1) {
    const [epoch, count] = position.split('-');
    return { type: 'run', channel, number, epoch, count: Number(count), length, at: 50 };
  }

  const gap = (at = 50) => ({ type: 'gap', at });
  const restart = (at) => ({ type: 'restart', at });
  const all = [got(1, 'old-1', '/n/a', 4)];
  const onB = (first) => [got(1, `old-${first}`, '/n/b', 4)];

  // Between the second message and the fourth. The crash may have lost the second and the third.
  const maintenance = { kind: 'clean-restart', target: 'redis', began: 22, ended: 38 };
  const crash = { ...maintenance, kind: 'snapshot-restart', risk: { acknowledgedAfter: 15, sentBefore: 35 } };
  const crashed = { outages: [crash] };
  const crashedBeforeAnswer = { outages: [crash], acknowledgedAt: [11, 36, 36, 41] };
  const retried = [got(1), got(2), got(3), gap(), got(2, 'new-2'), got(3, 'new-3', '/n/a', 2)];

  for (const [name, entries, options] of [
    ['every message in order', all],
    ['a wildcard', [...all, ...onB(5)], { pattern: '/n/*' }],
    ['a new epoch with no gap, if nothing is missing', [got(1), got(2), got(3), got(4, 'new-4')], { outages: [maintenance] }],
    ['a loss behind a gap', [got(1), gap(), got(4, 'new-2')], crashed],
    ['a gap that comes before what was kept', [gap(), got(1), got(4, 'new-2')], crashed],
    ['a gap for a crash that lost nothing', [got(1), got(2), got(3), gap(), got(4, 'new-4')], crashed],
    ['a loss to trimming', [got(1), gap(), got(3), got(4)], { kept: 2 }],
    ['the lack of a message that was never acknowledged', [got(1), got(2), got(3)], { acknowledgedAt: [11, 21, 31] }],
    ['the lack of a message that was given up', [got(1), got(3), got(4)], { givenUp: [2] }],
    ['a message that was given up and comes late', [got(1), got(3, 'old-2'), got(2, 'old-3'), got(4)], { givenUp: [2] }],
    ['the loss of what was sent before a restart', [got(1), restart(35), got(4)]],
    ['a retry whose keys Redis had lost', retried, crashedBeforeAnswer],
  ]) {
    it(`accepts ${name}`, () => assert.deepEqual(kindsFound(entries, options), []));
  }

  for (const [name, kinds, entries, options] of [
    ['a loss', ['loss'], [got(1), got(3), got(4)]],
    ['a lost last message', ['loss'], [got(1), got(2), got(3)]],
    ['a channel that a wildcard never got', ['loss'], all, { pattern: '/n/*' }],
    ['a loss in a crash, with no gap', ['loss'], [got(1), got(4, 'new-2')], crashed],
    ['a gap that is told too late', ['false gap', 'loss'], [got(1), got(4, 'new-2'), gap()], crashed],
    ['the loss of a message that Redis still had', ['loss'], [gap(), got(4, 'new-2')], crashed],
    ['the loss of a message sent after the crash', ['loss'], [got(1), gap()], crashed],
    ['the loss of a message sent after the gap', ['loss'], [got(1), gap(25), got(4, 'new-2')], crashed],
    ['the loss of more than was trimmed', ['loss'], [got(1), gap(), got(4)], { kept: 2 }],
    ['the loss of a message sent after a restart', ['loss'], [got(1), restart(25), got(4)]],
    ['a loss before a restart', ['loss'], [got(1), got(3), restart(35), got(4)]],
    ['a loss beside a message that was given up', ['loss'], [got(1), got(4)], { givenUp: [2] }],
    ['a repeat after a restart', ['repeat'], [got(1), got(2), restart(25), got(2), got(3), got(4)]],
    ['a repeat of a message that was given up', ['repeat'], [got(1), got(2), got(3), got(2), got(4)], { givenUp: [2] }],
    ['a repeat', ['repeat'], [got(1), got(2), got(2), got(3), got(4)]],
    ['a replay that starts too early', ['repeat'], [got(1), got(2), got(2, 'old-2', '/n/a', 3)]],
    ['a retry that was published twice in one epoch', ['repeat'], [got(1), got(2), gap(), got(2, 'old-3', '/n/a', 3)], crashedBeforeAnswer],
    ['a retry that came twice with no gap between', ['repeat'], retried.filter(({ type }) => type !== 'gap'), crashedBeforeAnswer],
    ['a retry that came a third time', ['repeat'], retried.toSpliced(5, 0, got(2, 'new-2')), crashedBeforeAnswer],
    ['a repeat in a new epoch that was no retry', ['repeat'], retried, crashed],
    ['a reordering', ['loss', 'reordering'], [got(1), got(3), got(2), got(4)]],
    ['a reordering across channels', ['reordering'], [...onB(5), ...all], { pattern: '/n/*' }],
    ['a return to an old epoch', ['reordering'], [got(1), got(2, 'new-1'), got(3), got(4)]],
    ['a gap with nothing missing', ['false gap'], [got(1), gap(), got(2), got(3), got(4)], { kept: 1 }],
    ['a gap over messages that were still kept', ['false gap', 'loss'], [got(1), gap(), got(3), got(4)]],
    ['a gap before the crash', ['false gap'], [gap(5), ...all], crashed],
    ['a gap for a cut link', ['false gap'], [gap(), ...all], { outages: [{ ...maintenance, target: 'link' }] }],
    ['a gap for maintenance', ['needless gap'], [gap(), ...all], { outages: [maintenance] }],
    ['a loss in maintenance', ['loss', 'needless gap'], [got(1), got(2), gap(), got(4, 'new-3')], { outages: [maintenance] }],
    ['a message that nobody sent', ['stray'], [...all, got(5)]],
    ['a message of another channel', ['stray'], [...all, got(1, 'old-5', '/n/b')]],
    ['one position for two messages', ['reused position'], all, { other: onB(4) }],
  ]) {
    it(`catches ${name}`, () => assert.deepEqual(kindsFound(entries, options), kinds));
  }

  it('allows a gap but no loss for maintenance, if a node ended during it or just before', () => {
    const withKill = (began) => ({ outages: allowForEndedNodes([maintenance, { target: 'node', began, ended: began + 1 }], 5) });
    assert.deepEqual([10, 18, 30, 39].map((began) => kindsFound([gap(), ...all], withKill(began))), [['needless gap'], [], [], ['needless gap']]);
    assert.deepEqual(kindsFound([got(1), got(2), gap(), got(4, 'new-3')], withKill(30)), ['loss']);
  });

  it('counts what each cause cost', () => {
    const { gaps, missed } = check([got(1), gap(), got(4, 'new-2')], crashed);
    assert.deepEqual([gaps, missed], [{ 'snapshot-restart': 1 }, { 'snapshot-restart': new Set(['/n/a 2', '/n/a 3']) }]);
    assert.deepEqual(check([got(1), gap(), got(3), got(4)], { kept: 2 }).gaps, { trimming: 1 });
    assert.equal(check(retried, crashedBeforeAnswer).republished['snapshot-restart'].size, 2);
  });

  it('catches a node that is slow to return, unless another fault may be why', () => {
    const outages = [[true, 10_000], [true, 10_001], [false, 30_000]].map(([isAlone, ended]) => ({ isAlone, repaired: 0, ended }));
    assert.deepEqual(outages.map((outage) => checkReturns([outage]).length), [0, 1, 0]);
  });

  it('catches a ghost, and a member who is missing', () => {
    assert.deepEqual(checkPresence(['1', '2'], ['2', '1']), []);
    assert.deepEqual(checkPresence(['1', '2'], ['2', '3']).map(({ kind }) => kind), ['ghost', 'absentee']);
  });
});
