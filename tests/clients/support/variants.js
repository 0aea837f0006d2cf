// Every Bayeux client under test, on every transport that it has.
import { inChromium } from '../hosts/chromium.js';
import { inNode } from '../hosts/node.js';
import { inRuby } from '../hosts/ruby.js';

const OUTSIDE_BROWSERS = ['websocket', 'long-polling'];
const FAYE_IN_BROWSERS = ['websocket', 'eventsource', 'long-polling', 'cross-origin-long-polling', 'callback-polling'];

const CLIENTS = [
  { client: 'faye in Node', host: inNode, library: 'faye', transports: OUTSIDE_BROWSERS },
  { client: 'faye-newest in Node', host: inNode, library: 'faye-newest', transports: OUTSIDE_BROWSERS },
  { client: 'cometd in Node', host: inNode, library: 'cometd', transports: OUTSIDE_BROWSERS },
  { client: 'faye in Ruby', host: inRuby, library: 'faye', transports: OUTSIDE_BROWSERS },
  { client: 'faye in Chromium', host: inChromium, library: 'faye', transports: FAYE_IN_BROWSERS },
  { client: 'faye-newest in Chromium', host: inChromium, library: 'faye-newest', transports: FAYE_IN_BROWSERS },
  { client: 'cometd in Chromium', host: inChromium, library: 'cometd', transports: [...OUTSIDE_BROWSERS, 'callback-polling'] },
];

export const VARIANTS = CLIENTS.flatMap(({ transports, ...rest }) =>
  transports.map((transport) => ({ ...rest, transport, name: `${rest.client} over ${transport}` })),
);

export function variantNamed(name) {
  const variant = VARIANTS.find((candidate) => candidate.name === name);
  if (!variant) throw new Error(`There is no variant "${name}"`);
  return variant;
}
