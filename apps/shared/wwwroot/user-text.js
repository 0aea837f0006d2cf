// How the pages show what users have typed.

// Overrides, embeddings and isolates, and the characters that end a paragraph, and with it an isolate.
const CONTROLS = /(?![\t\n])[\p{Cc}\u2029-\u202E\u2066-\u2069]/gu;
// The blocks that Unicode keeps for scripts that run from right to left.
const RIGHT_TO_LEFT = /[\u0590-\u08FF\u200F\uFB1D-\uFDFF\uFE70-\uFEFF\u{10800}-\u{10FFF}\u{1E800}-\u{1EFFF}]/u;

// An address ends at a space, at an invisible character, and at punctuation other than ASCII's, such as a curly quote.
const ADDRESS = /(?<![a-z\d@./-])(?:https?:\/\/|www\.)(?:(?!["<>`])[!-~\p{L}\p{M}\p{N}])+/giu;
const SENTENCE_PUNCTUATION = ".,:;!?'*";
const OPENERS = new Map([[')', '('], [']', '['], ['}', '{']]);

/** The attributes of a link in a message. The site that it leads to learns nothing of this page, and cannot reach it. */
export const LINK = { target: '_blank', rel: 'noopener noreferrer nofollow', dir: 'ltr' };

/**
 * Makes a name safe to put in a sentence, a title or a label. It loses the controls that could reorder what follows, and
 * if it may run from right to left, it is set apart from its neighbours. A `<bdi>` would not do: a stray U+2069 ends it.
 * @param {string} text
 */
export function isolate(text) {
  const plain = text.replace(CONTROLS, '');
  return RIGHT_TO_LEFT.test(plain) ? `\u2068${plain}\u2069` : plain;
}

/**
 * Splits a message into plain text and links, which are only ever to http and https.
 * @template Link
 * @param {string} text
 * @param {(href: string, text: string) => Link} link
 * @returns {(string | Link)[]}
 */
export function withLinks(text, link) {
  const parts = [];
  let done = 0;
  for (const { 0: found, index } of text.matchAll(ADDRESS)) {
    const address = withoutPunctuation(found);
    const href = hrefOf(address);
    if (!href) continue;
    parts.push(text.slice(done, index), link(href, address));
    done = index + address.length;
  }
  return [...parts, text.slice(done)];
}

/**
 * A full stop after an address is the sentence's. So is a closing bracket, unless the address opened it.
 * @param {string} found
 */
function withoutPunctuation(found) {
  const count = (/** @type {string} */ bracket) => found.split(bracket).length;
  const unopened = new Map([...OPENERS].map(([closer, opener]) => [closer, count(closer) - count(opener)]));
  let end = found.length;
  for (; ; end--) {
    const last = found[end - 1];
    const spare = unopened.get(last) ?? 0;
    if (spare > 0) unopened.set(last, spare - 1);
    else if (!SENTENCE_PUNCTUATION.includes(last)) return found.slice(0, end);
  }
}

/** @param {string} address */
function hrefOf(address) {
  const whole = address.replace(/^www\./i, 'https://$&');
  if (!URL.canParse(whole)) return undefined;
  const { href, username, password } = new URL(whole);
  // https://bank.example@thief.example does not lead where it seems to.
  return /^https?:/.test(href) && !username && !password ? href : undefined;
}
