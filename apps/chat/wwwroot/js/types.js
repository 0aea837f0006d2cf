// The shapes that the API and the channels carry.

/** @typedef {{ id: number, provider: string, name: string, avatar_url: string | null, profile_url: string | null }} User */
/** @typedef {User & { connection_id: string, channel: string, channel_token: string }} Me */

/**
 * @typedef {object} ChatMessage
 * @property {number} id
 * @property {string} room
 * @property {User} author
 * @property {string} text
 * @property {number} revision
 * @property {string} created_at
 * @property {string | null} edited_at
 * @property {string | null} nonce
 */

/** @typedef {{ messages: ChatMessage[], next_before: number | null }} MessagePage */
/** @typedef {{ id: string, name: string, address: string | null, signed_in_at: string, last_seen_at: string }} Device */
/** @typedef {{ message_type: string, message_content: any }} Change */
/** @typedef {import('/realtime/faye/belfry.mjs').Subscription<Change>} Changes */

export {};
