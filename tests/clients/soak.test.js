// The judges of bench/soak, which is itself too long for the tests.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Ledger } from '../../bench/soak/ledger.js';
import { judgeLevel } from '../../bench/soak/level.js';

const kindsOf = (problems) => problems.map(({ kind }) => kind);

test('the ledger tells each fault in a series of three from the others', () => {
  for (const [numbers, expected] of [
    [[0, 1, 2], []],
    [[0, 2], ['lost']],
    [[0, 1], ['lost']],
    [[], ['lost']],
    [[0, 1, 1, 2], ['repeated']],
    [[0, 2, 1], ['reordered']],
    [[0, 1, 2, 3], ['invented']],
  ]) {
    const ledger = new Ledger('reader');
    numbers.forEach((number) => ledger.note('/a', number));
    assert.deepEqual(kindsOf(ledger.problems(new Map([['/a', 3]]))), expected, `of ${numbers}`);
  }
});

test('a climb is found, and a warm-up or a spike is not', () => {
  for (const [readingAt, expected] of [
    [(second) => ({ megabytes: Math.min(50 + 5 * second, 100), descriptors: second === 39 ? 500 : 200 }), []],
    [(second) => ({ megabytes: 100 + second, descriptors: 200 }), ['memory']],
    [(second) => ({ megabytes: 100, descriptors: 200 + second }), ['descriptors']],
  ]) {
    assert.deepEqual(kindsOf(judgeLevel(Array.from({ length: 40 }, (_, second) => readingAt(second))).problems), expected);
  }
});
