// Tokens and signing schemes, added by an extension as Faye's users add them.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { describe, it } from 'node:test';
import faye from 'faye';
import { Server } from './support/server.js';
import { signToken } from './support/tokens.js';
import { until } from './support/until.js';

const SECRET = 'secret';
const USERS_ONLY = { Tokens__Secret: SECRET, Channels: JSON.stringify([{ match: '/rooms/*', subscribe: 'users', publish: 'users' }]) };

const jwt = (claims) => signToken(claims, SECRET);

/** A server, and a client whose every message gets the `ext` that `extFor` gives. */
async function start(test, transport, settings, extFor) {
  const server = await Server.start({ settings });
  const client = new faye.Client(server.url, { retry: 0.3 });
  /** @type {Record<string, any>[]} */
  const received = [];
  if (transport !== 'websocket') client.disable('websocket');
  client.addExtension({
    outgoing: (message, next) => next(Object.assign(message, { ext: extFor(message) })),
    incoming: (message, next) => {
      received.push({ ...message, at: performance.now() });
      next(message);
    },
  });
  test.after(async () => {
    await client.disconnect();
    await server.stop();
  });
  return { server, client, on: (channel) => received.filter((message) => message.channel === channel) };
}

for (const transport of ['websocket', 'long-polling']) {
  describe(`faye over ${transport}`, { concurrency: true, timeout: 60_000 }, () => {
    it('waits between refused handshakes, and then subscribes with a good token', async (test) => {
      let token = 'junk';
      const { client, on } = await start(test, transport, USERS_ONLY, () => ({ token }));
      const subscribing = client.subscribe('/rooms/1', () => {});

      await until('three refusals', () => on('/meta/handshake').length >= 3);
      token = jwt({ sub: 'ann' });
      await subscribing;
      await client.publish('/rooms/1', 'hi');

      const [first, , third] = on('/meta/handshake');
      assert.equal(first.error, '401::The token is not a JWT');
      assert.ok(third.at - first.at > 500, `Three handshakes took ${third.at - first.at} ms`);
      const delivery = await until('the message', () => on('/rooms/1').find((message) => message.data));
      assert.deepEqual(delivery.ext, { user: 'ann' });
      await assert.rejects(async () => client.subscribe('/other', () => {}), { code: 403, params: ['/other'] });
    });

    it('comes back by itself with a new token when the old one expires', async (test) => {
      let handshakes = 0;
      const { client, on } = await start(test, transport, USERS_ONLY, ({ channel }) =>
        channel === '/meta/handshake' ? { token: jwt({ sub: 'ann', exp: Date.now() / 1000 + (handshakes++ ? 600 : 2) }) } : {});
      client.subscribe('/rooms/1', () => {});

      await until('a second session', () => on('/meta/handshake').length > 1);
      const { clientId } = await until('its id', () => on('/meta/handshake').slice(1).find((reply) => reply.successful));
      await until('its subscription', () => on('/meta/subscribe').some((reply) => reply.successful && reply.clientId === clientId));
      await client.publish('/rooms/1', 'hi');

      await until('the message', () => on('/rooms/1').some((message) => message.data === 'hi'));
    });

    it('subscribes with a private_pub signature', async (test) => {
      const timestamp = Date.now();
      const signature = createHash('sha1').update(`${SECRET}/chat${timestamp}`).digest('hex');
      const { server, client, on } = await start(test, transport, { PrivatePub__SecretToken: SECRET }, () =>
        ({ private_pub_timestamp: timestamp, private_pub_signature: signature }));

      await client.subscribe('/chat', () => {});
      await assert.rejects(async () => client.subscribe('/other', () => {}), { message: 'Incorrect signature.' });
      await server.post({ channel: '/chat', data: { eval: '1' }, ext: { private_pub_token: SECRET } });

      const delivery = await until('the message', () => on('/chat')[0]);
      assert.deepEqual([delivery.data, delivery.ext], [{ eval: '1' }, undefined]);
    });
  });
}
