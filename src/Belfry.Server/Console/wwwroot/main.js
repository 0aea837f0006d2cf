import { isSignedIn, onSignedOut, signOut } from './api.js';
import { Monitor } from './monitor.js';
import { byId, isolated, setState } from './parts/dom.js';
import { plural } from './parts/format.js';
import { currentRoute } from './routes.js';
import { channelView } from './views/channel.js';
import { channelsView } from './views/channels.js';
import { connectionsView } from './views/connections.js';
import { overviewView } from './views/overview.js';
import { playgroundView } from './views/playground.js';
import { refusalsView } from './views/refusals.js';
import { rulesView } from './views/rules.js';
import { signInView } from './views/sign-in.js';

/**
 * @typedef {object} Visit What a view is given.
 * @property {URLSearchParams} query
 * @property {Monitor} monitor
 * @property {AbortSignal} signal Fires when the view is left, and ends all that it started.
 */

/** @type {Map<string, { section: string, render: (visit: Visit) => HTMLElement }>} */
const VIEWS = new Map([
  ['channels', { section: 'channels', render: channelsView }],
  ['channel', { section: 'channels', render: channelView }],
  ['connections', { section: 'connections', render: connectionsView }],
  ['rules', { section: 'rules', render: rulesView }],
  ['refusals', { section: 'refusals', render: refusalsView }],
  ['playground', { section: 'playground', render: playgroundView }],
]);
const HOME = { section: 'overview', render: overviewView };

/** @type {Monitor | undefined} It outlasts the views, so that the charts go on while another is open. */
let monitor;
let leaving = new AbortController();

/** @param {string} [reason] Why a sign-in is needed again. */
function show(reason) {
  leaving.abort();
  leaving = new AbortController();
  byId('top').hidden = !isSignedIn();
  if (!isSignedIn()) {
    monitor?.stop();
    monitor = undefined;
    present(signInView(reason, show));
    return;
  }

  monitor ??= startMonitor();
  const { name, query } = currentRoute();
  const { section, render } = VIEWS.get(name) ?? HOME;
  for (const link of byId('top').querySelectorAll('a')) link.ariaCurrent = link.dataset.section === section ? 'page' : null;
  present(render({ query, monitor, signal: leaving.signal }));
}

/** @param {HTMLElement} view */
function present(view) {
  byId('view').replaceChildren(view);
  document.title = `${isolated(view.querySelector('h1')?.textContent ?? '')} · Belfry`;
  window.scrollTo(0, 0);

  // As after loading a page, a keyboard or a screen reader goes on from the top of what is new.
  /** @type {HTMLElement | null} */ (view.querySelector('[autofocus]') ?? view.querySelector('h1'))?.focus({ preventScroll: true });
}

function startMonitor() {
  const started = new Monitor();
  setState(byId('state'), 'idle', 'Connecting');
  started.addEventListener('change', () => {
    const silent = started.nodes.filter((node) => node.state === 'silent').length;
    if (started.problem) setState(byId('state'), 'bad', 'No answer');
    else if (started.isCutOff) setState(byId('state'), 'bad', 'No Redis');
    else if (silent) setState(byId('state'), 'warn', `${plural(silent, 'node')} silent`);
    else setState(byId('state'), 'good', 'Live');
  });
  return started;
}

byId('sign-out').addEventListener('click', () => signOut());
window.addEventListener('hashchange', () => show());
onSignedOut(show);
show();
