import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { after } from 'node:test';
import { serveSite } from './site.js';

// Faye uses these two only when the page and the server share an origin.
const SAME_ORIGIN = ['eventsource', 'long-polling'];

// Each profile has a window. Its toolbar's renderer, spare renderers and a new process for each page cost more than the pages.
const UNUSED_FEATURES = [
  'InitialWebUI', 'WebUIReloadButton', 'WebUIOmniboxPopup', 'WebUIOmniboxAimPopup', 'PreloadTopChromeWebUI',
  'SpareRendererForSitePerProcess', 'BackForwardCache', 'RenderDocument', 'OriginKeyedProcessesByDefault',
  // This list replaces Playwright's, of which these matter here.
  'AimEnabled', 'AvoidCorsURLLoaderRestartOnRedirect', 'AvoidUnnecessaryBeforeUnloadCheckSync', 'DestroyProfileOnBrowserClose',
  'HttpsUpgrades', 'LensOverlay', 'MediaRouter', 'NetworkTimeServiceQuerying', 'OptimizationHints', 'PaintHolding', 'PreconnectToSearch',
];
const FOR_PROFILES = [
  `--disable-features=${UNUSED_FEATURES}`, '--disable-site-isolation-trials', '--disable-software-rasterizer', '--in-process-gpu',
  '--enable-features=NetworkServiceInProcess2',
];

let launched;
let withProfiles;

after(async () => {
  const { browser, site } = (await launched) ?? {};
  site?.close();
  await browser?.close();
  await (await withProfiles)?.close();
});

/** Runs a client's browser build in a frame, which has its own origin and globals for a fifth of the cost of a tab. */
export async function inChromium({ library, transport }, origin, record) {
  const { page, site, recorders } = await (launched ??= launch());
  const name = randomUUID();
  recorders.set(name, record);

  const src = library !== 'cometd' && SAME_ORIGIN.includes(transport) ? `${origin}/health/live` : site.origin;
  const element = await page.evaluateHandle((attributes) => new Promise((resolve) => {
    const iframe = Object.assign(document.createElement('iframe'), attributes, { onload: () => resolve(iframe) });
    document.body.append(iframe);
  }), { name, src });
  const frame = await element.contentFrame();
  await frame.evaluate(async (details) => (await import(details.url)).load(details.library), { url: `${site.origin}/tests/clients/hosts/chromium-frame.js`, library });

  return {
    send: (command) => frame.evaluate((json) => void window.obey(JSON.parse(json)), JSON.stringify(command)),
    close: () => element.evaluate((iframe) => iframe.remove()),
  };
}

/** An empty tab on the user's site, which is another origin than the server's. */
export async function openTab() {
  const { browser, site } = await (launched ??= launch());
  const tab = await browser.newPage();
  await tab.goto(site.origin);
  return tab;
}

/** A browser profile with cookies and storage of its own. */
export async function openContext(options) {
  return (await (withProfiles ??= startBrowser(FOR_PROFILES))).newContext(options);
}

async function startBrowser(flags = []) {
  const { chromium } = await import('playwright-core');
  return chromium.launch({ executablePath: findChromium(), args: ['--disable-gpu', '--disable-quic', '--no-proxy-server', ...flags] });
}

async function launch() {
  const browser = await startBrowser();
  const [page, site] = await Promise.all([browser.newPage(), serveSite()]);
  await page.goto(site.origin);

  // A raw binding is one-way, and so cheaper than page.exposeFunction.
  const recorders = new Map();
  const devtools = await page.context().newCDPSession(page);
  devtools.on('Runtime.bindingCalled', ({ name, payload }) => {
    if (name !== 'report') return;
    const [frame, events] = JSON.parse(payload);
    events.forEach(recorders.get(frame));
  });
  await devtools.send('Runtime.enable');
  await devtools.send('Runtime.addBinding', { name: 'report' });
  return { browser, page, site, recorders };
}

function findChromium() {
  const onPath = process.env.PATH.split(delimiter).flatMap((folder) => ['chromium', 'chromium-browser', 'google-chrome'].map((name) => join(folder, name)));
  const path = process.env.TEST_CHROMIUM ?? onPath.find((candidate) => existsSync(candidate));
  if (!path) throw new Error('Chromium is not on the PATH. Install it, or set TEST_CHROMIUM to its executable.');
  return path;
}
