import { createHmac } from 'node:crypto';

/**
 * An HS256 JWT.
 * @param {object} claims
 * @param {string} secret
 */
export function signToken(claims, secret) {
  const text = [{ alg: 'HS256' }, claims].map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.');
  return `${text}.${createHmac('sha256', secret).update(text).digest('base64url')}`;
}
