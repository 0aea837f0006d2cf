import assert from 'node:assert/strict';
import { isDeepStrictEqual } from 'node:util';
import { until } from '../../clients/support/until.js';

/** A program that calls the chat application's API, and keeps the cookie that it is given. */
export class Caller {
  cookie;
  /** The answer to `GET /api/user`, once signed in. */
  me;
  #app;

  constructor(app) {
    this.#app = app;
  }

  static async signIn(app, name, headers) {
    const caller = new Caller(app);
    const answer = await caller.call('POST /auth/local', { name }, headers);
    assert.equal(answer.status, 204);
    caller.cookie = answer.headers.get('set-cookie').split(';')[0];
    caller.me = await caller.ok('GET /api/user');
    return caller;
  }

  /** A body that is a string is sent as it is. */
  async call(request, body, headers) {
    const [method, path] = request.split(' ');
    const response = await fetch(this.#app.origin + path, {
      method,
      headers: { 'Content-Type': 'application/json', ...(this.cookie && { Cookie: this.cookie }), ...headers },
      body: typeof body === 'string' ? body : JSON.stringify(body),
      signal: AbortSignal.timeout(30_000),
    });
    const text = await response.text();
    return { status: response.status, headers: response.headers, body: text && JSON.parse(text) };
  }

  async ok(request, body, headers) {
    const answer = await this.call(request, body, headers);
    assert.ok(answer.status < 300, `${request}: ${answer.status} ${answer.body.detail}`);
    return answer.body;
  }

  async isRefused(status, cause, request, body, headers) {
    const answer = await this.call(request, body, headers);
    assert.equal(answer.status, status, request);
    assert.match(answer.body.detail, cause);
  }

  say(room, text) {
    return this.ok(`POST /api/rooms/${room}/messages`, { text });
  }
}

/** Waits until the elements have exactly these texts. */
export async function shows(locator, texts) {
  let found;
  await until(`${locator}`, async () => isDeepStrictEqual((found = await locator.allTextContents()), texts)).catch(() => {});
  assert.deepEqual(found, texts);
}
