const WORDS = { connecting: 'Connecting…', live: 'Live', reconnecting: 'Reconnecting…', offline: 'Offline' };

/**
 * Writes the state into each `data-live-status` element, in the page's own words if it has an attribute such as `data-offline`.
 * @param {keyof typeof WORDS} status
 */
export function showStatus(status) {
  for (const element of document.querySelectorAll('[data-live-status]')) {
    // Or a screen reader would say it again.
    if (element.getAttribute('data-live-status') === status) continue;
    element.setAttribute('data-live-status', status);
    element.textContent = element.getAttribute(`data-${status}`) ?? WORDS[status];
  }
}
