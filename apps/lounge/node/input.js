// What the two Node servers accept from a client.

export const ROOMS = ['lobby', 'games', 'music'];
export const BAD_NICK = 'A nickname has 1 to 24 characters.';

/** @param {unknown} value */
export const isText = (value, longest = 500) => typeof value === 'string' && value.trim() !== '' && value.length <= longest;

/** @param {unknown} value */
export const isNick = (value) => isText(value, 24);
