// Sockets and streams that carry JSON. None reconnects by itself.
import { once } from 'node:events';
import { get } from 'node:http';
import { createRequire } from 'node:module';
import { connect } from 'node:net';
import { createInterface } from 'node:readline';

// Required, not imported, because the package has no types.
const WebSocket = createRequire(import.meta.url)('ws');

const [MESSAGE, PING, PONG] = [0, 2, 3];
const HEADER_BYTES = 5;

/**
 * @typedef {{ receive(json: any): void, fail(error: Error): void }} Receiver
 * @typedef {{ send(json: unknown): void, cut(): void }} Link
 */

/**
 * @param {number} port
 * @param {string} path
 * @param {Receiver} receiver
 * @returns {Promise<Link>}
 */
export async function openWebSocket(port, path, receiver) {
  const socket = new WebSocket(`ws://127.0.0.1:${port}${path}`);
  socket.on('message', (/** @type {Buffer} */ text) => receiver.receive(JSON.parse(text.toString())));
  socket.on('error', (/** @type {Error} */ error) => receiver.fail(error));
  socket.on('close', (/** @type {unknown[]} */ ...why) => receiver.fail(new Error(`The socket closed with ${why.join(' ')}`)));
  await once(socket, 'open');
  return { send: (json) => socket.send(JSON.stringify(json)), cut: () => socket.terminate() };
}

/**
 * @param {number} port
 * @param {Receiver} receiver
 * @returns {Promise<Link>}
 */
export async function openTcp(port, receiver) {
  const socket = connect({ host: '127.0.0.1', port, noDelay: true });
  let unread = Buffer.alloc(0);
  socket.on('data', (bytes) => {
    unread = Buffer.concat([unread, bytes]);
    while (unread.length >= HEADER_BYTES && unread.length >= HEADER_BYTES + unread.readUInt32BE()) {
      const [type, payload] = [unread[4], unread.subarray(HEADER_BYTES, HEADER_BYTES + unread.readUInt32BE())];
      unread = unread.subarray(HEADER_BYTES + payload.length);
      if (type === MESSAGE) receiver.receive(JSON.parse(payload.toString()));
      else if (type === PING) socket.write(tcpFrame(PONG, payload));
      else receiver.fail(new Error(`A TCP frame of type ${type} came: ${payload.subarray(2)}`));
    }
  });
  socket.on('error', (error) => receiver.fail(error)).on('close', () => receiver.fail(new Error('The TCP connection closed')));
  await once(socket, 'connect');
  socket.write('BLF1');
  return { send: (json) => socket.write(tcpFrame(MESSAGE, Buffer.from(JSON.stringify(json)))), cut: () => socket.destroy() };
}

/**
 * A response with JSON on its lines: bare, or as the data of server-sent events.
 * @param {number} port
 * @param {string} path
 * @param {Record<string, string>} headers
 * @param {Receiver} receiver
 * @returns {Promise<Pick<Link, 'cut'>>}
 */
export async function openLines(port, path, headers, receiver) {
  const request = get({ host: '127.0.0.1', port, path, headers, agent: false }).on('error', (error) => receiver.fail(error));
  const [response] = await once(request, 'response');
  if (response.statusCode !== 200) throw new Error(`${path.split('?')[0]} was answered with ${response.statusCode}`);
  createInterface({ input: response, crlfDelay: Infinity })
    .on('line', (line) => {
      const json = /^(?:data: ?)?([[{].*)/s.exec(line)?.[1];
      if (json) receiver.receive(JSON.parse(json));
    })
    .on('error', (error) => receiver.fail(error))
    .on('close', () => receiver.fail(new Error('The stream ended')));
  return { cut: () => request.destroy() };
}

/**
 * @param {number} type
 * @param {Buffer} payload
 */
function tcpFrame(type, payload) {
  const header = Buffer.from([0, 0, 0, 0, type]);
  header.writeUInt32BE(payload.length);
  return Buffer.concat([header, payload]);
}
