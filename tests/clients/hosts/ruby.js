import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';

// Debian's ruby-faye is visible to Debian's Ruby only, which a version manager may have pushed down the PATH.
const RUBY = process.env.TEST_RUBY ?? '/usr/bin/ruby';

/** Runs Faye's Ruby client in a process of its own. */
export function inRuby(_variant, _origin, record) {
  const ruby = spawn(RUBY, [join(import.meta.dirname, '../adapters/faye.rb')]);
  let complaints = '';
  ruby.stderr.on('data', (text) => (complaints += text));
  for (const source of [ruby, ruby.stdin]) source.on('error', (error) => (complaints += error.message));
  const ended = new Promise((resolve) => ruby.on('close', resolve));
  ended.then((code) => record({ type: 'crash', reason: `${RUBY} ended with ${code}: ${complaints}` }));
  createInterface({ input: ruby.stdout }).on('line', (line) => record(JSON.parse(line)));
  return {
    send: (command) => ruby.stdin.write(`${JSON.stringify(command)}\n`),
    close() {
      ruby.kill('SIGKILL');
      return ended;
    },
  };
}
