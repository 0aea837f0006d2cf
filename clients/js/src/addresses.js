/**
 * Where a server may be.
 * @typedef {object} Address
 * @property {string} socketUrl
 * @property {string} pollUrl
 * @property {Record<string, string>} pollHeaders
 */

const DEFAULT_MOUNT = '/faye';

/**
 * The addresses to try, best first. A URL with no path means the default mount, or else a server that is at the root.
 * @param {string | URL} endpoint
 * @param {Record<string, string>} endpoints Another URL for a transport, which is taken as it is.
 * @param {string} [page] What a relative URL starts from.
 * @returns {Address[]}
 */
export function addressesOf(endpoint, endpoints, page) {
  /** @type {(transport: string, mount: string) => URL} */
  const urlFor = (transport, mount) => {
    const url = parse(endpoints[transport] ?? endpoint, page);
    if (!endpoints[transport] && url.pathname === '/') url.pathname = mount;
    return url;
  };
  const [first, second] = [DEFAULT_MOUNT, '/'].map((mount) => addressOf(urlFor('websocket', mount), urlFor('long-polling', mount)));
  return first.socketUrl === second.socketUrl && first.pollUrl === second.pollUrl ? [first] : [first, second];
}

/**
 * Its error never quotes the URL, which may hold a secret.
 * @param {string | URL} given
 * @param {string} [page]
 */
function parse(given, page) {
  const mistake = new TypeError('The endpoint must be an http, https, ws or wss URL, such as http://127.0.0.1:9292');
  try {
    const url = new URL(given, page);
    if (/^(http|ws)s?:$/.test(url.protocol)) return url;
  } catch {
    throw mistake;
  }
  throw mistake;
}

/**
 * @param {URL} socket
 * @param {URL} poll
 * @returns {Address}
 */
function addressOf(socket, poll) {
  // Credentials in a URL make fetch throw.
  const credentials = `${poll.username}:${poll.password}`.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(parseInt(hex, 16)));
  poll.username = poll.password = poll.hash = socket.hash = '';
  return {
    socketUrl: socket.href.replace(/^http/, 'ws'),
    pollUrl: poll.href.replace(/^ws/, 'http'),
    pollHeaders: credentials === ':' ? {} : { Authorization: `Basic ${btoa(credentials)}` },
  };
}
