// A client behind a link that a test can break.
import assert from 'node:assert/strict';
import { Relay } from '../../own/support/relay.js';
import { Peer } from './peer.js';
import { newChannel, upTo } from './setting.js';

/**
 * Connects a client through a link of its own, and subscribes it to a new channel.
 * Set `route.port` to have its later connections go elsewhere.
 */
export async function connectByLink(test, server, options = {}) {
  const route = { port: server.port };
  const link = await Relay.open(test, route);
  const peer = await Peer.connect(test, link, options);
  const channel = options.channel ?? newChannel();
  await peer.subscribe(channel);
  await (options.transport === 'upgrade' ? peer.upgraded() : undefined);

  /** Runs the action while the link is broken, and gives the client's report of its next connect. */
  async function during(cut, action) {
    const connects = peer.all('connect').length;
    await cut();
    await peer.waitFor('disconnect', connects);
    await action?.();
    link.isDown = false;
    return peer.waitFor('connect', connects + 1);
  }

  return {
    peer, link, route, channel,
    breakDuring: (action) => during(() => link.goDown(), action),

    /** The server sends into the void during the action, and is never told of the break. */
    breakUnnoticedDuring: (action) => during(async () => {
      link.isDown = true;
      link.deafen();
      await action();
      link.cutClientsOnly();
    }),
  };
}

/** Asserts that the client has only ever had one session, and has heard 1 to `count` once and in order. */
export async function assertRecovered({ peer, channel }, count, namespace) {
  assert.deepEqual(await peer.hears(channel, count, namespace), upTo(count));
  const [first, ...later] = peer.all('connect', namespace);
  assert.deepEqual(later, later.map(() => ({ ...first, recovered: true })));
}

/** Asserts that the client's last connect gave it a new session, which works. */
export async function assertStartedOver({ peer }) {
  const [before, now] = peer.all('connect').slice(-2);
  assert.equal(now.recovered, false);
  assert.ok(now.pid && now.pid !== before.pid && now.sid !== before.sid);
  const channel = newChannel();
  await peer.subscribe(channel);
  await peer.publish(channel, 1);
  await peer.hears(channel, 1);
}
