import { randomUUID } from 'node:crypto';
import { text } from 'node:stream/consumers';
import { serve } from '../../clients/own/support/setting.js';

const CLIENT_ID = 'a-client-id';
const CLIENT_SECRET = 'a-client-secret-for-the-tests';

/**
 * A loopback stand-in for GitHub's OAuth web application flow, written from "Authorizing OAuth apps" and "Troubleshooting
 * OAuth app access token request errors" at docs.github.com.
 */
export class GitHub {
  /** Who is signed in there, as `GET /user` gives them. */
  account;
  /** The secret, and each code and access token that it has given out. */
  secrets = [CLIENT_SECRET];
  origin;
  #grants = new Map();
  #accounts = new Map();

  static async start(test) {
    const github = new GitHub();
    ({ origin: github.origin } = await serve(test, (request, response) => github.#answer(request, response)));
    return github;
  }

  /** The environment that points the chat application here. */
  get settings() {
    return {
      GitHub__ClientId: CLIENT_ID,
      // As if it were pasted.
      GitHub__ClientSecret: ` ${CLIENT_SECRET}\n`,
      GitHub__Url: this.origin,
      GitHub__ApiUrl: `${this.origin}/api/v3`,
    };
  }

  async #answer(request, response) {
    const url = new URL(request.url, this.origin);
    const send = (status, type, body) => response.writeHead(status, { 'Content-Type': type }).end(body);
    const route = `${request.method} ${url.pathname}`;

    if (route === 'GET /login/oauth/authorize' && url.searchParams.get('client_id') === CLIENT_ID) {
      send(200, 'text/html', this.#consentPage(url.searchParams));
    } else if (route === 'POST /login/oauth/access_token') {
      // A refusal has status 200 too, and JSON must be asked for.
      const answer = this.#exchange(new URLSearchParams(await text(request)));
      if (request.headers.accept?.includes('application/json')) send(200, 'application/json', JSON.stringify(answer));
      else send(200, 'application/x-www-form-urlencoded', String(new URLSearchParams(answer)));
    } else if (route === 'GET /api/v3/user') {
      const account = this.#accounts.get(request.headers.authorization);
      if (!request.headers['user-agent']) send(403, 'text/plain', 'A User-Agent header is required');
      else send(account ? 200 : 401, 'application/json', JSON.stringify(account ?? { message: 'Bad credentials' }));
    } else {
      send(404, 'text/plain', 'Not Found');
    }
  }

  #consentPage(query) {
    const [code, state, redirect] = [randomUUID(), query.get('state'), query.get('redirect_uri')];
    this.#grants.set(code, { account: this.account, redirect });
    this.secrets.push(code);
    const link = (label, answer) => `<a href="${redirect}?${new URLSearchParams({ ...answer, state })}">${label}</a>`;
    const denial = { error: 'access_denied', error_description: 'The user has denied your application access.' };
    return `${link('Authorize', { code })} ${link('Cancel', denial)}`;
  }

  #exchange(form) {
    if (form.get('client_id') !== CLIENT_ID || form.get('client_secret') !== CLIENT_SECRET) return { error: 'incorrect_client_credentials' };
    const grant = this.#grants.get(form.get('code'));
    if (!this.#grants.delete(form.get('code'))) return { error: 'bad_verification_code' };
    if (form.get('redirect_uri') !== grant.redirect) return { error: 'redirect_uri_mismatch' };

    const token = `gho_${randomUUID()}`;
    this.#accounts.set(`Bearer ${token}`, grant.account);
    this.secrets.push(token);
    return { access_token: token, scope: '', token_type: 'bearer' };
  }
}
