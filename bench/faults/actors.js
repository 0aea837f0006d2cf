// What the run's clients do. Each goes on until its signal tells it to stop.
import { setTimeout as delay } from 'node:timers/promises';
import { signToken } from '../../tests/clients/support/tokens.js';
import { tolerateBreak } from '../rig/http.js';
import { events, publishBatch } from './doors.js';

export const ROOM = '/rooms/lobby';
export const TOKEN_SECRET = 'the secret of the fault run';

const RETRY_MS = 50;

/**
 * @typedef {object} Script
 * @property {import('../rig/chance.js').Chance} chance
 * @property {() => number} pick The port of a node, which may be down.
 * @property {AbortSignal} signal
 *
 * @typedef {(channel: string, numbers: number[]) => Promise<number[] | void>} Send
 *   Completes once all are acknowledged, or gives those that it has given up on.
 */

/** @param {import('../rig/chance.js').Chance} chance */
const stayMs = (chance) => chance.between(200, 2000);

/** @param {import('../rig/chance.js').Chance} chance */
const absenceMs = (chance) => chance.between(100, 600);

/**
 * Publishes 1, 2, 3 and so on, one batch at a time.
 * @param {import('./checker.js').Publisher} publisher
 * @param {Send} send
 * @param {{ largestBatch: number, pauseMs?: number }} pace
 * @param {Script} script
 */
export async function publish({ channel, sentAt, acknowledgedAt, givenUp }, send, { largestBatch, pauseMs = 0 }, { chance, signal }) {
  while (!signal.aborted) {
    const numbers = Array.from({ length: chance.between(1, largestBatch) }, (_, index) => sentAt.length + 1 + index);
    sentAt.push(...Array(numbers.length).fill(performance.now()));
    givenUp.push(...((await send(channel, numbers)) ?? []));
    acknowledgedAt.push(...Array(numbers.length).fill(performance.now()));
    await delay(pauseMs + chance.between(5, 35));
  }
}

/**
 * Posts to any node, and retries what is not acknowledged.
 * @param {Script} script
 * @returns {Send}
 */
export function sendByHttp({ pick, signal }) {
  return async (channel, numbers) => {
    for (let left = numbers; ; await delay(RETRY_MS, undefined, { signal })) {
      left = (await publishBatch(pick(), channel, left, signal).catch(tolerateBreak)) ?? left;
      if (!left.length) return;
    }
  };
}

/**
 * Subscribes again after every break. A restless subscriber also hangs up by itself, and stays away for a while.
 * @param {{ pattern: string, log: import('./log.js').Log }} subscriber
 * @param {{ door: import('./doors.js').Door, recovers: boolean, isRestless: () => boolean }} habits
 * @param {Script} script
 */
export async function subscribe({ pattern, log }, { door, recovers, isRestless }, { chance, pick, signal }) {
  while (!signal.aborted) {
    const visit = new AbortController();
    const hangUp = () => visit.abort();
    const timer = setInterval(() => isRestless() && hangUp(), stayMs(chance));
    signal.addEventListener('abort', hangUp);
    try {
      await door(pick, pattern, recovers ? log.position : undefined, log, visit.signal);
    } catch (error) {
      tolerateBreak(error);
    } finally {
      clearInterval(timer);
      signal.removeEventListener('abort', hangUp);
    }
    await delay(visit.signal.aborted ? absenceMs(chance) : RETRY_MS);
  }
}

/**
 * Makes a client restless that never hangs up by itself, by cutting its link.
 * @param {import('./link.js').Link} link
 * @param {Script} script
 */
export async function interrupt(link, { chance, signal }) {
  while (!signal.aborted) {
    link.reset();
    await delay(absenceMs(chance));
    link.restore();
    // Longer than the others stay, since these clients pause before they come back.
    await delay(1000 + stayMs(chance), undefined, { signal }).catch(() => {});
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
