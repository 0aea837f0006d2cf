// Calls the public API of socket.io-client 2.x or 4.x, in Node or in a page. Binary values cross as {bytes: [...]}.

const toBinary = (_, value) => (Array.isArray(value?.bytes) ? Uint8Array.from(value.bytes).buffer : value);

function fromBinary(key, value) {
  const original = this[key];
  return original instanceof ArrayBuffer || original instanceof Uint8Array ? { bytes: [...new Uint8Array(original)] } : value;
}

/**
 * @param {Function} io The library.
 * @param {(json: string) => void} send Takes each event.
 * @returns {(json: string) => void} Takes each command.
 */
export function drive(io, send) {
  const report = (event) => send(JSON.stringify(event, fromBinary));
  const isOld = !io.Socket.prototype.onAny;
  const sockets = new Map();
  let manager, auth;

  function join(namespace) {
    const socket = manager.socket(namespace, isOld ? {} : { auth: (give) => give(auth) });
    const hear = (name, ...args) => report({ type: 'event', namespace, name, args });
    sockets.set(namespace, socket);
    socket.on('connect', () => report({ type: 'connect', namespace, sid: socket.id, pid: socket._pid, recovered: socket.recovered === true }));
    socket.on('disconnect', (reason) => report({ type: 'disconnect', namespace, reason, comesBack: isOld ? !!socket.subs : socket.active }));
    if (isOld) {
      socket.on('error', (message) => typeof message === 'string' && report({ type: 'refused', namespace, message }));
      socket.onevent = ({ data }) => hear(...data);
    } else {
      socket.on('connect_error', ({ message, data }) => socket.active || report({ type: 'refused', namespace, message, data }));
      socket.onAny(hear);
    }
  }

  const actions = {
    connect(command) {
      auth = command.auth;
      manager = new io.Manager(command.origin, {
        transports: command.transports,
        transportOptions: { websocket: command.socketPort ? { port: command.socketPort } : {} },
        query: isOld ? auth : undefined,
        reconnectionDelay: 20,
        reconnectionDelayMax: 200,
      });
      manager.on(isOld ? 'pong' : 'ping', () => report({ type: 'heartbeat' }));
      command.namespaces.forEach(join);
    },
    emit: ({ namespace, events }) =>
      Promise.all(events.map((event) => new Promise((resolve) => sockets.get(namespace).emit(...event, (...ack) => resolve(ack))))),
    auth: (command) => void (auth = command.auth),
    transport: () => manager.engine.transport.name,
    leave: ({ namespace }) => void sockets.get(namespace).disconnect(),
    close: () => sockets.forEach((socket) => socket.disconnect()),
  };

  return async (json) => {
    const command = JSON.parse(json, toBinary);
    report({ type: 'result', id: command.id, value: await actions[command.action](command) });
  };
}
