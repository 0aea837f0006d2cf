const PROBE_TIMEOUT_MS = 5000;
const ANSWER_TIMEOUT_MS = 30_000;
const UNSENT = '[data-live-unsent]';
const UNANSWERED = '[data-live-unanswered]';

/**
 * Keeps a form from taking the user to the browser's error page while the server is away, and shows the page's
 * `data-live-unsent` element instead. A page without one is left alone.
 * @param {(answer: Document) => void} show Puts the answer to a `data-live-form` in the place of the page.
 */
export function guardForms(show) {
  /** @type {{ content: string } | undefined} The latest submit, until it has its outcome. */
  let pending;
  /** @type {HTMLFormElement | undefined} */
  let lastSent;
  let checked = Promise.resolve(true);

  // On the window, so that the page's own handlers come first.
  addEventListener('submit', async (event) => {
    if (!document.querySelector(UNSENT) || event.defaultPrevented) return;
    const form = /** @type {HTMLFormElement} */ (event.target);
    const copy = copyOf(form, event.submitter);
    if (copy.method === 'dialog' || !copy.action.startsWith(`${location.origin}/`)) return;

    event.preventDefault();
    const submit = { content: contentOf(copy) };
    // A double click, whose outcome is that of the first click.
    if (submit.content === pending?.content) return;
    pending = submit;
    for (const notice of [UNSENT, UNANSWERED]) document.querySelector(notice)?.setAttribute('hidden', '');
    try {
      // The server is asked every time: a link can be dead long before its socket tells, and be back before the subscriptions are.
      // Waiting for the check before this one too makes forms leave in the order in which they were submitted.
      checked = Promise.all([serverAnswers(), checked]).then(([answers]) => answers);
      if (await checked) await send(copy, form.hasAttribute('data-live-form'));
      else reveal(UNSENT);
    } finally {
      if (pending === submit) pending = undefined;
    }
  });

  /**
   * @param {HTMLFormElement} copy
   * @param {boolean} isLive
   */
  async function send(copy, isLive) {
    lastSent = copy;
    if (!isLive || copy.method !== 'post') {
      document.body.appendChild(copy).submit();
      return;
    }

    const answer = await post(copy);
    if (!answer) {
      reveal(UNANSWERED);
    } else if (lastSent === copy) {
      // As in a browser, the answer that is shown is that to the last form.
      history.replaceState(null, '', answer.url);
      show(new DOMParser().parseFromString(answer.html, 'text/html'));
    }
  }
}

/** @param {string} notice Looked up only now, since the answer to an earlier form may have replaced the page. */
function reveal(notice) {
  (document.querySelector(notice) ?? document.querySelector(UNSENT))?.removeAttribute('hidden');
}

/** @param {HTMLFormElement} form */
function contentOf(form) {
  const fields = [...new FormData(form)].map(([name, value]) => (typeof value === 'string' ? [name, value] : [name, value.name, value.size]));
  return JSON.stringify([form.method, form.action, fields]);
}

/**
 * Sends a form without leaving the page, since a browser that has begun to leave cannot be kept from its error page.
 * @param {HTMLFormElement} form
 * @returns {Promise<{ url: string, html: string } | undefined>} The page with which the application answered, if it did.
 */
async function post(form) {
  const fields = new FormData(form);
  const body = form.enctype === 'multipart/form-data' ? fields : new URLSearchParams([...fields].map(([name, value]) => [name, asSubmitted(value)]));
  const response = await fetch(form.action, {
    method: 'POST', mode: 'same-origin', headers: { Accept: 'text/html' }, body, signal: AbortSignal.timeout(ANSWER_TIMEOUT_MS),
  }).catch(console.warn);
  if (!response || response.status >= 500 || !response.headers.get('Content-Type')?.startsWith('text/html')) return undefined;
  const html = await response.text().catch(console.warn);
  return html === undefined ? undefined : { url: response.url, html };
}

/** @param {FormDataEntryValue} value */
function asSubmitted(value) {
  return (typeof value === 'string' ? value : value.name).replace(/\r?\n/g, '\r\n');
}

/**
 * A hidden form that sends what this one would send now, whatever a live update does to its fields and buttons meanwhile.
 * @param {HTMLFormElement} form
 * @param {HTMLElement | null} submitter
 */
function copyOf(form, submitter) {
  const copy = Object.assign(document.createElement('form'), { hidden: true });
  for (const name of ['action', 'method', 'enctype', 'target', 'accept-charset', 'rel']) {
    const value = submitter?.getAttribute(`form${name}`) ?? form.getAttribute(name);
    if (value !== null) copy.setAttribute(name, value);
  }

  const fields = new FormData(form, submitter);
  copy.addEventListener('formdata', (event) => {
    // The page's own handlers have already added to these fields.
    event.stopPropagation();
    fields.forEach((value, name) => event.formData.append(name, value));
  });
  return copy;
}

function serverAnswers() {
  return fetch(import.meta.url, { cache: 'no-store', signal: AbortSignal.timeout(PROBE_TIMEOUT_MS) }).then(({ ok }) => ok, () => false);
}
