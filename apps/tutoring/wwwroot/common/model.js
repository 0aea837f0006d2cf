// What the server sends. The records in the application's Model folder describe each field.
import { isolate } from '/shared/user-text.js';

/** @typedef {'student' | 'teacher' | 'supervisor'} Role */
/** @typedef {{ role: Role, id: number, name: string, token: string }} Account */
/** @typedef {{ id: number, name: string | null, state: string }} Attendee */
/** @typedef {{ number: number, role: Role, message: string, time: number, key: string | null }} Line */
/** @typedef {{ state: string | null, ticket: number | null, place: number | null, chats: Chat[], tally: Tally }} Standing */

/**
 * @typedef {object} Chat
 * @property {number} number
 * @property {string} id
 * @property {number} teacherId
 * @property {string | null} teacherName
 * @property {number} studentId
 * @property {string | null} studentName
 * @property {number} startedAt
 * @property {'terminated' | 'student-left' | 'teacher-left' | null} ending
 */

/**
 * @typedef {object} Tally
 * @property {number} version
 * @property {number} teachers
 * @property {number} waiting
 * @property {number} chatting
 * @property {number} chats
 * @property {number} advanced
 * @property {number} departures
 * @property {number[]} departed
 */

export const CHATS_PER_TEACHER = 5;
export const MAX_LINE_LENGTH = 10_000;

export const ENDINGS = {
  terminated: 'The chat has ended.',
  'student-left': 'The student has left.',
  'teacher-left': 'The teacher has left.',
};

/** @param {Role} role @param {number} id @param {string | null} name Null for a stock bot. */
export function nameOf(role, id, name) {
  return name ? isolate(name) : `${role === 'teacher' ? 'Teacher' : 'Student'} ${id}`;
}

/** @param {Chat} chat @param {Role} role */
export function memberOf(chat, role) {
  return role === 'teacher' ? nameOf(role, chat.teacherId, chat.teacherName) : nameOf(role, chat.studentId, chat.studentName);
}

/** @param {number} count @param {string} noun */
export function counted(count, noun) {
  return `${count.toLocaleString()} ${noun}${count === 1 ? '' : 's'}`;
}
