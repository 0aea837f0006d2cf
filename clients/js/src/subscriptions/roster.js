/** @typedef {import('./subscription.js').Member} Member */

/** Who is in one channel, kept up to date on the subscriptions that have asked. */
export class Roster {
  /** @type {Map<string, Member>} */
  #members = new Map();
  #watchers;

  /** @param {() => import('./subscription.js').Subscription[]} watchers */
  constructor(watchers) {
    this.#watchers = watchers;
  }

  /**
   * Takes the server's list, and tells of whoever came or went while the client was away.
   * @param {Member[]} members
   */
  replace(members) {
    this.#members = new Map(members.map((member) => [member.user, member]));
    this.#tell();
  }

  /**
   * @param {'join' | 'leave'} change
   * @param {Member} member
   */
  apply(change, member) {
    if (change === 'join') this.#members.set(member.user, member);
    else this.#members.delete(member.user);
    this.#tell();
  }

  #tell() {
    for (const watcher of this.#watchers()) {
      const before = watcher.members;
      const known = new Set(before.map(({ user }) => user));
      const now = (watcher.members = [...this.#members.values()]);
      before.filter(({ user }) => !this.#members.has(user)).forEach((member) => watcher.emit('leave', member));
      now.filter(({ user }) => !known.has(user)).forEach((member) => watcher.emit('join', member));
      watcher.emit('members', now);
    }
  }
}
