import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { desk } from './setting.js';

// The library's script, given changes in orders that a server produces only by chance.
describe('a live region', () => {
  const row = (id, version, content = `${id}${version}`, order = 0) =>
    `<li data-live-id="${id}" data-live-version="${version}" data-live-order="${order}">${content}</li>`;
  const change = (type) => (id, ...rest) => ({ type, id, html: row(id, ...rest) });
  const [created, updated, removed] = ['created', 'updated', 'removed'].map(change);
  const apply = (...changes) => desk.page.evaluate((all) => all.forEach((one) => window.region.apply(one)), changes);

  async function show(html, limit = 100) {
    if (!desk.page.url().endsWith('/sign-in')) await desk.page.goto('/sign-in');
    await desk.page.evaluate(async (list) => {
      document.querySelector('main').innerHTML = list;
      window.region = new (await import('/live-html/region.js')).Region(document.querySelector('ul'));
    }, `<ul data-live-limit="${limit}">${html}</ul>`);
  }

  const BIG = 2n ** 60n;
  for (const [what, html, changes, expected] of [
    ['shows once a record that is both rendered and replayed', row('a', 2), [created('a', 1), created('a', 2)], ['a2']],
    ['keeps the newer of two updates', row('a', 1), [updated('a', 3), updated('a', 2)], ['a3']],
    ['compares 64-bit versions', row('a', BIG + 1n, 'new'), [updated('a', BIG, 'old')], ['new']],
    ['keeps an update that overtook the creation', '', [updated('a', 3), updated('a', 2), created('a', 1)], ['a3']],
    ['adds nothing for an update alone', row('a', 1), [updated('b', 2)], ['a1']],
    ['never brings a removed record back', row('a', 1), [removed('a'), removed('b'), updated('a', 2), created('a', 1), created('b', 1)], []],
    ['places by order', row('a', 1, 'a', 5), [created('b', 1, 'b', 9), created('c', 1, 'c', -1), updated('a', 2, 'a', 10)], ['c', 'b', 'a']],
    ['keeps to its limit', '', [4, 2, 3, 1].map((n) => created(`r${n}`, 1, n, n)), ['1', '2', '3']],
  ]) {
    test(what, async () => {
      await show(html, 3);
      await apply(...changes);
      assert.deepEqual(await desk.page.locator('li').allTextContents(), expected);
    });
  }

  test('keeps what was edited, even as the record moves, and updates the fields that were left alone', async () => {
    const fields = (value) => `<input name="left" value="${value}"><input name="typed" value="${value}"><input type="checkbox">
      <select><option>x<option>y</select><textarea>${value}</textarea>`;
    await show(row('a', 1, fields('old'), 1) + row('b', 1, 'b', 2));
    const { page } = desk;
    await page.locator('[name=typed]').fill('mine');
    await page.locator('[type=checkbox]').check();
    await page.locator('select').selectOption('y');
    await page.locator('textarea').fill('half');

    await apply(updated('a', 2, fields('new'), 3));
    await page.keyboard.type(' typed');
    const values = await page.locator('li:last-child > *').evaluateAll((all) => all.map((field) => field.checked || field.value));
    assert.deepEqual(values, ['new', 'mine', true, 'y', 'half typed']);
  });

  /** Shows a record, lets the user act on it, and updates it. */
  async function morphs(from, act, to) {
    await show(row('a', 1, from));
    await desk.page.evaluate(act);
    await apply(updated('a', 2, to));
  }

  const read = (question) => desk.page.evaluate(question);

  test('ends with the markup that the server sent, whatever it had before', async () => {
    const shapes = [
      '', 'text', '<!-- a --> <p class="a" title="t">one</p> <p>two</p> ', '<p>two</p><!-- b -->text<p class="a" @click="x">one</p>',
      '<div id="x"><b id="y">1</b></div>', '<b id="y"><div id="x">2</div></b>', '<i id="x">3</i><i id="x">4</i><b><b id="y">5</b></b>',
      '<svg viewBox="0 0 1 1"><use xlink:href="#a"></use></svg>', '<svg viewBox="0 0 2 2"><use></use></svg>',
      '<template><p>1</p></template><textarea>1</textarea>', '<template>2</template><textarea>2</textarea>',
      '<form><input name="id"><input name="children"><input name="remove"></form>', '<form class="a"><input name="children"></form>',
    ];
    const wrong = await desk.page.evaluate(async (all) => {
      const { morph } = await import('/live-html/morph.js');
      const parse = (innerHTML) => Object.assign(document.createElement('div'), { innerHTML });
      const results = all.flatMap((from) => all.map((to) => ({ from, to, got: morph(parse(from), parse(to)) })));
      return results.filter(({ to, got }) => !got.isEqualNode(parse(to)) || got.innerHTML !== to).map(({ from, to }) => [from, to]);
    }, shapes);
    assert.deepEqual(wrong, []);
  });

  test('neither moves a field nor disturbs its selection as its neighbours come and go', async () => {
    const field = (text) => `<p><textarea name="mine">${text}</textarea></p>`;
    await morphs(`<h2>Going</h2> <p><input name="other"></p> ${field('old')}`, () => {
      const mine = document.querySelector('textarea');
      mine.focus();
      document.execCommand('insertText', false, 'half ');
      mine.setSelectionRange(1, 3, 'backward');
      mine.addEventListener('focus', () => (mine.value = 'It was moved'));
    }, `<p>New</p> <p><textarea name="new"></textarea></p>${field('new')} <hr>`);
    assert.deepEqual(await read(() => {
      const { name, value, selectionStart, selectionEnd, selectionDirection } = document.activeElement;
      return [name, value, selectionStart, selectionEnd, selectionDirection, document.querySelector('[name=new]').value];
    }), ['mine', 'half old', 1, 3, 'backward', '']);
  });

  test('finds a field by its id under another parent and another root, with its focus and caret', async () => {
    await morphs('<p><input id="mine"></p>', () => {
      document.querySelector('#mine').focus();
      document.execCommand('insertText', false, 'ac');
      document.querySelector('#mine').setSelectionRange(1, 1);
    }, '<input><div><label><input id="mine" class="new"></label></div>');
    await apply({ type: 'updated', id: 'a', html: '<form data-live-id="a" data-live-version="3"><input name="remove" id="mine"></form>' });
    await desk.page.keyboard.type('b');
    assert.equal(await desk.page.locator('ul > form > #mine').inputValue(), 'abc');

    await apply(removed('a'));
    assert.equal(await desk.page.locator('#mine').count(), 0);
  });

  test('keeps half a number, and text that is selected', async () => {
    await morphs('<input type="number" value="1" min="1">', () => {
      document.querySelector('main input').select();
      document.querySelector('main input').focus();
      document.execCommand('insertText', false, '1e');
    }, '<input type="number" value="2" min="2">');
    await desk.page.keyboard.type('3');
    assert.equal(await desk.page.locator('main input').inputValue(), '1e3');

    await morphs('<b>1</b> <p>Some text</p>', () => {
      const text = document.querySelector('li p').firstChild;
      getSelection().setBaseAndExtent(text, 5, text, 9);
    }, '<p class="new">News</p><b>2</b><p>Some text</p>');
    assert.equal(await read(() => String(getSelection())), 'text');
  });

  test('keeps the user’s choices when the server’s defaults change, and follows those that the user undid', async () => {
    const fields = (values, marked) => {
      const each = (markup) => [...values].map((value) => markup(value, value === marked)).join('');
      const select = (name) => `<select name="${name}">${each((value, is) => `<option ${is ? 'selected' : ''}>${value}`)}</select>`;
      const radios = (name) => each((value, is) => `<input type="radio" name="${name}" value="${value}" ${is ? 'checked' : ''}>`);
      return `<form>${select('chosen')}${select('left')}${radios('picked')}${radios('spared')}<input name="undone" value="${marked}"></form>`;
    };
    await morphs(fields('abc', 'a'), () => {
      const { chosen, picked, undone } = document.querySelector('li form');
      [chosen.value, picked.value, undone.value] = ['b', 'b', 'a'];
    }, fields('zabc', 'c'));
    assert.deepEqual(await read(() => Object.fromEntries(new FormData(document.querySelector('li form')))), {
      chosen: 'b', left: 'c', picked: 'b', spared: 'c', undone: 'c',
    });
  });
});
