import assert from 'node:assert/strict';
import { answer, question } from './bots.js';

/**
 * Throws unless the server has exactly one ended chat for each student, with every line of it in order.
 * @param {string} origin Of a server that was started with `--open`.
 * @param {import('./bots.js').Load} load
 */
export async function checkTranscripts(origin, { students, messages }) {
  /** @type {(path: string) => Promise<any>} */
  const get = async (path) => (await fetch(`${origin}/api${path}`)).json();

  /** @type {number[]} */
  const served = [];
  for (let page = await get('/chats'); page.length > 0; page = await get(`/chats?before=${page.at(-1).number}`)) {
    for (const { id, studentId, ending } of page) {
      const { lines } = await get(`/chats/${id}`);
      const said = numbers(messages).flatMap((number) => [`teacher: ${question(number)}`, `student: ${answer(number, studentId)}`]);
      assert.deepEqual(lines.map((/** @type {any} */ line) => `${line.role}: ${line.message}`), said);
      assert.equal(ending, 'terminated');
      served.push(studentId);
    }
  }
  assert.deepEqual(served.sort((a, b) => a - b), numbers(students));
  assert.deepEqual(await get('/chats?open=true'), []);
}

/** @param {number} count */
function numbers(count) {
  return Array.from({ length: count }, (_, index) => index + 1);
}
