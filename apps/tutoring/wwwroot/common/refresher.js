import { Refusal } from './api.js';
import { showProblem } from './dom.js';

const RETRY_MS = 1500;

/** An instance can die between storing a change and announcing it, which a page on another instance would never notice. */
export const RECHECK_MS = 10_000;

/**
 * Gives a function that asks for `load` to run. One run is under way at a time, so an older answer never replaces a newer
 * one. A request that comes during a run gets another, and a run that the network broke is repeated.
 * @param {() => Promise<void>} load
 */
export function refresher(load) {
  let isWanted = false;
  let isRunning = false;

  return async () => {
    isWanted = true;
    if (isRunning) return;
    for (isRunning = true; isWanted;) {
      isWanted = false;
      try {
        await load();
      } catch (error) {
        if (error instanceof Refusal) {
          showProblem(error);
        } else {
          isWanted = true;
          await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
        }
      }
    }
    isRunning = false;
  };
}
