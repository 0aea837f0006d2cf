// Does what nginx or Caddy does in production, so that the page finds /socket.io/ on its own origin with no proxy installed.
import { request as ask } from 'node:http';
import { connect } from 'node:net';
import { pipeline } from 'node:stream';

/**
 * @param {import('node:http').Server} site Its own listener still gets every other request.
 * @param {URL} belfry
 */
export function forwardSocketIo(site, belfry) {
  // Belfry resolves dots in a path, so a prefix alone would let /socket.io/../control through.
  const isForBelfry = (url = '') => /^\/socket\.io\/(socket\.io\.js)?(\?|$)/.test(url);
  const [serve] = site.listeners('request');

  site.removeAllListeners('request').on('request', (request, response) => {
    if (!isForBelfry(request.url)) return serve(request, response);
    const onward = ask(belfry, { path: request.url, method: request.method, headers: request.headers }, (answer) =>
      pipeline(answer, response.writeHead(answer.statusCode ?? 502, answer.headers), () => {}));
    onward.on('error', () => (response.headersSent ? response.destroy() : response.writeHead(502).end(`Start Belfry on ${belfry.host}.`)));
    response.on('close', () => onward.destroy());
    request.pipe(onward);
  });

  site.on('upgrade', ({ url, headers }, socket) => {
    if (!isForBelfry(url)) return socket.destroy();
    const onward = connect({ host: belfry.hostname, port: Number(belfry.port), noDelay: true });
    onward.write(`GET ${url} HTTP/1.1\r\n${Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`).join('')}\r\n`);
    pipeline(socket, onward, socket, () => {});
  });
}
