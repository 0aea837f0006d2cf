// The lounge on Socket.IO's own server. Lounge.cs and backend.js do the same on Belfry.
import { createServer } from 'node:http';
import { Server } from 'socket.io';
import { BAD_NICK, isNick, isText, ROOMS } from './node/input.js';
import { listen, servePage } from './node/site.js';

const site = createServer(servePage);
const io = new Server(site);

io.use((socket, next) => next(isNick(socket.handshake.auth.nick) ? undefined : new Error(BAD_NICK)));

io.on('connection', (socket) => {
  const { auth } = socket.handshake;
  const me = (socket.data.me = { id: socket.id, nick: auth.nick });
  let room = '';

  /** @param {string} next */
  async function enter(next) {
    socket.join((room = next));
    socket.to(room).emit('joined', me);
    const present = await io.in(room).fetchSockets();
    socket.emit('entered', next, present.map((other) => other.data.me));
  }

  function leave() {
    socket.leave(room);
    socket.to(room).emit('left', me);
  }

  enter(ROOMS.includes(auth.room) ? auth.room : ROOMS[0]);

  socket.on('move', (next) => {
    if (!ROOMS.includes(next) || next === room) return;
    leave();
    enter(next);
  });

  socket.on('say', (text) => {
    if (isText(text)) io.to(room).emit('said', me, text);
  });

  socket.on('typing', () => socket.to(room).emit('typing', me));

  socket.on('whisper', (id, text, ack) => {
    const target = isText(text) ? io.sockets.sockets.get(id) : undefined;
    target?.emit('whispered', me, text);
    if (typeof ack === 'function') ack(Boolean(target));
  });

  socket.on('disconnect', leave);
});

listen(site);
