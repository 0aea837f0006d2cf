import { cometdActions } from '../adapters/cometd.js';
import { fayeActions } from '../adapters/faye.js';
import { obey } from '../adapters/obey.js';

const post = (events) => window.report(`["${window.name}",${events}]`);

export async function load(library) {
  window.onerror = (reason) => post(JSON.stringify([{ type: 'crash', reason }]));
  if (library === 'cometd') {
    const { CometD } = await import('../../../node_modules/cometd/cometd.js');
    window.obey = obey((emit) => cometdActions(CometD, emit), post);
    return;
  }
  await new Promise((onload, onerror) => {
    const src = new URL(`../../../node_modules/${library}/client/faye-browser.js`, import.meta.url);
    document.head.append(Object.assign(document.createElement('script'), { src, onload, onerror }));
  });
  window.obey = obey((emit) => fayeActions(window.Faye, emit), post);
}
