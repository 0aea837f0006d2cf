import { constants, inflateRawSync } from 'node:zlib';

/** One HTTP request and all that followed it on its connection, as Latin-1 text so that a character is a byte. */
export class Exchange {
  request = '';
  response = '';
  closed = false;
  #requestSeen = 0;
  #responseSeen = 0;

  /** The Bayeux transport, judged by the request's head alone. */
  get transport() {
    const [head] = this.request.split('\r\n\r\n', 1);
    if (/^upgrade: websocket/im.test(head)) return 'websocket';
    if (/^accept: text\/event-stream/im.test(head)) return 'eventsource';
    if (/^GET \S*[?&]jsonp=/.test(head)) return 'callback-polling';
    if (!head.startsWith('POST ')) return undefined;
    return /^content-type: application\/json/im.test(head) ? 'long-polling' : 'cross-origin-long-polling';
  }

  /** Whether the server has yet to finish it. */
  get held() {
    if (this.closed) return false;
    if (this.response === '' || this.response.startsWith('HTTP/1.1 101')) return true;
    const lastChunk = '\r\n0\r\n\r\n';
    return this.transport === 'eventsource' && this.response.startsWith('HTTP/1.1 200') && !this.response.endsWith(lastChunk);
  }

  /** Only a delivery has a `data` field among what a server sends. */
  get carriedDelivery() {
    return this.#responseText().includes('"data":', this.#responseSeen);
  }

  /** Frames from the client are masked, so this is false of every WebSocket. */
  get carriedHttpPublish() {
    return this.transport !== 'websocket' && /"data":|%22data%22/.test(this.request.slice(this.#requestSeen));
  }

  /** Leaves what has passed so far out of later judgements. */
  forget() {
    this.#requestSeen = this.request.length;
    this.#responseSeen = this.#responseText().length;
  }

  #responseText() {
    return this.transport === 'websocket' ? framedText(this.response) : this.response;
  }
}

/** The text in a server's WebSocket frames, inflated where it was compressed. */
function framedText(response) {
  const bytes = Buffer.from(response.slice(response.indexOf('\r\n\r\n') + 4), 'latin1');
  const blocks = [];
  let text = '';
  let compressed = false;
  for (let at = 0; at + 2 <= bytes.length; ) {
    const [first, size] = bytes.subarray(at);
    const start = at + (size === 126 ? 4 : size === 127 ? 10 : 2);
    if (start > bytes.length) break;
    const end = start + (size === 126 ? bytes.readUInt16BE(at + 2) : size === 127 ? bytes.readUInt32BE(at + 6) : size);
    if (end > bytes.length) break;
    at = end;

    const opcode = first & 0x0f;
    if (opcode >= 8) continue;
    if (opcode !== 0) compressed = Boolean(first & 0x40);
    if (!compressed) {
      text += bytes.toString('latin1', start, end);
      continue;
    }
    blocks.push(bytes.subarray(start, end));
    if (first & 0x80) {
      // A message may refer back to earlier ones, so inflate them all and keep what is new.
      const before = inflate(blocks.slice(0, blocks.findLastIndex((block) => block === MESSAGE_END) + 1));
      blocks.push(MESSAGE_END);
      text += inflate(blocks).slice(before.length);
    }
  }
  return text;
}

const MESSAGE_END = Buffer.from([0, 0, 0xff, 0xff]);

const inflate = (blocks) => inflateRawSync(Buffer.concat(blocks), { finishFlush: constants.Z_SYNC_FLUSH }).toString('latin1');
