import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort } from '../../tests/clients/support/daemon.js';
import { Server } from '../../tests/clients/support/server.js';

const API_KEY = 'the-key-of-a-server-on-loopback';

/** The server under load, with its TCP door and its API. */
export class Target {
  /**
   * @param {Server} server
   * @param {number} tcpPort
   */
  constructor(server, tcpPort) {
    this.server = server;
    this.port = server.port;
    this.tcpPort = tcpPort;
  }

  /**
   * @param {import('../../tests/clients/support/server.js').ServerOptions} program
   * @param {object} configuration What its `belfry.json` holds.
   */
  static async start(program, configuration) {
    const folder = mkdtempSync(join(tmpdir(), 'belfry-bench-'));
    try {
      const [file, tcpPort] = [join(folder, 'belfry.json'), await freePort()];
      writeFileSync(file, JSON.stringify({ apiKey: API_KEY, ...configuration }));
      return new Target(await Server.start({ ...program, tcpPort, flags: ['--config', file] }), tcpPort);
    } finally {
      rmSync(folder, { recursive: true });
    }
  }

  /**
   * A GET with the API key, or a POST if there is a body.
   * @param {string} path
   * @param {object} [body]
   * @returns {Promise<any>}
   */
  async api(path, body) {
    const response = await fetch(`http://127.0.0.1:${this.port}${path}`, {
      headers: { Authorization: `Bearer ${API_KEY}`, Accept: 'application/json' },
      signal: AbortSignal.timeout(60_000),
      ...(body && { method: 'POST', body: JSON.stringify(body) }),
    });
    if (!response.ok) throw new Error(`${path} was answered with ${response.status}: ${await response.text()}`);
    return response.json();
  }
}
