// Every way in and out of the server, behind one shape each.
import { openLines, openWebSocket } from '../rig/links.js';
import { Session } from '../rig/session.js';
import { socketIoInlet, socketIoOutlet } from './socketio.js';

/**
 * @typedef {import('../rig/links.js').Receiver} Receiver
 * @typedef {import('../rig/target.js').Target} Target
 * @typedef {{ since?: string, token?: string, presence?: boolean }} Options
 * @typedef {{ cut(): void, recover?(): Promise<boolean> }} Subscription
 * @typedef {(target: Target, pattern: string, options: Options, receiver: Receiver) => Promise<Subscription>} Outlet
 *   The receiver gets Bayeux's envelopes, and a notice with the position at which the subscription starts.
 * @typedef {(target: Target, channel: string, receiver: Receiver) => Promise<{ publish(data: object): unknown, cut(): void }>} Inlet
 */

/**
 * @param {string} type
 * @param {string | null | undefined} position
 */
const notice = (type, position) => ({ channel: '/meta/notice', data: { type, position } });

/** @param {Options} options */
const queryOf = (options) => Object.entries({ ...options, envelope: true }).flatMap((pair) => (pair[1] ? [pair.join('=')] : [])).join('&');

/** @type {(transport: import('../rig/session.js').Transport) => Outlet} */
const bayeuxOutlet = (transport) => async (target, subscription, { token, ...ext }, receiver) => {
  const session = await new Session(target, transport, receiver).open(token);
  const reply = await session.ask({ channel: '/meta/subscribe', subscription, ext });
  receiver.receive(notice(reply.ext?.recovered === false ? 'gap' : 'subscribed', reply.ext?.position));
  return session;
};

/** @type {Outlet} */
async function poll({ port }, pattern, { since }, receiver) {
  const hangUp = new AbortController();

  /** @param {number} timeout */
  async function next(timeout) {
    // A signal for each request, since fetch leaves a listener on it.
    const signal = AbortSignal.any([hangUp.signal]);
    const response = await fetch(`http://127.0.0.1:${port}/poll${pattern}?timeout=${timeout}${since ? `&since=${since}` : ''}`, { signal });
    const [text, { headers }] = [await response.text(), response];
    if (!response.ok) throw new Error(`/poll was answered with ${response.status}: ${text}`);
    since = headers.get('Belfry-Position') ?? undefined;
    receiver.receive(notice(headers.get('Belfry-Recovered') === 'false' ? 'gap' : 'subscribed', since));
    if (text) receiver.receive({ channel: headers.get('Belfry-Channel'), data: JSON.parse(text), ext: { position: since } });
  }

  await next(0);
  (async () => {
    for (;;) await next(5);
  })().catch((error) => receiver.fail(error));
  return { cut: () => hangUp.abort() };
}

/** @type {Record<string, Outlet>} */
export const OUTLETS = {
  websocket: bayeuxOutlet('websocket'),
  'long-polling': bayeuxOutlet('long-polling'),
  eventsource: bayeuxOutlet('eventsource'),
  tcp: bayeuxOutlet('tcp'),
  room: ({ port }, pattern, options, receiver) => openWebSocket(port, `/ws${pattern}?${queryOf(options)}`, receiver),
  stream: ({ port }, pattern, options, receiver) => openLines(port, `/stream${pattern}?${queryOf(options)}`, {}, receiver),
  sse: ({ port }, pattern, options, { receive, fail }) => openLines(port, `/sse${pattern}?${queryOf(options)}`, {}, {
    // Named events have no envelope.
    receive: (json) => receive(json.channel ? json : notice(json.type, json.position)),
    fail,
  }),
  poll,
  'socketio-websocket': socketIoOutlet('websocket'),
  'socketio-polling': socketIoOutlet('polling'),
  'socketio-upgrade': socketIoOutlet('upgrade'),
};

/** @type {(transport: import('../rig/session.js').Transport) => Inlet} */
const bayeuxInlet = (transport) => async (target, channel, receiver) => {
  const session = await new Session(target, transport, receiver).open();
  return { publish: (data) => session.ask({ channel, data }), cut: () => session.cut() };
};

/** @type {Record<string, Inlet>} */
export const INLETS = {
  websocket: bayeuxInlet('websocket'),
  'long-polling': bayeuxInlet('long-polling'),
  tcp: bayeuxInlet('tcp'),
  'socketio-polling': socketIoInlet('polling'),
  'socketio-upgrade': socketIoInlet('upgrade'),
  'socketio2-polling': socketIoInlet('polling', 2),
  'socketio2-upgrade': socketIoInlet('upgrade', 2),
  async room({ port }, channel, receiver) {
    const { send, cut } = await openWebSocket(port, `/ws${channel}?echo=false`, receiver);
    return { publish: send, cut };
  },
  async epcp(target, channel) {
    return { publish: (data) => target.api('/publish/', { items: [{ channel, 'json-object': data }] }), cut() {} };
  },
  async control(target, channel) {
    return { publish: (data) => target.api(`/control/notify?method=channels:${channel}`, data), cut() {} };
  },
};
