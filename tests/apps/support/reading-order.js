import assert from 'node:assert/strict';

export const ARABIC = 'ليلى حسن';
/** A name that ends any isolate around it, and then reverses all that follows. */
export const REVERSING = 'Eve\u2069\u202E';

/** Asserts that these pieces of an element's text are drawn from left to right, and that those in ASCII are not mirrored. */
export async function assertReadsInOrder(locator, pieces) {
  const drawn = await locator.evaluate((element, wanted) => {
    const walker = document.createTreeWalker(element, NodeFilter.SHOW_TEXT);
    const boxes = [];
    while (walker.nextNode()) {
      for (let offset = 0; offset < walker.currentNode.length; offset++) {
        const range = new Range();
        range.setStart(walker.currentNode, offset);
        range.setEnd(walker.currentNode, offset + 1);
        boxes.push(range.getBoundingClientRect());
      }
    }
    let from = 0;
    return wanted.map((piece) => {
      const start = element.textContent.indexOf(piece, from);
      if (start < 0) throw new Error(`"${piece}" is not in "${element.textContent}"`);
      from = start + piece.length;
      return boxes.slice(start, from).map(({ left }) => left);
    });
  }, pieces);
  const ascending = (lefts) => lefts.toSorted((a, b) => a - b);
  const lefts = drawn.flatMap((piece, index) => (/^[ -~]+$/.test(pieces[index]) ? piece : ascending(piece)));
  assert.deepEqual(lefts, ascending(lefts), `${pieces.join(' | ')} are drawn in another order`);
}
