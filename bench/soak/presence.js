// Users come into a room and drop out of it. A watcher must see each join once, and then leave once.
import { signToken } from '../../tests/clients/support/tokens.js';
import { until } from '../../tests/clients/support/until.js';
import { OUTLETS } from './doors.js';

export const TOKEN_SECRET = 'the-secret-of-a-server-on-loopback';

const HALL = '/rooms/hall';
const CHANGES = ['join', 'leave'];
const DOORS = Object.keys(OUTLETS).filter((door) => door !== 'poll');

/** @param {import('./stage.js').Stage} stage */
export async function startPresence(stage) {
  const { target } = stage;
  const sent = new Map();
  const ledger = stage.ledger('the watcher', sent);

  /**
   * @param {string} user
   * @param {string} door
   * @param {(message: any) => void} [receive]
   */
  function enter(user, door, receive) {
    const options = { token: signToken({ sub: user }, TOKEN_SECRET), presence: Boolean(receive) };
    return stage.connect(`${user} by ${door}`, (receiver) => OUTLETS[door](target, HALL, options, receiver), receive);
  }

  await enter('watcher', 'websocket', ({ data, ext }) => ext?.presence && ledger.note(data.user, CHANGES.indexOf(ext.presence)));
  stage.repeat('members', 300, async (turn) => {
    const user = `user-${turn}`;
    const { cut } = await enter(user, DOORS[turn % DOORS.length]);
    sent.set(user, CHANGES.length);
    await until(`${user} to be listed`, async () => {
      const { members } = await target.api(`/control/presence?channel=${HALL}`);
      return members.some((/** @type {{ user: string }} */ member) => member.user === user);
    });
    const { connections } = await target.api(`/control/connections?userId=${user}`);
    if (connections.length !== 1) throw new Error(`${user} is listed with ${connections.length} connections`);
    cut();
    stage.tally('members');
  });
}
