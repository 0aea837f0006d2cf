import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Server } from './server.js';
import { until } from './until.js';

/**
 * A server with an https address, the host and port of that, and the throw-away certificate that clients must trust.
 * @param {import('./server.js').ServerOptions} [options]
 */
export async function startSecureServer(options = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'belfry-https-'));
  const [certificate, key] = [join(folder, 'certificate.pem'), join(folder, 'key.pem')];
  try {
    execFileSync('openssl', [
      'req', '-x509', '-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-subj', '/CN=test',
      '-addext', 'subjectAltName=IP:127.0.0.1', '-out', certificate, '-keyout', key,
    ], { stdio: 'pipe' });
    const server = await Server.start({ ...options, secure: true, settings: { ...options.settings, Certificate__Path: certificate, Certificate__KeyPath: key } });
    const [, host] = await until('the https address', () => /https:\/\/(127\.0\.0\.1:\d+)\//.exec(server.output));
    return { server, host, ca: readFileSync(certificate) };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
