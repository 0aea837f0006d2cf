// Clients that cause, on the real server, each of the things that a soak looks for.
import { Session } from '../rig/session.js';
import { dataOf, Reader } from './messages.js';

export const SABOTAGED = ['lost', 'repeated', 'reordered', 'memory', 'descriptors'];

/** @param {import('./stage.js').Stage} stage */
export async function startSabotage(stage) {
  const { target } = stage;
  const channel = '/live/careless/a';
  await new Reader(stage, 'sse', channel, new Map([[channel, 5]])).open();
  await target.api('/publish/', { items: [0, 0, 2, 1, 4].map((number) => ({ channel, 'json-object': dataOf(number) })) });

  stage.repeat('the hoarder', 300, async (turn) => {
    const { link } = await stage.connect('the hoarder', (receiver) => new Session(target, 'tcp', receiver).open());
    const subscription = Array.from({ length: 1000 }, (_, index) => `/churn/${turn}/${String(index).padStart(200, '0')}`);
    await link.ask({ channel: '/meta/subscribe', subscription });
  });
}
