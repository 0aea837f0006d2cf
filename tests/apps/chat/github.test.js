import assert from 'node:assert/strict';
import { before, describe, test } from 'node:test';
import { until } from '../../clients/support/until.js';
import { app, crashAndOfferGitHub, first, github, guest, MARKUP, offersGitHub } from './setting.js';

describe('signing in with GitHub', () => {
  const ACCOUNT = {
    id: 4_000_000_001,
    login: 'sample-user',
    name: MARKUP,
    avatar_url: `${github.origin}/avatars/1`,
    html_url: `${github.origin}/sample-user`,
  };
  const user = first;
  const profileOf = async ({ context }) => (await context.request.get('/api/user')).json();

  before(() => Promise.all([user.context.clearCookies(), offersGitHub() || crashAndOfferGitHub()]));

  /** Goes as far as GitHub's consent page, and gives the URL to which consent leads back. */
  async function begin({ context }, account = ACCOUNT) {
    github.account = account;
    const consentPage = await (await context.request.get('/auth/github')).text();
    return new URL(/href="([^"]+)">Authorize/.exec(consentPage)[1]);
  }

  test('there is no local sign-in beside it', () => guest.isRefused(404, /nothing at/, 'POST /auth/local', { name: 'Local' }));

  test('a user is kept by their id, through a change of name', async () => {
    const { page } = user;
    const images = [];
    page.on('request', (request) => request.url().includes('/avatars/') && images.push(request.url()));
    github.account = ACCOUNT;
    await page.goto('/');
    await page.getByRole('link', { name: 'Sign in with GitHub' }).click();
    await page.getByRole('link', { name: 'Authorize' }).click();
    await page.getByLabel('Message #general').fill('Hello');
    await page.keyboard.press('Enter');
    assert.equal(await page.getByRole('log').getByRole('link', { name: MARKUP }).getAttribute('href'), ACCOUNT.html_url);
    const known = await profileOf(user);
    assert.deepEqual([known.provider, known.name, known.avatar_url], ['github', MARKUP, ACCOUNT.avatar_url]);
    assert.deepEqual([await page.evaluate(() => document.cookie), images], ['', []]);

    await user.context.request.get(String(await begin(user, { ...ACCOUNT, login: 'renamed', name: null, html_url: 'javascript:alert(1)' })));
    assert.equal((await guest.ok('GET /api/rooms/general/messages')).messages.at(-1).author.name, 'renamed');
    const renamed = await profileOf(user);
    assert.deepEqual([renamed.id, renamed.profile_url], [known.id, null]);
    assert.equal((await (await user.context.request.get('/api/user/connections')).json()).connections.length, 1);

    await user.context.request.get(String(await begin(user, { ...ACCOUNT, id: 7 })));
    assert.notEqual((await profileOf(user)).id, known.id);
  });

  test('a denial, a bad state or a bad code signs nobody in, and says so', async () => {
    await user.context.clearCookies();
    const isTold = async (text) => {
      await user.page.getByRole('alert').getByText(text).waitFor();
      assert.equal((await profileOf(user)).status, 401);
    };

    await user.page.goto('/auth/github');
    await user.page.getByRole('link', { name: 'Cancel' }).click();
    await isTold('You did not let GitHub');

    for (const [spoil, logged] of [
      [(query) => query.delete('state'), /state was missing or invalid/],
      [(query) => query.set('state', 'made-up'), /state was missing or invalid/],
      [(query) => query.set('code', 'made-up'), /bad_verification_code/],
      // As if another browser had begun it.
      [() => user.context.clearCookies(), /Correlation failed/],
    ]) {
      const [back, from] = [await begin(user), app.output.length];
      await spoil(back.searchParams);
      assert.equal((await user.context.request.get(String(back))).url(), `${user.origin}/?sign_in=failed`);
      assert.equal((await profileOf(user)).status, 401);
      await until(`${logged} in the log`, () => logged.test(app.output.slice(from)));
    }

    await user.page.goto('/auth/github/callback');
    await isTold('That sign-in did not work');
    assert.deepEqual(github.secrets.filter((secret) => app.output.includes(secret)), []);
  });
});
