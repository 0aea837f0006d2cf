import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { openContext } from '../../hosts/chromium.js';
import { Daemon, freePort } from '../../support/daemon.js';
import { EXECUTABLE } from '../../support/server.js';

const REPOSITORY = join(import.meta.dirname, '../../../..');
export const TUTORIAL = 'docs/tutorial.md';

// A developer's own settings must not reach the programs below.
Object.keys(process.env).filter((name) => name.startsWith('BELFRY_')).forEach((name) => delete process.env[name]);

/** Follows the guides in an empty folder, as printed but for the ports. All that it starts ends with the test. */
export class Reader {
  folder = mkdtempSync(join(tmpdir(), 'belfry-guide-'));
  #daemons = [];
  #browser;
  #variables;

  /** @param {{belfry: number, backend: number}} ports */
  constructor(ports) {
    this.ports = ports;
    this.#variables = {
      PATH: `${dirname(EXECUTABLE)}:${process.env.PATH}:/usr/sbin`,
      BELFRY_Urls: `http://127.0.0.1:${ports.belfry}`,
      no_proxy: '*',
      // Where Caddy and `dotnet run` keep their files.
      XDG_DATA_HOME: this.folder,
      XDG_CONFIG_HOME: this.folder,
      MSBUILDDISABLENODEREUSE: '1',
      UseSharedCompilation: 'false',
    };
  }

  static async begin(test) {
    const reader = new Reader({ belfry: await freePort(), backend: await freePort() });
    test.after(() => reader.#finish());
    return reader;
  }

  /** The text of a page, with this reader's ports. */
  read(page) {
    const text = readFileSync(join(REPOSITORY, page), 'utf8');
    return text.replace(/\b(9292|3000)\b/g, (port) => (port === '9292' ? this.ports.belfry : this.ports.backend));
  }

  /** The page's one block whose opening fence or code has this text. */
  block(page, text) {
    const found = [...this.read(page).matchAll(/^```.*?\n(.*?)^```/gms)].filter(([whole]) => whole.includes(text));
    assert.equal(found.length, 1, `${page} should have one block with: ${text}`);
    return found[0][1];
  }

  /** The page's one link in angle brackets that ends with this text. */
  link(page, ending) {
    const found = [...this.read(page).matchAll(/<(http\S+)>/g)].filter(([, url]) => url.endsWith(ending));
    assert.equal(found.length, 1, `${page} should have one link that ends with: ${ending}`);
    return found[0][1];
  }

  save(name, text) {
    writeFileSync(join(this.folder, name), text);
  }

  edit(name, change) {
    this.save(name, change(readFileSync(join(this.folder, name), 'utf8')));
  }

  /** Runs shell commands to their end, and gives all that they printed. */
  async run(commands) {
    const options = { cwd: this.folder, env: { ...process.env, ...this.#variables }, timeout: 60_000 };
    const { stdout, stderr } = await promisify(execFile)('bash', ['-ec', commands], options);
    return stdout + stderr;
  }

  /** Runs shell commands, of which the last goes on listening on the port. */
  async start(commands, port) {
    const script = commands.trimEnd().replace(/.*$/, 'exec $&');
    const daemon = await Daemon.start(['bash', '-ec', script], port, this.folder, this.#variables);
    this.#daemons.push(daemon);
    return daemon;
  }

  /** Saves the tutorial's page and one of its backends, and starts that with the command beside it. */
  async startBackend(file) {
    this.save('index.html', this.block(TUTORIAL, ' index.html\n'));
    this.save(file, this.block(TUTORIAL, ` ${file}\n`));
    const [, command] = new RegExp(`Save this as \`${file}\`, and run \`(.*?)\``).exec(this.read(TUTORIAL));
    await this.start(this.secrets + command, this.ports.backend);
  }

  /** The commands that set `API_KEY` and `TOKEN_SECRET`. */
  get secrets() {
    return this.block(TUTORIAL, 'export API_KEY');
  }

  async newTab() {
    this.#browser ??= await openContext({ ignoreHTTPSErrors: true });
    return this.#browser.newPage();
  }

  async #finish() {
    await this.#browser?.close();
    // Not SIGKILL, which would leave the program that `dotnet run` has started.
    await Promise.all(this.#daemons.map((daemon) => daemon.kill('SIGTERM')));
    rmSync(this.folder, { recursive: true });
  }
}

/** The tutorial's page in a tab. */
export class Inbox {
  constructor(tab) {
    this.tab = tab;
  }

  /** Opens it, and waits until it says something that starts with `state`. */
  static async open(tab, url, state) {
    await tab.goto(url);
    await tab.locator('#state', { hasText: new RegExp(`^${state}`) }).waitFor();
    return new Inbox(tab);
  }

  messages() {
    return this.tab.locator('li').allTextContents();
  }

  async shows(...messages) {
    await this.tab.locator('li').nth(messages.length - 1).waitFor();
    assert.deepEqual(await this.messages(), messages);
  }
}
