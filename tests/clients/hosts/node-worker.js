import { parentPort, workerData as library } from 'node:worker_threads';
import { cometdActions } from '../adapters/cometd.js';
import { fayeActions } from '../adapters/faye.js';
import { obey } from '../adapters/obey.js';

async function load() {
  if (library === 'cometd') {
    (await import('cometd-nodejs-client')).adapt();
    const { CometD } = await import('cometd');
    return (emit) => cometdActions(CometD, emit);
  }
  const { default: Faye } = await import(library);
  const { default: deflate } = await import('permessage-deflate');
  return (emit) => fayeActions(Faye, emit, deflate);
}

parentPort.on('message', obey(await load(), (events) => parentPort.postMessage(events)));
