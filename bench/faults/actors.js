// The run's clients. Each keeps a record for the checker, and goes on until its signal tells it to stop.
import { setTimeout as delay } from 'node:timers/promises';
import { signToken } from '../../tests/clients/support/tokens.js';
import { post, tolerateBreak } from '../rig/http.js';
import { events } from './doors.js';

export const ROOM = '/rooms/lobby';
export const TOKEN_SECRET = 'the secret of the fault run';

const RETRY_MS = 50;

/**
 * @typedef {object} Script
 * @property {import('../rig/chance.js').Chance} chance
 * @property {() => number} pick The port of a node, which may be down.
 * @property {AbortSignal} signal
 */

/**
 * Publishes 1, 2, 3 and so on, each until it is acknowledged.
 * @param {import('./checker.js').Publisher} publisher
 * @param {Script} script
 */
export async function publish(publisher, { chance, pick, signal }) {
  while (!signal.aborted) {
    await publishNext(publisher, pick, signal);
    await delay(chance.between(5, 35));
  }
}

/**
 * Goes on with a message that has yet to be acknowledged, if there is one.
 * @param {import('./checker.js').Publisher} publisher
 * @param {() => number} pick
 * @param {AbortSignal} signal
 */
export async function publishNext({ channel, sent }, pick, signal) {
  if (sent.at(-1)?.isAcknowledged !== false) sent.push({ at: performance.now(), tries: 0, isAcknowledged: false });
  const [number, message] = [sent.length, sent[sent.length - 1]];
  const ext = { key: `the fault run's message ${number}` };
  while (!message.isAcknowledged && !signal.aborted) {
    message.tries++;
    message.isAcknowledged = Boolean(await post(pick(), { channel, data: number, ext }).catch(tolerateBreak));
    if (!message.isAcknowledged) await delay(RETRY_MS);
  }
}

/**
 * Subscribes again after every break. A restless subscriber also hangs up by itself, and stays away for a while.
 * @param {import('./checker.js').Subscriber} subscriber
 * @param {{ door: import('./doors.js').Door, recovers: boolean, isRestless: () => boolean }} habits
 * @param {Script} script
 */
export async function subscribe({ pattern, log }, { door, recovers, isRestless }, { chance, pick, signal }) {
  while (!signal.aborted) {
    const visit = new AbortController();
    const hangUp = () => visit.abort();
    const timer = setTimeout(() => isRestless() && hangUp(), chance.between(200, 2000));
    signal.addEventListener('abort', hangUp);
    try {
      for await (const event of door(pick, pattern, recovers ? log.findLast(({ position }) => position)?.position : undefined, visit.signal)) {
        log.push({ ...event, at: performance.now() });
      }
    } catch (error) {
      tolerateBreak(error);
    } finally {
      clearTimeout(timer);
      signal.removeEventListener('abort', hangUp);
    }
    await delay(visit.signal.aborted ? chance.between(100, 600) : RETRY_MS);
  }
}

/**
 * Keeps a seat in the room taken. After a break a resident comes back as the same user. A visitor comes back as another,
 * and so leaves behind a member whom the cluster must remove.
 * @param {{ user: string }} seat
 * @param {'resident' | 'visitor'} kind
 * @param {Script} script
 */
export async function attend(seat, kind, { pick, signal }) {
  const name = seat.user;
  for (let visits = 1; !signal.aborted; visits++) {
    if (kind === 'visitor') seat.user = `${name}.${visits}`;
    const stream = events(pick(), ROOM, { token: signToken({ sub: seat.user }, TOKEN_SECRET) }, signal);
    while (await stream.next().catch(tolerateBreak));
    await delay(RETRY_MS);
  }
}
