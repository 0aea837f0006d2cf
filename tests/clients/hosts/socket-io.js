// Where Socket.IO's clients run. Each host takes a function for its adapter's events, and gives one for its commands.
import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { drive } from '../adapters/socket-io.js';
import { openTab } from './chromium.js';

// Debian's python3-socketio is visible to Debian's Python only, which a version manager may have pushed down the PATH.
const PYTHON = process.env.TEST_PYTHON ?? '/usr/bin/python3';

let tab;

export const inNode = (library) => async (record) => {
  const obey = drive((await import(library)).default, record);
  // Not awaited: an ack that never comes must meet the test's deadline.
  return { send: (json) => void obey(json) };
};

/** In a page on another origin than the server's. The clients share the page. */
export async function inChromium(record) {
  const { page, recorders } = await (tab ??= openPage());
  const index = recorders.push(record) - 1;
  const obey = await page.evaluateHandle((index) => globalThis.drive(globalThis.io, (json) => globalThis.report(index, json)), index);
  return { send: (json) => obey.evaluate((obey, json) => void obey(json), json) };
}

export function inPython(record) {
  const python = spawn(PYTHON, [join(import.meta.dirname, '../adapters/socket_io.py')], { env: { ...process.env, no_proxy: '*' } });
  let complaints = '';
  python.stderr.on('data', (text) => (complaints += text));
  for (const source of [python, python.stdin]) source.on('error', (error) => (complaints += error.message));
  python.on('close', (code) => record(JSON.stringify({ type: 'crash', reason: `${PYTHON} ended with ${code}: ${complaints}` })));
  createInterface({ input: python.stdout }).on('line', record);
  return { send: (json) => python.stdin.write(`${json}\n`), close: () => python.kill('SIGKILL') };
}

async function openPage() {
  const [page, recorders] = [await openTab(), []];
  await page.exposeFunction('report', (index, json) => recorders[index](json));
  await page.addScriptTag({ url: '/node_modules/socket.io-client/dist/socket.io.js' });
  await page.evaluate(async (url) => void (globalThis.drive = (await import(url)).drive), '/tests/clients/adapters/socket-io.js');
  return { page, recorders };
}
