/** A visitor with cookies and no JavaScript, who fills in the forms of an ASP.NET Core application. */
export class FormClient {
  #app;
  #cookies = new Map();
  #token;

  /** @param {{ origin: string }} app */
  constructor(app) {
    this.#app = app;
  }

  /** The HTML of a page. */
  get(path) {
    return this.#send(path);
  }

  /** Posts with the anti-forgery token of the last form that it saw, and gives the HTML of the page that follows. */
  async submit(path, fields) {
    if (!this.#token) await this.get(path);
    return this.#send(path, { method: 'POST', body: new URLSearchParams({ __RequestVerificationToken: this.#token, ...fields }) });
  }

  async #send(path, request) {
    const headers = { Cookie: [...this.#cookies].map((pair) => pair.join('=')).join('; ') };
    const signal = AbortSignal.timeout(60_000);
    const response = await fetch(new URL(path, this.#app.origin), { ...request, headers, signal, redirect: 'manual' });
    for (const cookie of response.headers.getSetCookie()) this.#cookies.set(.../^([^=]+)=([^;]*)/.exec(cookie).slice(1));

    const html = await response.text();
    if (response.status === 302) return this.get(response.headers.get('Location'));
    if (!response.ok && response.status !== 404) throw new Error(`${path}: ${response.status}\n${html}`);
    this.#token = /name="__RequestVerificationToken"[^>]* value="([^"]+)"/.exec(html)?.[1] ?? this.#token;
    return html;
  }
}
