// The server, the bidders and the browsers that the auction's tests share.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, afterEach } from 'node:test';
import { App } from '../support/app.js';
import { FormClient } from '../support/form-client.js';

export const MARKUP = '<img src=x onerror=alert(1)>"\'&amp;';
export const PASSWORD = `${MARKUP} password`;

export const app = await App.start({ after }, 'auction');
export const auctioneerPassword = readFileSync(join(app.data, 'auctioneer-password'), 'utf8');
export const [auctioneer, ...rivals] = await Promise.all([
  signedIn('Auctioneer', auctioneerPassword), ...['C', 'D', 'E', 'F'].map((letter) => signedIn(`Bidder ${letter}`)),
]);
export const [rival] = rivals;
// Phones, which also have the fewest pixels to paint.
const viewport = { width: 360, height: 640 };
export const users = await Promise.all([false, true, false].map((cuttable) => app.user({ cuttable, viewport })));
export const [bidder, traveller, desk] = users;

afterEach(() => {
  users.forEach((user) => user.assertNothingWentWrong());
  app.assertLoggedNoError();
});

export async function signedIn(Name, Password = PASSWORD) {
  const client = new FormClient(app);
  await client.submit('/sign-in', { Name, Password });
  return client;
}

export async function addLot(Player) {
  const html = await auctioneer.submit('/desk', { Player, Position: 'Keeper', OpeningPrice: 100 });
  const id = [...html.matchAll(/data-live-id="(\d+)"/g)].at(-1)[1];
  return { id, path: `/lots/${id}` };
}

export const noticeIn = (html) => /class="notice [^>]*>([^<]*)/.exec(html)?.[1];
export const bid = async (client, lot, amount) => noticeIn(await client.submit(lot.path, { amount }));
export const end = async (how, lot) => noticeIn(await auctioneer.submit(`/desk/${how}?id=${lot.id}`));
