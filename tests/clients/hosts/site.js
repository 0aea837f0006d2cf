import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { join } from 'node:path';

const REPOSITORY = join(import.meta.dirname, '../../..');

/** Stands in for the user's own web site: an empty page, and the scripts that the tests load into pages. */
export async function serveSite() {
  const server = createServer(async (request, response) => {
    // Parsing resolves any "..", so the path cannot leave the two folders.
    const { pathname } = new URL(request.url, 'http://site');
    if (pathname === '/') return response.writeHead(200, { 'Content-Type': 'text/html; charset=utf-8' }).end('<!doctype html><title>Site</title><body>');

    const script = /^\/(node_modules|tests\/clients)\/.*\.js$/.test(pathname) && (await readFile(join(REPOSITORY, pathname)).catch(() => null));
    if (!script) return response.writeHead(404).end();
    response.writeHead(200, { 'Content-Type': 'text/javascript; charset=utf-8', 'Access-Control-Allow-Origin': '*', 'Cache-Control': 'max-age=600' });
    response.end(script);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { origin: `http://127.0.0.1:${server.address().port}`, close: () => server.close() };
}
