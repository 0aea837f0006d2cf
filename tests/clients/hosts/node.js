import { Worker } from 'node:worker_threads';

/** Runs a client in a worker, which keeps its globals to itself and can be ended in the middle of a retry. */
export function inNode({ library }, _origin, record) {
  // Faye obeys http_proxy even for loopback, and needs nothing else from the environment.
  const worker = new Worker(new URL('node-worker.js', import.meta.url), { workerData: library, env: {} });
  worker.on('message', (events) => JSON.parse(events).forEach(record));
  worker.on('error', (error) => record({ type: 'crash', reason: error.stack }));
  return { send: (command) => worker.postMessage(command), close: () => worker.terminate() };
}
