const PROBE_TIMEOUT_MS = 5000;
const ANSWER_TIMEOUT_MS = 30_000;

/**
 * Keeps a form from taking the user to the browser's error page while the server is away, and shows the page's
 * `data-live-unsent` element instead. A page without one is left alone.
 * @param {(answer: Document) => void} show Puts the answer to a `data-live-form` in the place of the page.
 */
export function guardForms(show) {
  let isSending = false;

  // On the window, so that the page's own handlers come first.
  addEventListener('submit', async (event) => {
    const unsent = document.querySelector('[data-live-unsent]');
    if (!(unsent instanceof HTMLElement) || event.defaultPrevented) return;
    const form = /** @type {HTMLFormElement} */ (event.target);
    const copy = copyOf(form, event.submitter);
    if (copy.method === 'dialog' || !copy.action.startsWith(`${location.origin}/`)) return;

    event.preventDefault();
    if (isSending) return;
    const unanswered = /** @type {HTMLElement} */ (document.querySelector('[data-live-unanswered]') ?? unsent);
    isSending = unsent.hidden = unanswered.hidden = true;
    try {
      // The server is asked every time: a link can be dead long before its socket tells, and be back before the subscriptions are.
      if (!(await serverAnswers())) unsent.hidden = false;
      else if (form.hasAttribute('data-live-form') && copy.method === 'post') unanswered.hidden = await post(copy, show);
      else document.body.appendChild(copy).submit();
    } finally {
      isSending = false;
    }
  });
}

/**
 * Sends a form without leaving the page, since a browser that has begun to leave cannot be kept from its error page.
 * @param {HTMLFormElement} form
 * @param {(answer: Document) => void} show
 * @returns {Promise<boolean>} Whether the application answered with a page.
 */
async function post(form, show) {
  const fields = new FormData(form);
  const body = form.enctype === 'multipart/form-data' ? fields : new URLSearchParams([...fields].map(([name, value]) => [name, asSubmitted(value)]));
  const response = await fetch(form.action, {
    method: 'POST', mode: 'same-origin', headers: { Accept: 'text/html' }, body, signal: AbortSignal.timeout(ANSWER_TIMEOUT_MS),
  }).catch(console.warn);
  if (!response || response.status >= 500 || !response.headers.get('Content-Type')?.startsWith('text/html')) return false;
  const html = await response.text().catch(console.warn);
  if (html === undefined) return false;

  history.replaceState(null, '', response.url);
  show(new DOMParser().parseFromString(html, 'text/html'));
  return true;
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
