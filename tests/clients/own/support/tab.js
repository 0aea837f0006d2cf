import { openTab } from '../../hosts/chromium.js';

/** A tab that closes with the test, and the origin of the site that it is on. */
export async function tabOf(test) {
  const tab = await openTab();
  test.after(() => tab.close());
  return { tab, site: new URL(tab.url()).origin };
}
