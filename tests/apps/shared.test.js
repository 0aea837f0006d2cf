import assert from 'node:assert/strict';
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
