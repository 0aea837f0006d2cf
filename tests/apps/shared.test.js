import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { isolate, withLinks } from '../../apps/shared/wwwroot/user-text.js';

test('web addresses become links, without the punctuation around them', () => {
  for (const [text, expected] of [
    ['See https://example.com/a?b=1&c=2#d.', 'See [https://example.com/a?b=1&c=2#d].'],
    ['(HTTP://example.com/a_(b)), www.example.com!', '([HTTP://example.com/a_(b)]), [www.example.com]!'],
    ['“https://example.com/café”\n<http://[::1]:80/>', '“[https://example.com/café]”\n<[http://[::1]:80/]>'],
    ['请看https://example.com/路径。好', '请看[https://example.com/路径]。好'],
    ['https://example.com/"onclick="x', '[https://example.com/]"onclick="x'],
    ['https://example.com/\u202Egpj.exe', '[https://example.com/]\u202Egpj.exe'],
  ]) assert.equal(withLinks(text, (_, address) => `[${address}]`).join(''), expected);
  assert.deepEqual(withLinks('www.example.com', (href) => ({ href })), ['', { href: 'https://www.example.com/' }, '']);
});

test('nothing else does', () => {
  for (const text of [
    'javascript:alert(1)', 'data:text/html,x', 'file:///etc/passwd', 'ftp://example.com', '//example.com', 'xhttp://example.com',
    'https://', 'http://...', 'www...', 'me@www.example.com', 'https://bank.example@thief.example',
  ]) assert.deepEqual(withLinks(text, assert.fail), [text]);
});

test('a name is set apart only if it could reorder its neighbours', () => {
  const names = ['Zoë', 'a\u2069\u202Eb\u2067', 'שרה\u2029', '\u{1E900}'];
  assert.deepEqual(names.map(isolate), ['Zoë', 'ab', '\u2068שרה\u2069', '\u2068\u{1E900}\u2069']);
});

// The applications use only the public API, and a browser cannot use C#, so each of these needs a pattern of its own.
test('the server, the console and the applications all know every character that overrides a direction', () => {
  const characters = Array.from({ length: 0x10000 }, (_, code) => String.fromCharCode(code));
  // Marks only lean their neighbours, and real names have them.
  const overriding = characters.filter((character) => /(?![\u061C\u200E\u200F])[\p{Bidi_Control}\p{Zp}]/u.test(character));
  for (const file of [
    'src/Belfry.Core/Values/TerminalText.cs', 'src/Belfry.Server/Console/wwwroot/parts/dom.js',
    'apps/auction/Lots/UserText.cs', 'apps/shared/wwwroot/user-text.js',
  ]) {
    const ranges = readFileSync(new URL(`../../${file}`, import.meta.url), 'utf8').match(/\\u20\w\w-\\u20\w\w/g);
    const known = new RegExp(`[${ranges.join('')}]`);
    assert.deepEqual(overriding.filter((character) => !known.test(character)), [], file);
  }
});
