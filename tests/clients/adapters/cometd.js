// CometD's JavaScript client, in Node or a browser, through its public API only.

export function cometdActions(CometD, emit) {
  const cometd = new CometD();
  const subscriptions = new Map();
  return {
    connect({ url, transport }) {
      cometd.getTransportTypes().filter((type) => type !== transport).forEach((type) => cometd.unregisterTransport(type));
      cometd.configure({ url, logLevel: 'warn', maxSendBayeuxMessageSize: 1024 * 1024 });
      cometd.registerExtension('record', { incoming: (message) => void emit({ type: 'received', message }) });
      cometd.addListener('/meta/unsuccessful', (reply) => reply.failure && emit({ type: 'failure' }));
      // Unlike Faye, CometD leaves it to the application to subscribe again in a new session.
      cometd.addListener('/meta/handshake', (reply) => {
        if (reply.successful) subscriptions.forEach((handle, channel) => subscriptions.set(channel, cometd.resubscribe(handle)));
      });
      return replied((done) => cometd.handshake(done));
    },
    async subscribe({ channel: subscription }) {
      const hear = ({ channel, data }) => emit({ type: 'heard', subscription, channel, data });
      let handle;
      await replied((done) => (handle = cometd.subscribe(subscription, hear, done)));
      subscriptions.set(subscription, handle);
    },
    unsubscribe({ channel }) {
      cometd.unsubscribe(subscriptions.get(channel));
      subscriptions.delete(channel);
    },
    publish: ({ channel, values }) => Promise.all(values.map((value) => replied((done) => cometd.publish(channel, value, done)))),
    disconnect: () => replied((done) => cometd.disconnect(done)),
  };
}

async function replied(call) {
  const reply = await new Promise(call);
  if (reply.successful) return;
  // CometD hands over the error as it came, where Faye takes it apart.
  const [, code, message] = /^(\d{3}):[^:]*:(.*)$/s.exec(reply.error) ?? [null, null, reply.error ?? String(reply.failure?.reason ?? reply.failure?.exception)];
  throw Object.assign(new Error(message), { code: code && Number(code) });
}
