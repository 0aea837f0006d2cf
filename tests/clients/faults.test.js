// One round of bench/faults, and proof that its checker can tell right from wrong.
import assert from 'node:assert/strict';
import { randomInt } from 'node:crypto';
import { describe, it } from 'node:test';
import { checkDeliveries, checkPresence } from '../../bench/faults/checker.js';
import { runFaults } from '../../bench/faults/run.js';

it('a cluster keeps its promises through every kind of fault, and only to subscribers that resume', async (test) => {
  const seed = Number(process.env.TEST_SEED ?? randomInt(1, 2 ** 31));
  test.diagnostic(`TEST_SEED=${seed}`);

  const { violations, controlLosses, errors } = await runFaults({ seed, rounds: 1, say: (line) => test.diagnostic(line) });

  assert.deepEqual([...errors, ...violations], []);
  assert.notDeepEqual(controlLosses, []);
});

describe('the checker', () => {
  // Four messages on each channel, sent at the times 10, 20, 30 and 40.
  function kindsFound(entries, { kept = 100, tries = 1, acknowledged = 4, pattern = '/n/a', calms = [], other = [] } = {}) {
    const sent = [1, 2, 3, 4].map((number) => ({ at: 10 * number, tries, isAcknowledged: number <= acknowledged }));
    const publishers = ['/n/a', '/n/b'].map((channel) => ({ channel, kept, sent }));
    const subscribers = [{ name: 'one', pattern, log: [{ type: 'start', position: 'old-0', at: 0 }, ...entries] }];
    if (other.length) subscribers.push({ name: 'other', pattern: '/n/b', log: other });
    return [...new Set(checkDeliveries({ publishers, subscribers, calms }).map(({ kind }) => kind))].sort();
  }

  const got = (number, position = `old-${number}`, channel = '/n/a') => ({ type: 'message', channel, number, position, at: 50 });
  const gap = (position, at = 50) => ({ type: 'gap', position, at });
  const all = [got(1), got(2), got(3), got(4)];
  const onB = (first) => [1, 2, 3, 4].map((number) => got(number, `old-${first + number - 1}`, '/n/b'));
  const retried = [got(1), got(2), gap('new-0'), got(2, 'new-1'), got(3, 'new-2'), got(4, 'new-3')];

  for (const [name, entries, options] of [
    ['every message in order', all],
    ['a wildcard', [...all, ...onB(5)], { pattern: '/n/*' }],
    ['a loss behind a new epoch', [got(1), gap('new-0'), got(4, 'new-1')]],
    ['a new epoch that lost nothing', [got(1), got(2), got(3), gap('new-0'), got(4, 'new-1')]],
    ['a loss to trimming', [got(1), gap('old-1'), got(3), got(4)], { kept: 2 }],
    ['the lack of a message that was never acknowledged', all.slice(0, 3), { acknowledged: 3 }],
    ['a retry whose key Redis had lost', retried, { tries: 2 }],
  ]) {
    it(`accepts ${name}`, () => assert.deepEqual(kindsFound(entries, options), []));
  }

  for (const [name, kinds, entries, options] of [
    ['a loss', ['loss'], [got(1), got(3), got(4)]],
    ['a lost last message', ['loss'], all.slice(0, 3)],
    ['a channel that a wildcard never got', ['loss'], all, { pattern: '/n/*' }],
    ['a loss after an earlier gap', ['loss'], [gap('new-0'), got(1, 'new-1'), got(3, 'new-3'), got(4, 'new-4')]],
    ['the loss of a message sent after the gap', ['loss'], [got(1), gap('new-0', 25), got(4, 'new-2')]],
    ['the loss of more than was trimmed', ['loss'], [got(1), gap('old-1'), got(4)], { kept: 2 }],
    ['a repeat', ['repeat'], [got(1), got(2), got(2), got(3), got(4)]],
    ['a retry that was published twice', ['repeat'], [got(1), got(2), got(2, 'old-3'), got(3, 'old-4'), got(4, 'old-5')], { tries: 2 }],
    ['a repeat in a new epoch that was no retry', ['repeat'], retried],
    ['a reordering', ['loss', 'reordering'], [got(1), got(3), got(2), got(4)]],
    ['a reordering across channels', ['reordering'], [...onB(5), ...all], { pattern: '/n/*' }],
    ['a return to an old epoch', ['reordering'], [got(1), gap('new-0'), got(2, 'new-1'), got(3), got(4)]],
    ['a gap with nothing missing', ['false gap'], [got(1), gap('old-1'), got(2), got(3), got(4)], { kept: 1 }],
    ['a gap over messages that were still kept', ['false gap', 'loss'], [got(1), gap('old-1'), got(3), got(4)]],
    ['a new epoch while Redis was left alone', ['false gap'], [...all, gap('new-0')], { calms: [{ first: ['old'], last: ['new'] }] }],
    ['a new epoch with no gap', ['untold gap'], [got(1), got(2), got(3), got(4, 'new-1')]],
    ['a message that nobody sent', ['stray'], [...all, got(5)]],
    ['a message of another channel', ['stray'], [...all, got(1, 'old-5', '/n/b')]],
    ['one position for two messages', ['reused position'], all, { other: onB(4) }],
  ]) {
    it(`catches ${name}`, () => assert.deepEqual(kindsFound(entries, options), kinds));
  }

  it('catches a ghost, and a member who is missing', () => {
    assert.deepEqual(checkPresence(['1', '2'], ['2', '1']), []);
    assert.deepEqual(checkPresence(['1', '2'], ['2', '3']).map(({ kind }) => kind), ['ghost', 'absentee']);
  });
});
