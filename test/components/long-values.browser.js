import { expect } from '@open-wc/testing';
import { renderMarkdown } from '../../components/formats/markdown.ts';
import { settled } from '../../src/testing/index.ts';
import { post, title } from '../support/blog.js';
import { blogPage } from '../support/element-pages.js';

function rendered(text) {
  const holder = document.createElement('div');
  holder.append(renderMarkdown(text));
  return holder;
}

const isDeferred = (element) => element.closest('[style*="content-visibility: auto"]') !== null;

/** The length of the longest run of text that is laid out as one, and of all text that is laid out at once. */
function layoutOf(root) {
  const runs = new Map();
  let eager = 0;
  const walker = document.createTreeWalker(root, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) {
    const { length, parentElement } = walker.currentNode;
    const block = parentElement.closest('span, p, li, td, pre') ?? root;
    runs.set(block, (runs.get(block) ?? 0) + length);
    if (!isDeferred(parentElement)) eager += length;
  }
  return { longest: Math.max(...runs.values()), eager };
}

describe('markdown', () => {
  for (const [text, html] of [
    ['a\nb  \n~~c~~ **d** \\* &lt;', '<p>a\nb<br><del>c</del> <strong>d</strong> * &lt;</p>'],
    ['3. a\n   - b\n\n---\n> c', '<ol start="3"><li>a<ul><li>b</li></ul></li></ol><hr><blockquote><p>c</p></blockquote>'],
    ['```js x\n<b>\n```\n\n    c', '<pre><code class="language-js">&lt;b&gt;\n</code></pre><pre><code>c\n</code></pre>'],
    [
      'a|b\n-|-:\n1|2',
      '<table><thead><tr><th>a</th><th align="right">b</th></tr></thead><tbody><tr><td>1</td><td align="right">2</td></tr></tbody></table>',
    ],
    [
      '[a][1] ![*b*](data:image/png;base64, "d")\n\n[1]: /e',
      '<p><a href="/e">a</a> <img src="data:image/png;base64," alt="b" title="d"></p>',
    ],
    [
      'www.example.com/a, me@example.com, notes.md',
      '<p><a href="http://www.example.com/a">www.example.com/a</a>, <a href="mailto:me@example.com">me@example.com</a>, notes.md</p>',
    ],
    ['- [ ] *a*\n- b', '<ul><li><input type="checkbox" disabled="" aria-label="a"> <em>a</em></li><li>b</li></ul>'],
  ]) {
    it(`renders ${JSON.stringify(text)}`, () => expect(rendered(text).innerHTML).to.equal(html));
  }

  for (const [kind, text] of Object.entries({
    'nested lists': `${'- '.repeat(50_000)}a`,
    'lists just too deep': `${'- '.repeat(21)}a`,
    'nested quotations': `${'>'.repeat(100_000)}a`,
    'nested emphasis': `${'*a **a '.repeat(100)}b${' a** a*'.repeat(100)}`,
    'a run of stars': `${'*'.repeat(50_000)}a${'*'.repeat(50_000)}`,
    'nested brackets': '!['.repeat(50_000),
    'quotations that are read again and again': '> # a\nb\n'.repeat(1000),
    'a short table of many cells': `${'|a'.repeat(200)}\n${'|-'.repeat(200)}\n${'a\n'.repeat(200)}`,
    'many elements': '***\n'.repeat(20_000),
    'many addresses': 'a@a.com '.repeat(20_000),
    '2 MB': 'Some *words*. '.repeat(140_000),
  })) {
    it(`shows ${kind} whole, as plain text`, () => {
      const holder = rendered(text);
      expect(holder.textContent === text).to.equal(true);
      expect(holder.querySelectorAll(':not(p, span)')).to.have.length(0);
      expect(layoutOf(holder).eager).to.be.at.most(4000);
    });
  }

  it('renders a long article, and lays out only its start at once', () => {
    const holder = rendered(`## Part\n\n${'Some plain words. '.repeat(20)}*One* [link](/a).\n\n- a\n- b\n\n`.repeat(500));
    expect(['h2', 'em', 'a', 'li'].map((tag) => holder.querySelectorAll(tag).length)).to.eql([500, 500, 500, 1000]);
    expect(layoutOf(holder).eager).to.be.below(11_000);
  });

  it('does not copy one long URL to thousands of links', () => {
    expect(rendered(`[a]: /${'x'.repeat(50_000)}\n\n${'[a] '.repeat(2000)}`).innerHTML.length).to.be.below(250_000);
  });

  it('keeps a picture that is longer than a piece', () => {
    const src = `data:image/png;base64,${'A'.repeat(100_000)}`;
    expect(rendered(`![a](${src})`).querySelector('img').src === src).to.equal(true);
  });

  const mixed = 'aא'.repeat(50_000);
  for (const [kind, text, selector] of [
    ['link', `[*${mixed}*](/a)`, 'a[href="/a"] > em'],
    ['block of code', `~~~\n${mixed}`, 'pre > code'],
    ['row of cells', `a|b|c|d|e\n-|-|-|-|-\n${mixed.replace(/.{20000}/g, '$&|')}`, 'td'],
  ]) {
    it(`splits a long ${kind} into pieces`, () => {
      const holder = rendered(text);
      expect([...holder.querySelectorAll(selector)].map((part) => part.textContent).join('') === mixed).to.equal(true);
      expect(layoutOf(holder).longest).to.be.at.most(4000);
      expect(layoutOf(holder).eager).to.be.at.most(14_000);
    });
  }
});

describe('a very long value', () => {
  const long = `a${'😀'.repeat(5000)}${'\u0301\u0316'.repeat(400_000)} end`;
  const inPost = (markup) => blogPage(`<fact-scope spec="Blog.Post">${markup}</fact-scope>`, [post(0), title(post(0), long)]);

  it('is shown whole, in pieces that split no character', async () => {
    const { $$ } = await inPost('<fact-property spec=".Title"></fact-property><p fact-text="[[.Title]]"></p>');
    expect($$('fact-property, p')).to.have.length(2);
    for (const element of $$('fact-property, p')) {
      expect(element.textContent === long).to.equal(true);
      expect(layoutOf(element).longest).to.be.at.most(4000);
      expect(isDeferred(element.lastChild)).to.equal(true);
      expect([...element.children].every((piece) => piece.textContent.isWellFormed())).to.equal(true);
    }
  });

  it('goes from pieces to markdown, and to a short text', async () => {
    const { page, $ } = await inPost('<fact-property spec=".Title"></fact-property>');
    const property = $('fact-property');
    property.format = 'markdown';
    await settled(page);
    expect(property.firstChild.localName).to.equal('p');
    Object.assign(property, { format: null, spec: "'short'" });
    await settled(page);
    expect(property.innerHTML).to.equal('short');
  });

  it('is cut where there can be no pieces, and stays whole in data', async () => {
    const { $ } = await inPost('<option fact-text="[[.Title]]" fact-title="[[.Title]]" fact-data-all="[[.Title]]"></option>');
    const { textContent, title, dataset } = $('option');
    expect([textContent.length, title.length, dataset.all.length]).to.eql([4000, 4000, long.length]);
  });

  // Either would take minutes if the accents were normalized in one go.
  it('can be searched and sorted', async () => {
    const { $$ } = await blogPage(
      `<fact-list spec="Blog.Post[.Title ~ 'END']" sort=".Title"><template><i></i></template></fact-list>`,
      [post(0), post(1), post(2), title(post(0), long), title(post(1), `${long}s`), title(post(2), 'other')],
    );
    expect($$('i')).to.have.length(2);
  });
});
