import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { pbkdf2Sync, randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { FormClient } from '../support/form-client.js';
import { addLot, app, auctioneer, bid, end, MARKUP, PASSWORD, rival, rivals, signedIn } from './setting.js';

describe('with plain forms', () => {
  test('each refused bid is told why', async () => {
    const lot = await addLot('Strict player');
    assert.equal(await bid(rival, lot, 99), 'Bidding opens at 100.');
    for (const amount of ['', MARKUP, '100.5', '-1', '1000000001', '9'.repeat(30)]) {
      assert.equal(await bid(rival, lot, amount), 'A bid is a whole number from 1 to 1,000,000,000.');
    }
    assert.equal(await bid(rival, lot, 200), 'Your bid of 200 was accepted.');
    assert.equal(await bid(rival, lot, 200), 'You have already bid 200.');
    assert.equal(await bid(rivals[1], lot, 150), 'Bidder C has already bid 200, which is more than your 150.');
    assert.equal(await bid(auctioneer, lot, 300), 'The auctioneer cannot bid.');
    assert.equal(await bid(new FormClient(app), lot, 300), 'Sign in first, and then place your bid again.');
    assert.equal(await bid(rival, { path: '/lots/9999' }, 300), 'There is no such lot.');
    await end('close', lot);
    assert.equal(await bid(rivals[1], lot, 300), 'This lot closed before your bid arrived.');
    assert.equal(await end('withdraw', lot), 'That lot is not open.');
  });

  test('spaces around a pasted password do not count', async () => {
    await signedIn('Paster', ` ${PASSWORD} `);
    for (const Password of [PASSWORD, `${PASSWORD}\t`]) {
      assert.match(await new FormClient(app).submit('/sign-in', { Name: 'Paster', Password }), /Sign out/);
    }
  });

  test('a password that the first release stored with spaces around it still signs in', async () => {
    const [Password, salt] = [` ${PASSWORD} `, randomBytes(16)];
    // ASP.NET Core Identity's format: version 1, SHA-512, 1,000 rounds and 16 bytes of salt.
    const hash = Buffer.concat([Buffer.from('0100000002000003e800000010', 'hex'), salt, pbkdf2Sync(Password, salt, 1000, 32, 'sha512')]);
    execFileSync('python3', [
      '-c', 'import sqlite3, sys; sqlite3.connect(sys.argv[1], timeout=60).executescript(sys.argv[2])', join(app.data, 'auction.db'),
      `INSERT INTO bidders VALUES ('Veteran', '${hash.toString('base64')}')`,
    ]);
    assert.match(await new FormClient(app).submit('/sign-in', { Name: 'Veteran', Password }), /Sign out/);
  });

  test('an unknown address gets a page that says so', async () => {
    const response = await fetch(`${app.origin}/lots/first`);
    assert.equal(response.status, 404);
    assert.match(await response.text(), /There is no page at this address/);
  });

  test('names need their passwords, the desk needs the auctioneer, and a form needs its token', async () => {
    for (const Name of ['bidder  c', 'AUCTIONEER']) {
      assert.match(await new FormClient(app).submit('/sign-in', { Name, Password: 'another password' }), /That name is taken/);
    }
    const lot = await addLot('Guarded player');
    assert.match(await rival.submit(`/desk/close?id=${lot.id}`), /<h1>Sign in/);
    assert.match(await rival.submit(lot.path, { amount: 500, __RequestVerificationToken: '' }), /That form was out of date/);
    assert.match(await rival.get(lot.path), /No bids yet/);
    assert.match(await auctioneer.submit('/desk', { Player: ' ', Position: 'Keeper', OpeningPrice: 0 }), /Player field is required/);
  });
});
