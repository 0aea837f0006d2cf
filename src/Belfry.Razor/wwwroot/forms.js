const PROBE_TIMEOUT_MS = 3000;

/**
 * Keeps a form from taking the user to the browser's error page while the server is away, and shows the page's
 * `data-live-unsent` element instead. A page without one is left alone.
 * @param {() => boolean} isLive
 */
export function guardForms(isLive) {
  let isProbing = false;
  let hasAnswered = false;

  // On the window, so that the page's own handlers come first.
  addEventListener('submit', async (event) => {
    const notice = document.querySelector('[data-live-unsent]');
    const form = /** @type {HTMLFormElement} */ (event.target);
    if (!(notice instanceof HTMLElement) || event.defaultPrevented || form.getAttribute('method') === 'dialog') return;
    notice.hidden = true;
    if (hasAnswered || (isLive() && navigator.onLine)) return;

    // The server may be back before the subscriptions are, so it is asked.
    event.preventDefault();
    if (isProbing) return;
    isProbing = true;
    hasAnswered = await serverAnswers();
    try {
      if (hasAnswered && form.isConnected) form.requestSubmit(event.submitter);
      else notice.hidden = false;
    } catch {
      // An update has removed the button meanwhile.
      notice.hidden = false;
    } finally {
      isProbing = hasAnswered = false;
    }
  });
}

function serverAnswers() {
  return fetch(import.meta.url, { cache: 'no-store', signal: AbortSignal.timeout(PROBE_TIMEOUT_MS) }).then(({ ok }) => ok, () => false);
}
