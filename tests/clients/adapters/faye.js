// Faye's JavaScript client, in Node or a browser, through its public API only.

const BY_PREFERENCE = ['websocket', 'eventsource', 'long-polling', 'cross-origin-long-polling', 'callback-polling'];

export function fayeActions(Faye, emit, deflateExtension) {
  const subscriptions = new Map();
  let client;
  return {
    connect({ url, transport, deflate }) {
      client = new Faye.Client(url);
      // The lesser transports stay, as they do for users: Faye needs one of them for its handshake.
      BY_PREFERENCE.slice(0, BY_PREFERENCE.indexOf(transport)).forEach((better) => client.disable(better));
      if (deflate) client.addWebsocketExtension(deflateExtension);
      client.on('transport:down', () => emit({ type: 'failure' }));
      client.addExtension({
        incoming(message, next) {
          emit({ type: 'received', message });
          next(message);
        },
      });
      return new Promise((resolve) => client.connect(resolve));
    },
    subscribe({ channel: subscription }) {
      const handle = client.subscribe(subscription).withChannel((channel, data) => emit({ type: 'heard', subscription, channel, data }));
      subscriptions.set(subscription, handle);
      return handle;
    },
    unsubscribe: ({ channel }) => subscriptions.get(channel).cancel(),
    publish: ({ channel, values }) => Promise.all(values.map((value) => client.publish(channel, value))),
    disconnect: () => client.disconnect(),
  };
}
