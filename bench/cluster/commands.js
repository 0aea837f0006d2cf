import { frame, UPGRADE, Wire } from '../rig/wire.js';

const [BATCHES, BATCH] = [10, 100];

/**
 * Redis's commands for each publish, with those inside scripts, from the first publish to the last delivery. The nodes'
 * few commands a second for their leases are in it too.
 * @param {import('../../tests/clients/support/redis.js').Redis} redis
 * @param {import('../../tests/clients/support/server.js').Server[]} nodes The subscribers' node and the publisher's.
 * @param {string} channel
 * @param {number} subscribers
 */
export async function commandsPerPublish(redis, [delivering, publishing], channel, subscribers) {
  const wires = Array.from({ length: subscribers }, (_, serial) => new Wire(delivering.port, serial));
  try {
    await Promise.all(wires.map((wire) => subscribe(wire, channel)));
    await redis.command('CONFIG RESETSTAT');
    for (let batch = 1; batch <= BATCHES; batch++) {
      const messages = Array.from({ length: BATCH }, (_, index) => ({ channel, data: batch === BATCHES && index === BATCH - 1 ? 'last' : 0 }));
      const reply = await publishing.post(messages);
      if (!reply.successful) throw new Error(`A publish was refused: ${reply.error}`);
    }
    for (const wire of wires) await wire.ask('', /"data":"last"/);

    const calls = [...(await redis.command('INFO commandstats')).matchAll(/:calls=(\d+)/g)];
    return calls.reduce((sum, [, count]) => sum + Number(count), 0) / (BATCHES * BATCH);
  } finally {
    wires.forEach((wire) => wire.destroy());
  }
}

/**
 * @param {Wire} wire
 * @param {string} subscription
 */
async function subscribe(wire, subscription) {
  await wire.ask(UPGRADE, /\r\n\r\n/);
  const handshake = { channel: '/meta/handshake', version: '1.0', supportedConnectionTypes: ['websocket'] };
  const [, clientId] = await wire.ask(frame(handshake), /"clientId":"([^"]+)"/);
  const connect = { channel: '/meta/connect', clientId, connectionType: 'websocket' };
  await wire.ask(frame(connect, { channel: '/meta/subscribe', clientId, subscription }), /"subscription"/);
}
