import { expect } from '@open-wc/testing';
import { settled } from '../../src/testing/index.ts';
import { comment, post, title } from '../support/blog.js';
import { blogPage, eventsOf, postList } from '../support/element-pages.js';
import { expectError } from '../support/logged-errors.js';

/** A post whose title can be changed with `retitle`. */
async function postPage(markup, value = 'a b/c') {
  let last = title(post(0), value);
  const shown = await blogPage(`<fact-scope spec="Blog.Post">${markup}</fact-scope>`, [last]);
  return { ...shown, retitle: (next) => shown.write((last = title(post(0), next, last))) };
}

describe('attribute bindings', () => {
  it('set attributes and text, and follow the facts', async () => {
    const { $, retitle } = await postPage(
      '<p fact-title="[[.Title]] on [[site/domain]][[Blog.Comment/text]]" fact-text="[[.Title]]">…</p>',
    );
    await retitle('<i>');
    expect([$('p').title, $('p').textContent, $('p').childElementCount]).to.eql(['<i> on example.com', '<i>', 0]);
  });

  it('remove the attribute when they stand alone and are false or absent', async () => {
    const { $, write } = await postPage(
      '<p hidden title="x" fact-hidden="[[count(Blog.Comment) > 0]]" fact-title="[[Blog.Comment/text]]" fact-data-n="[[count(Blog.Comment)]]"></p>',
    );
    expect([$('p').hidden, $('p').hasAttribute('title'), $('p').dataset.n]).to.eql([false, false, '0']);
    await write(comment(post(0), 'Hello'));
    expect([$('p').hidden, $('p').title]).to.eql([true, 'Hello']);
  });

  it("add classes, and leave the element's own alone", async () => {
    const { $, retitle } = await postPage(
      '<p class="own" fact-class="[[.Title]] [[count(Blog.Comment) > 0]]"></p>',
      'one own two',
    );
    $('p').classList.add('later');
    expect($('p').className).to.equal('own one two later');
    await retitle('two three');
    expect($('p').className).to.equal('own two later three');
  });

  it('move a checkbox that the user has touched', async () => {
    const { $, retitle } = await postPage(`<input type="checkbox" fact-checked="[[.Title = 'on']]">`);
    $('input').click();
    await retitle('on');
    await retitle('off');
    expect($('input').checked).to.be.false;
  });

  it('move a select that the user has touched', async () => {
    const options = ['on', 'off'].map((text) => `<option fact-selected="[[.Title = '${text}']]">${text}</option>`);
    const { $, retitle } = await postPage(`<select>${options.join('')}<option>other</option></select>`);
    for (const index of [0, 1, 2]) $('select').selectedIndex = index;
    await retitle('off');
    expect($('select').value).to.equal('off');
  });

  it('stand alone also when they are wrapped onto a line of their own', async () => {
    const { $, retitle } = await postPage('<a fact-hidden="\n\t[[!.Title]]\n" fact-href="\n\t[[.Title]]\n"></a>');
    await retitle('/a/b');
    expect([$('a').hidden, $('a').getAttribute('href')]).to.eql([false, '/a/b']);
  });

  it('work on elements and attributes that a framework adds, changes and removes', async () => {
    const { page, $ } = await blogPage(postList(undefined, '<li></li>'), [title(post(0), 'First')]);
    $('li').innerHTML = '<span><b fact-title="[[.Title]]"></b></span>';
    $('ul').setAttribute('fact-title', '[[domain]]');
    await settled(page);
    expect([$('b').title, $('ul').title]).to.eql(['First', 'example.com']);
    $('b').setAttribute('fact-title', '[[.Title]]!');
    $('ul').removeAttribute('fact-title');
    await settled(page);
    expect([$('b').title, $('ul').hasAttribute('title')]).to.eql(['First!', false]);
  });

  it('work in SVG', async () => {
    const { $ } = await postPage('<svg><a fact-href="[[.Title]]"><circle fact-r="[[count(.Title)]]"/></a></svg>', 'javascript:1');
    expect([$('circle').getAttribute('r'), $('a').hasAttribute('href')]).to.eql(['1', false]);
  });

  it('percent-encode a value inside the text of a URL, and only there', async () => {
    const { $, retitle } = await postPage(
      '<a fact-href="/find?q=[[.Title]]" fact-title="?[[.Title]]"></a><img fact-src="[[.Title]]" loading="lazy" hidden>',
    );
    expect([$('a').getAttribute('href'), $('a').title, $('img').getAttribute('src')]).to.eql([
      '/find?q=a%20b%2Fc',
      '?a b/c',
      'a b/c',
    ]);
    await retitle('\ud83d&');
    expect($('a').getAttribute('href')).to.equal('/find?q=%EF%BF%BD%26');
  });

  it('pass only safe schemes, however they are spelled', async () => {
    const { $$, retitle } = await postPage(`<a fact-href="[[.Title]]"></a><form fact-action="[[.Title]]"></form>
      <button fact-formaction="[[.Title]]"></button><source fact-src="[[.Title]]"><source fact-srcset="[[.Title]]">`);
    const bound = () => $$('[href], [action], [formaction], [src], [srcset]').length;
    const unsafe = [
      'javascript:1',
      ' JaVaScRiPt:1',
      'java\tscript:1',
      'java\nscript:1',
      '\u0001javascript:1',
      'vbscript:1',
      'data:text/html,x',
      'data:image/svg+xml,x',
      'blob:x',
      'file:///x',
    ];
    for (const url of unsafe) {
      await retitle('https://example.com/');
      expect(bound()).to.equal(5);
      await retitle(url);
      expect(bound(), url).to.equal(0);
    }
    for (const url of ['mailto:a@example.com', 'tel:1', '../up', '#part', '//example.com']) {
      await retitle(url);
      expect(bound(), url).to.equal(5);
    }
    await retitle('data:image/png;base64,AAAA');
    expect([bound(), $$('[src]').length]).to.eql([1, 1]);
  });

  it('cannot build a scheme from parts', async () => {
    const { $ } = await postPage('<a fact-href="[[.Title]]:alert(1)"></a>', 'javascript');
    expect($('a').hasAttribute('href')).to.be.false;
  });

  const forbidden = {
    onclick: '<p fact-onclick="[[.Title]]"></p>',
    srcdoc: '<iframe fact-srcdoc="[[.Title]]"></iframe>',
    style: '<p fact-style="[[.Title]]"></p>',
    src: '<script fact-src="[[.Title]]"></script>',
    text: '<svg><script fact-text="[[.Title]]"></script></svg>',
    to: '<svg><a><set attributeName="href" fact-to="[[.Title]]"/></a></svg>',
    data: '<object fact-data="[[.Title]]"></object>',
    'fact-href': '<a fact-fact-href="[[.Title]]"></a>',
  };
  for (const [name, markup] of Object.entries(forbidden)) {
    it(`refuse ${markup}`, async () => {
      expectError(/cannot be bound|can be bound/);
      const errors = eventsOf(document, 'fact-error');
      const { $ } = await postPage(markup);
      const element = $(`[fact-${name}]`);
      expect([element.hasAttribute(name), element.textContent, element.getAttribute('state')]).to.eql([false, '', 'error']);
      expect(errors.map(({ target }) => target)).to.eql([element]);
    });
  }
});
