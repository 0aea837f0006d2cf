import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import WebSocket from 'ws';
import { Client } from '../../../clients/js/src/index.js';
import { until } from '../../clients/support/until.js';

export const SECRETS = { teacher: 'the-teachers-test-secret', supervisor: 'the-supervisors-test-secret' };

let lastMarker = 900_000;

/** Gives the JSON of an answer of the API, or of a refusal with its `status`. */
export async function api({ origin }, path, { token, body, headers } = {}) {
  const response = await fetch(`${origin}/api${path}`, {
    method: body ? 'POST' : 'GET',
    headers: { 'Content-Type': 'application/json', ...(token && { Authorization: `Bearer ${token}` }), ...headers },
    body: typeof body === 'object' ? JSON.stringify(body) : body,
  });
  return response.ok ? response.json() : { status: response.status, ...(await response.json()) };
}

export const signIn = (app, role, name = 'Sample') => api(app, '/sign-in', { body: { role, name, secret: SECRETS[role] } });

/** Makes SQLite fail to store the lines that meet an SQL condition, in place of those that it failed before. */
export const refuseLines = ({ data }, condition) => promisify(execFile)('python3', [
  '-c', 'import sqlite3, sys; sqlite3.connect(sys.argv[1], timeout=60).executescript(sys.argv[2])', join(data, 'tutoring.db'),
  `BEGIN IMMEDIATE; DROP TRIGGER IF EXISTS broken;
  CREATE TRIGGER broken BEFORE INSERT ON lines WHEN ${condition} BEGIN SELECT RAISE(ABORT, 'broken'); END; COMMIT`,
]);

/** A student or teacher who speaks the protocol, one message at a time. */
export class Peer {
  /** What has come on its `new_chat` channel. */
  offers;

  constructor(test, { origin }, { role, id, token }) {
    Object.assign(this, { role, id, token });
    this.client = new Client(`${origin}/faye`, { WebSocket, retry: 2, token });
    test.after(() => this.client.disconnect());
  }

  /** Connects, and waits until the server has stored that. */
  static async connect(test, app, account) {
    const peer = new Peer(test, app, account);
    peer.offers = await peer.hear(`/presence/new_chat/${peer.role}/${peer.id}`);
    const changes = await peer.hear(`/presence/changed/${peer.role}/${peer.id}`);
    await peer.announce('connect');
    await until(`${peer.role} ${peer.id} to be connected`, () => changes.length > 0);
    return peer;
  }

  /** Subscribes, and gives an array that fills with the messages. */
  async hear(channel) {
    const heard = [];
    await this.client.subscribe(channel, (data) => heard.push(data));
    return heard;
  }

  publish(channel, data) {
    return this.client.publish(channel, data);
  }

  announce(verb) {
    return this.publish(`/presence/${this.role}/${verb}`, { userId: this.id, role: this.role });
  }

  claim(teacherId = this.id) {
    return this.publish('/presence/claim_student', { teacherId });
  }

  /** Waits for an offer, and listens on its channels. */
  async open(index = 0) {
    const channels = await until(`an offer to ${this.role} ${this.id}`, () => this.offers[index]);
    return {
      ...channels,
      id: channels.sendChannel.split('/')[2],
      received: await this.hear(channels.receiveChannel),
      terminated: await this.hear(channels.terminatedChannel),
      ready: channels.readyChannel && await this.hear(channels.readyChannel),
      join: () => this.publish(channels.joinedChannel, { userId: this.id }),
      send: (data) => this.publish(channels.sendChannel, data),
      terminate: () => this.publish(channels.terminateChannel, {}),
    };
  }

  /** Under `--open`: waits until all that it has published has been handled, by having a stranger come and go behind it. */
  async settle() {
    const userId = ++lastMarker;
    const changes = await this.hear(`/presence/changed/teacher/${userId}`);
    for (const verb of ['connect', 'disconnect']) await this.publish(`/presence/teacher/${verb}`, { userId });
    await until('the marker to be handled', () => changes.length === 2);
  }
}
