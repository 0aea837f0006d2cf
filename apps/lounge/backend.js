// The lounge as an HTTP backend. `belfry serve` holds the connections, posts each event here, and does what the answer says.
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { Webhook } from 'standardwebhooks';
import { forwardSocketIo } from './node/forward.js';
import { BAD_NICK, isNick, isText, ROOMS } from './node/input.js';
import { fail, listen, servePage } from './node/site.js';

/** @typedef {{ id: string, nick: string }} Person */
/** @typedef {{ type: string, connection: string, auth: any, state: Person, rooms: string[], event: string, args: any[] }} Post */

const secret = process.env.BELFRY_SocketIo__Backend__Secret?.trim() ?? '';
if (!/^whsec_[A-Za-z0-9+/]+=*$/.test(secret)) fail('Set BELFRY_SocketIo__Backend__Secret to the whsec_ secret that Belfry has.');
const webhook = new Webhook(secret);

/** @type {Map<string, { me: Person, room: string }>} Who is where, by id. Several processes would keep this in a database. */
const present = new Map();

/** @type {(me: Person, room: string) => object[]} */
function enter(me, room) {
  present.set(me.id, { me, room });
  const people = [...present.values()].filter((other) => other.room === room).map((other) => other.me);
  return [{ event: 'joined', args: [me], to: [room], others: true }, { event: 'entered', args: [room, people] }];
}

/** @type {(me: Person, room: string) => object} */
function leave(me, room) {
  present.delete(me.id);
  return { event: 'left', args: [me], to: [room], others: true };
}

/** @param {Post} post */
function onConnect({ connection, auth }) {
  if (!isNick(auth.nick)) return { error: BAD_NICK };
  const me = { id: connection, nick: auth.nick };
  const room = ROOMS.includes(auth.room) ? auth.room : ROOMS[0];
  return { state: me, join: [room], emit: enter(me, room) };
}

/** @param {Post} post */
function onEvent({ event, args, state: me, rooms: [room] }) {
  switch (event) {
    case 'move': {
      const [next] = args;
      if (!ROOMS.includes(next) || next === room) return {};
      return { join: [next], leave: [room], emit: [leave(me, room), ...enter(me, next)] };
    }
    case 'say':
      return isText(args[0]) ? { emit: [{ event: 'said', args: [me, args[0]], to: [room] }] } : {};
    case 'typing':
      return { emit: [{ event: 'typing', args: [me], to: [room], others: true }] };
    case 'whisper': {
      const [id, text] = args;
      if (!isText(text) || !present.has(id)) return { ack: [false] };
      return { emit: [{ event: 'whispered', args: [me, text], to: [id] }], ack: [true] };
    }
    default:
      return {};
  }
}

/** @type {(post: Post) => object} */
function answerTo(post) {
  if (post.type === 'connect') return onConnect(post);
  if (post.type === 'event') return onEvent(post);
  return { emit: [leave(post.state, post.rooms[0])] };
}

const site = createServer(async (request, response) => {
  if (request.url !== '/events') return servePage(request, response);
  let post;
  try {
    post = webhook.verify(await buffer(request), /** @type {Record<string, string>} */ (request.headers));
  } catch {
    return response.writeHead(401).end();
  }
  const answer = answerTo(/** @type {Post} */ (post));
  response.writeHead('error' in answer ? 400 : 200).end(JSON.stringify(answer));
});

forwardSocketIo(site, new URL(process.env.LOUNGE_BELFRY ?? 'http://127.0.0.1:9292'));
listen(site);
