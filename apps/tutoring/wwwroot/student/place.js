/** @import { Standing, Tally } from '../common/model.js' */

/**
 * Works out a waiting student's place from the tally that everyone is sent, and the standing that they last read. Whoever
 * has been taken from the head was in front of them, and so was anyone who left with a lower ticket.
 * @param {Standing} standing
 * @param {Tally} tally No older than the standing's own.
 * @returns {number | null} Null if the standing must be read again: more have left than the tally lists, or their turn has come.
 */
export function placeIn({ ticket, place, tally: then }, tally) {
  const departures = tally.departures - then.departures;
  if (ticket === null || place === null || departures > tally.departed.length) return null;

  const leftFromAhead = tally.departed.slice(tally.departed.length - departures).filter((other) => other < ticket).length;
  const now = place - (tally.advanced - then.advanced) - leftFromAhead;
  return now >= 1 ? now : null;
}
