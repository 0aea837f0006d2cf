const PROBE_TIMEOUT_MS = 5000;

/**
 * Keeps a form from taking the user to the browser's error page while the server is away, and shows the page's
 * `data-live-unsent` element instead. A page without one is left alone.
 */
export function guardForms() {
  let isProbing = false;

  // On the window, so that the page's own handlers come first.
  addEventListener('submit', async (event) => {
    const notice = document.querySelector('[data-live-unsent]');
    if (!(notice instanceof HTMLElement) || event.defaultPrevented) return;
    const copy = copyOf(/** @type {HTMLFormElement} */ (event.target), event.submitter);
    if (copy.method === 'dialog' || !copy.action.startsWith(`${location.origin}/`)) return;

    // The server is asked every time: a link can be dead long before its socket tells, and be back before the subscriptions are.
    event.preventDefault();
    if (isProbing) return;
    isProbing = notice.hidden = true;
    notice.hidden = await serverAnswers();
    isProbing = false;
    if (notice.hidden) document.body.appendChild(copy).submit();
  });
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
