import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { Daemon, freePort } from '../../clients/support/daemon.js';
import { User } from './user.js';

const ROOT = resolve(import.meta.dirname, '../../..');

// A process that lives for seconds spends most of them compiling. So it optimizes only once no new code has run for a
// while (the number is hexadecimal), without profiling, and its threads do not spin as they wait.
const SHORT_LIVED = {
  DOTNET_TC_CallCountingDelayMs: '1000',
  DOTNET_TieredPGO: '0',
  DOTNET_EnableWriteXorExecute: '0',
  DOTNET_gcServer: '0',
  DOTNET_ThreadPool_UnfairSemaphoreSpinLimit: '0',
};

/** One of the applications in apps/, as built in Release, on a loopback port of its own. */
export class App {
  port = 0;
  /** Its `--data` folder. */
  data;
  #test;
  #command;
  #folder;
  #env;
  /** One for each time that it was started. */
  #runs = [];

  /**
   * Starts an application. It is killed, and its data removed, when the test ends.
   * @param {{ after: Function }} test A test's context, or `{ after }` from node:test for a whole file.
   * @param {string} name Its folder in apps/.
   * @param {object} [options]
   * @param {string[]} [options.args] Given after `--urls` and `--data`.
   * @param {Record<string, string>} [options.env]
   * @param {string} [options.data] Another instance's folder, to share.
   */
  static async start(test, name, { args = [], env, data } = {}) {
    const app = new App();
    [app.#test, app.#env, app.#folder] = [test, env, join(ROOT, 'apps', name)];
    const executable = executableOf(app.#folder);
    app.port = await freePort();
    app.data = data ?? mkdtempSync(join(tmpdir(), `belfry-${name}-`));
    app.#command = [executable, '--urls', app.origin, '--data', app.data, ...args];
    test.after(async () => {
      await app.kill();
      if (!data) rmSync(app.data, { recursive: true, force: true });
    });
    await app.start();
    return app;
  }

  /** Runs an application with no `--urls`, expects it to exit with 1 and no stack trace, and gives its standard error. */
  static async failsToStart(test, name, { args = [], env } = {}) {
    const [cwd, data] = [join(ROOT, 'apps', name), mkdtempSync(join(tmpdir(), `belfry-${name}-`))];
    test.after(() => rmSync(data, { recursive: true, force: true }));
    const options = { cwd, env: { ...process.env, ...SHORT_LIVED, ...env }, timeout: 90_000 };
    const { code, stdout, stderr } = await promisify(execFile)(executableOf(cwd), ['--data', data, ...args], options).catch((error) => error);
    assert.doesNotMatch(stdout + stderr, /Exception|^\s+at /m);
    assert.equal(code, 1);
    return stderr;
  }

  get origin() {
    return `http://127.0.0.1:${this.port}`;
  }

  get pid() {
    return this.#runs.at(-1).pid;
  }

  /** Everything that it has printed, across restarts. */
  get output() {
    return this.#runs.map((run) => run.output).join('');
  }

  /** Starts it again after {@link kill}, on the same port and data. It runs in its project's folder, as under `dotnet run`. */
  async start() {
    this.#runs.push(await Daemon.start(this.#command, this.port, this.#folder, { ...SHORT_LIVED, ...this.#env }));
  }

  /** @param {NodeJS.Signals} [signal] SIGKILL by default, which leaves it no chance to tidy up. */
  async kill(signal) {
    await this.#runs.at(-1)?.kill(signal);
  }

  async restart(signal) {
    await this.kill(signal);
    await this.start();
  }

  /** A visitor with an empty tab. {@link User.open} lists the options. */
  user({ test = this.#test, ...options } = {}) {
    return User.open(test, this, options);
  }

  assertLoggedNoError() {
    assert.doesNotMatch(this.output, /\b(fail|crit): |Unhandled exception/);
  }
}

function executableOf(folder) {
  const project = basename(readdirSync(folder).find((file) => file.endsWith('.csproj')), '.csproj');
  const executable = join(ROOT, 'artifacts/bin', project, 'release', project);
  assert.ok(existsSync(executable), `${executable} is missing. Build it with: dotnet build -c Release`);
  return executable;
}
