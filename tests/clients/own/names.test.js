import assert from 'node:assert/strict';
import { after, describe, test } from 'node:test';
import { until } from '../support/until.js';
import { clientOf, startServer, tokenFor, TRANSPORTS } from './support/setting.js';

const NAMES = ['v1.2', 'a:b', 'z\u00fcrich', 'zu\u0308rich', '😀', 'a b', 'a,b', 'a%2Fb', 'a//b', 'a/', '..', 'a"\\b', 'a*'].map((name) => `/kept/${name}`);

const server = await startServer({
  rules: [
    { Match: '/kept/**', Subscribe: 'anyone', Publish: 'anyone', History__Count: 10 },
    { Match: '/users/{user}', Subscribe: 'users', Publish: 'users' },
    { Match: '/users/*', Subscribe: 'users' },
  ],
});
after(() => server.stop());

async function listen(client, pattern, options = {}) {
  const heard = [];
  await client.subscribe(pattern, options).on('message', ({ channel, data }) => heard.push([channel, data]));
  return heard;
}

const hears = async (heard, expected) => {
  await until(`${expected.length} messages`, () => heard.length >= expected.length);
  assert.deepEqual(heard, expected);
};

for (const [transport, options] of Object.entries(TRANSPORTS)) {
  describe(`names over ${transport}`, () => {
    test('every name is heard by name, by wildcard and replayed', async (t) => {
      const client = clientOf(t, server, options);
      const byName = await Promise.all(NAMES.map((name) => listen(client, name)));
      const byWildcard = await listen(client, '/kept/**');
      const sent = NAMES.map((name, index) => [name, index]);

      await Promise.all(sent.map(([name, data]) => client.publish(name, data)));

      await hears(byWildcard, sent);
      assert.deepEqual(byName, sent.map((one) => [one]));
      await hears(await listen(clientOf(t, server, options), '/kept/**', { last: NAMES.length }), sent);
    });

    test('both spellings of an id are one channel, and a wildcard beside them hears each message once', async (t) => {
      const client = clientOf(t, server, { ...options, token: tokenFor('auth0|1') });
      const names = ['/users/auth0|1', '/users/auth0~7C1'];
      const [spelled, escaped, wildcard] = await Promise.all([...names, '/users/*'].map((pattern) => listen(client, pattern)));

      await Promise.all(names.map((name, index) => client.publish(name, index)));

      await hears(spelled, [[names[0], 0], [names[0], 1]]);
      await hears(escaped, [[names[1], 0], [names[1], 1]]);
      assert.deepEqual(wildcard.map(([, data]) => data), [0, 1]);
    });

    test('a refusal keeps a name with a colon and a comma whole', async (t) => {
      const client = clientOf(t, server, options);
      const refusal = { code: 403, params: ['/shut/a:b,c'], message: 'Forbidden channel. No rule covers it' };

      await assert.rejects(async () => client.subscribe('/shut/a:b,c'), refusal);
      await assert.rejects(async () => client.publish('/shut/a:b,c', 1), refusal);
    });
  });
}
