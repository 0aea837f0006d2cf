import { cometdActions } from '../adapters/cometd.js';
import { fayeActions } from '../adapters/faye.js';
import { obey } from '../adapters/obey.js';

const post = (events) => window.report(`["${window.name}",${events}]`);

export async function load(library) {
  // Faye deletes the callback of a JSONP request that it has given up on, and a late answer then throws. Only the server's scripts
  // are from another origin, and so have no details. One that is broken still fails its test, by delivering nothing.
  window.onerror = (reason) => void (reason === 'Script error.' || post(JSON.stringify([{ type: 'crash', reason }])));
  if (library === 'cometd') {
    const { CometD } = await import('../../../node_modules/cometd/cometd.js');
    window.obey = obey((emit) => cometdActions(CometD, emit), post);
    return;
  }
  await new Promise((onload, onerror) => {
    const src = new URL(`../../../node_modules/${library}/client/faye-browser.js`, import.meta.url);
    document.head.append(Object.assign(document.createElement('script'), { src, crossOrigin: 'anonymous', onload, onerror }));
  });
  window.obey = obey((emit) => fayeActions(window.Faye, emit), post);
}
