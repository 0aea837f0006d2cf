import { computed, onUnmounted, shallowReactive, shallowRef } from '/lib/vue.js';
import { isolate } from '/shared/user-text.js';

/** @typedef {import('/realtime/faye/belfry.mjs').Member} Member */
/** @typedef {ReturnType<typeof usePresence>} Presence */

const TYPING_REPEAT_MS = 3000;
// Longer than the repeat, so that the indicator goes out only when its user has stopped or gone.
const TYPING_SHOWN_MS = 5000;

/**
 * Joins a room for as long as the calling component is shown: who is there, and who is typing.
 * @param {import('../live/session.js').Session} session
 * @param {string} room
 * @param {(user: string, text: string) => void} notify Told of users who come and go.
 */
export function usePresence({ client, account }, room, notify) {
  const channel = `/rooms/${room}`;
  const subscription = client.subscribe(channel, { presence: true });
  const members = shallowRef(/** @type {Member[]} */ ([]));
  /** @type {Map<string, number>} Each typist's timer. */
  const typists = shallowReactive(new Map());
  const isOther = (/** @type {Member} */ member) => !member.anonymous && member.user !== String(account?.me.id);
  let toldTypingAt = 0;

  /**
   * @param {Member} member
   * @param {string} verb
   */
  function announce(member, verb) {
    // The first list arrives as joins too, but those people were here before us.
    if (members.value.length > 0 && isOther(member)) notify(member.user, `${isolate(member.info.name)} ${verb}`);
  }

  subscription
    .on('join', (member) => announce(member, 'joined'))
    .on('leave', (member) => announce(member, 'left'))
    .on('members', (now) => (members.value = now))
    .on('message', ({ data, user = '' }) => {
      clearTimeout(typists.get(user));
      if (data.typing) typists.set(user, setTimeout(() => typists.delete(user), TYPING_SHOWN_MS));
      else typists.delete(user);
    });

  /** @param {boolean} typing */
  function setTyping(typing) {
    if (client.state !== 'connected' || (typing ? Date.now() - toldTypingAt < TYPING_REPEAT_MS : toldTypingAt === 0)) return;
    toldTypingAt = typing ? Date.now() : 0;
    // It is stale within seconds, so one that does not get through is dropped.
    client.publish(channel, { typing }, { deadline: TYPING_SHOWN_MS / 1000 }).catch(() => {});
  }

  onUnmounted(() => {
    setTyping(false);
    subscription.cancel();
  });

  return {
    users: computed(() => members.value.filter((member) => !member.anonymous).sort((a, b) => a.info.name.localeCompare(b.info.name))),
    guests: computed(() => members.value.filter((member) => member.anonymous).length),
    typing: computed(() => members.value.filter((member) => isOther(member) && typists.has(member.user)).map(({ info }) => info.name)),
    setTyping,
  };
}
