import assert from 'node:assert/strict';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { Daemon, freePort } from './daemon.js';

const MANUAL = resolve(import.meta.dirname, '../../../docs/clustering.md');

/** Starts HAProxy in front of the nodes, with the configuration that the manual prints. Only its addresses are changed. */
export async function startBalancer(nodes) {
  const port = await freePort();
  const ports = [port, ...nodes.map((node) => node.port)];
  const [, printed] = /```haproxy\n(.*?)```/s.exec(readFileSync(MANUAL, 'utf8'));
  const configuration = printed.replace(/^( +(?:bind|server \S+) )(\S*):\d+/gm, (_, directive, host) => {
    assert.equal(host, '127.0.0.1', 'Tests keep to loopback');
    return ports.length ? `${directive}${host}:${ports.shift()}` : '';
  });
  assert.deepEqual(ports, [], 'The manual has one listener, and a line for each node');

  const folder = mkdtempSync(join(tmpdir(), 'belfry-haproxy-'));
  try {
    writeFileSync(join(folder, 'haproxy.cfg'), configuration);
    const haproxy = await Daemon.start(['haproxy', '-db', '-f', join(folder, 'haproxy.cfg')], port);
    return { port, close: () => haproxy.kill() };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
