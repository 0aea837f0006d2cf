import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { io } from 'socket.io-client';
import { Daemon, freePort } from '../../clients/support/daemon.js';
import { Server } from '../../clients/support/server.js';
import { until } from '../../clients/support/until.js';
import { App } from './app.js';

export const FOLDER = join(import.meta.dirname, '../../../apps/lounge');
export const SECRET = `whsec_${randomBytes(32).toString('base64')}`;

async function startNode(test, script, port, variables) {
  const daemon = await Daemon.start([process.execPath, script], port, FOLDER, { PORT: String(port), ...variables });
  test.after(() => daemon.kill());
  return { port, origin: `http://127.0.0.1:${port}`, assertLoggedNoError: () => assert.match(daemon.output, /^The lounge is at \S+\n$/) };
}

/** The lounge's three servers. Each ends with the test. */
export const FORMS = {
  original: async (test) => startNode(test, 'original.js', await freePort()),

  handlers: (test) => App.start(test, 'lounge'),

  async backend(test) {
    const port = await freePort();
    const belfry = await Server.start({
      flags: ['--config', join(FOLDER, 'belfry.json')],
      settings: { SocketIo__Backend__Secret: SECRET, SocketIo__Backend__Url: `http://127.0.0.1:${port}/events`, Data: 'belfry-data' },
    });
    test.after(() => belfry.stop());
    const site = await startNode(test, 'backend.js', port, { BELFRY_SocketIo__Backend__Secret: SECRET, LOUNGE_BELFRY: `http://127.0.0.1:${belfry.port}` });
    return {
      ...site,
      assertLoggedNoError() {
        site.assertLoggedNoError();
        assert.doesNotMatch(belfry.output, /\b(warn|fail|crit): /);
      },
    };
  },
};

/** A stock client, and every event that it hears. */
export class Guest {
  #heard = [];

  constructor(test, { origin }, auth, options) {
    this.socket = io(origin, { auth, forceNew: true, reconnection: false, ...options });
    this.socket.onAny((...event) => this.#heard.push(event));
    this.socket.on('connect', () => (this.me = { id: this.socket.id, nick: auth.nick }));
    test.after(() => this.socket.disconnect());
  }

  /** Asserts that these are the next events, with none before or between them. */
  async hears(...events) {
    await until(`${JSON.stringify(events)} after ${JSON.stringify(this.#heard)}`, () => this.#heard.length >= events.length);
    assert.deepEqual(this.#heard.splice(0, events.length), events);
  }

  /** Asserts that the next event lists this guest and these others, in any order. */
  async enters(room, ...others) {
    await until(`the list of ${room}`, () => this.#heard.length);
    const [event, name, people, ...rest] = this.#heard.shift();
    assert.deepEqual([event, name, new Set(people), rest], ['entered', room, new Set([this, ...others].map(({ me }) => me)), []]);
  }

  /** The arguments of that event, when it next comes. */
  next(event) {
    let heard;
    this.socket.once(event, (...args) => (heard = args));
    return until(event, () => heard);
  }

  ask(...event) {
    return this.socket.timeout(20_000).emitWithAck(...event);
  }
}
