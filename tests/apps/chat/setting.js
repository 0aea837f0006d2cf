// The server and the browsers that the chat application's tests share.
import { after, afterEach } from 'node:test';
import WebSocket from 'ws';
import { clientOf } from '../../clients/own/support/setting.js';
import { App } from '../support/app.js';
import { Caller } from '../support/chat.js';
import { GitHub } from '../support/github.js';

export const MARKUP = '<img src=x onerror=alert(1)><b>{{1+1}}</b>';
const LAPTOP = { width: 1000, height: 500 };
const PHONE = { width: 360, height: 640 };

export const github = await GitHub.start({ after });
const env = {};
export const app = await App.start({ after }, 'chat', { env });
export const guest = new Caller(app);

// Browsers and starts of the server are most of what these tests cost, so all share two of each.
const browsers = await Promise.all([
  app.user({ alsoVisits: [github.origin], viewport: LAPTOP }), app.user({ cuttable: true, viewport: PHONE }),
]);
export const [first, second] = browsers;

afterEach(() => {
  browsers.forEach((user) => user.assertNothingWentWrong());
  app.assertLoggedNoError();
});

export async function crashAndOfferGitHub() {
  Object.assign(env, github.settings);
  await app.restart();
}

export const offersGitHub = () => 'GitHub__ClientId' in env;
export const live = (t, token) => clientOf(t, { url: `${app.origin}/realtime/faye` }, { WebSocket, token });
export const claimsOf = (jwt) => JSON.parse(Buffer.from(jwt.split('.')[1], 'base64url'));

/** Signs in, and makes a room for one test. */
export async function hostOf(room, name) {
  const host = await Caller.signIn(app, name);
  await host.ok('POST /api/rooms', { name: room });
  return host;
}
