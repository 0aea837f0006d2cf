/** A page as it would be written for Faye. It gives a log of all that it saw. */
export async function run(Faye, url, disabled) {
  const log = [];
  const settle = (deferrable) => new Promise((resolve) => {
    deferrable.callback(function () { resolve(['callback', this.name]); }, { name: 'context' });
    deferrable.errback((error) => resolve(['errback', error.code, error.params, error.message, String(error)]));
  });

  function Counting() {
    Faye.Scheduler.apply(this, arguments);
  }
  Counting.prototype = Object.create(Faye.Scheduler.prototype);
  Counting.prototype.isDeliverable = function () {
    return this.message.data !== 'stale' && Faye.Scheduler.prototype.isDeliverable.call(this);
  };

  Faye.logger = { error() {} };
  const client = new Faye.Client(url, { timeout: 120, retry: 1, interval: 0, endpoints: {}, scheduler: Counting });
  disabled.forEach((feature) => client.disable(feature));
  client.setHeader('X-Requested-With', 'page');
  const up = new Promise((resolve) => client.bind('transport:up', function () { resolve(this.name); }, { name: 'bound' }));
  client.on('transport:down', () => log.push('down'));

  const outgoing = new Set();
  const shouting = {
    added: () => log.push('added'),
    removed: () => log.push('removed'),
    outgoing(message, callback) {
      outgoing.add(message.channel);
      message.ext = { password: 'replaces all of ext' };
      if (message.data?.text) message.data.text = message.data.text.toUpperCase();
      setTimeout(() => callback(message), 0);
    },
    incoming(message, request, callback) {
      callback(message.data === 'hidden' ? null : message);
    },
  };
  client.addExtension(shouting);
  await new Promise((resolve) => client.connect(resolve));
  log.push(await up);

  // Deliveries keep their order, so once a mark has come back, so has all before it.
  let marked;
  await client.subscribe('/plain/mark', () => marked());
  const publish = async (channel, data) => {
    await client.publish(channel, data, { attempts: 3, deadline: 10 });
    await Promise.all([new Promise((resolve) => (marked = resolve)), client.publish('/plain/mark', 1)]);
  };

  const one = client.subscribe('/plain/a/one', function (...args) { log.push([this.name, args]); }, { name: 'one' });
  log.push(await settle(one));
  const twin = client.subscribe('/plain/a/one', (data) => log.push(['twin', data]));
  const wild = client.subscribe('/plain/b/**').withChannel(function (channel, data) { log.push([this.name, channel, data]); }, { name: 'wild' });
  const several = client.subscribe(['/plain/c/1', '/plain/c/2'], (data) => log.push(['several', data]));
  await Promise.all([twin, wild, ...several]);

  client.publish('/plain/a/one', 'stale');
  for (const data of [{ text: 'hello' }, 'hidden', null, false, '']) await publish('/plain/a/one', data);
  await publish('/plain/b/x/y', 1);
  await publish('/plain/c/2', 2);

  client.removeExtension(shouting);
  one.cancel();
  several[1].unsubscribe();
  client.unsubscribe('/plain/b/**');
  for (const channel of ['/plain/a/one', '/plain/b/x', '/plain/c/1', '/plain/c/2']) await publish(channel, { text: channel });

  log.push(await settle(client.publish('/plain/c/3', 1)));
  log.push(await settle(client.publish('/plain/*', 1)));
  log.push(await client.subscribe('/meta/x', () => {}).then(null, ({ code, params }) => [code, params]));
  try {
    new Faye.Client(url, { nonsense: 1 });
  } catch (error) {
    log.push(error.message);
  }

  log.push(await settle(client.disconnect()));
  return { log, outgoing: [...outgoing].sort() };
}
