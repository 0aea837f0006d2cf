// What the recorder and the test share: one configuration, and the calls of a backend and of a user.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';

export const CONFIGURED_SECRET = 'the token secret of the configuration';
export const ROTATED_SECRET = 'the token secret that has replaced it';
export const ACCOUNT = { username: 'Zoë', password: 'a password of some length' };

/** No rule has an age, so that what is recorded never expires. */
export const settingsFor = (backend) => ({
  Channels: JSON.stringify([
    { match: '/news/**', subscribe: 'anyone', history: { count: 3 } },
    { match: '/users/{user}', subscribe: 'users', history: { count: 3 } },
    { match: '/rooms/*', subscribe: 'users', presence: true },
  ]),
  Tokens__Secret: CONFIGURED_SECRET,
  Accounts__Enabled: true,
  Webhooks__Url: backend.url,
  Webhooks__Secret: `whsec_${btoa('the secret of the webhooks')}`,
  Webhooks__Events: JSON.stringify(['publish', 'join', 'leave']),
  Webhooks__LeaveGrace: 0.1,
});

/** A receiver of webhooks that answers each with `status`. */
export async function startBackend(status) {
  const requests = [];
  const listener = createServer(async (request, response) => {
    requests.push({ id: request.headers['webhook-id'], ...JSON.parse(await text(request)) });
    response.writeHead(status).end();
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  return { requests, url: `http://127.0.0.1:${listener.address().port}/`, close: () => listener.close().closeAllConnections() };
}

export class Caller {
  /** @param {string} [credential] The API key, or a user's token. */
  constructor(server, credential) {
    this.origin = `http://127.0.0.1:${server.port}`;
    this.headers = credential ? { Authorization: `Bearer ${credential}` } : {};
  }

  send(method, path, body, headers) {
    return fetch(this.origin + path, {
      method,
      headers: { ...this.headers, 'Content-Type': 'application/json', Accept: 'application/json', ...headers },
      body: body && JSON.stringify(body),
    });
  }

  async call(...request) {
    const response = await this.send(...request);
    const body = await response.text();
    assert.ok(response.ok, `${request[1]} was answered ${response.status}: ${body}`);
    return JSON.parse(body);
  }

  publish(item, key) {
    return this.call('POST', '/publish/', { items: [item] }, key && { 'Idempotency-Key': key });
  }

  history(channel, since) {
    return this.call('GET', `/control/history?${new URLSearchParams({ channel, ...(since && { since }) })}`);
  }
}
