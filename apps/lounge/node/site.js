// How the two Node servers start, and serve the page.
import { readFileSync } from 'node:fs';

const SCRIPT = 'text/javascript';
const FILES = new Map([
  ['/', 'wwwroot/index.html', 'text/html'],
  ['/icon.svg', 'wwwroot/icon.svg', 'image/svg+xml'],
  ['/lounge.css', 'wwwroot/lounge.css', 'text/css'],
  ['/lounge.js', 'wwwroot/lounge.js', SCRIPT],
  ['/shared/user-text.js', '../shared/wwwroot/user-text.js', SCRIPT],
].map(([path, file, type]) => [path, { type, body: readFileSync(`${import.meta.dirname}/../${file}`) }]));

/** @type {import('node:http').RequestListener} */
export function servePage({ url = '' }, response) {
  const file = FILES.get(url.split('?')[0]);
  if (file) response.writeHead(200, { 'Content-Type': `${file.type}; charset=utf-8` }).end(file.body);
  else response.writeHead(404).end();
}

/** @param {import('node:http').Server} site */
export function listen(site) {
  const port = process.env.PORT || '5400';
  if (!/^\d+$/.test(port) || Number(port) > 65535) fail('A port is a number up to 65535. Choose another with PORT.');
  site.on('error', (error) => fail(`${error.message}. Stop the program that has the port, or choose another with PORT.`));
  site.listen(Number(port), '127.0.0.1', () => console.log(`The lounge is at http://127.0.0.1:${port}`));
}

/**
 * @param {string} line What the operator can put right.
 * @returns {never}
 */
export function fail(line) {
  console.error(line);
  process.exit(1);
}
