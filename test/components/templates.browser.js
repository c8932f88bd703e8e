import { expect } from '@open-wc/testing';
import { settled } from '../../src/testing/index.ts';
import { BLOG_MODEL, comment, inSite, post, texts, title, titled } from '../support/blog.js';
import { blankPage, blogPage, mutationsDuring, postList, TITLE_ROW, warningsDuring } from '../support/element-pages.js';

/** Builds elements as Vue and React do: properties where the class has them, and a template's nodes as its children. */
function build(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

describe('templates', () => {
  it('may arrive late, be filled later still, and be replaced', async () => {
    const { page, $ } = await blogPage('<fact-list spec="Blog.Post" sort="createdAt"><ul></ul></fact-list>', titled('a', 'b'));
    const template = $('ul').appendChild(document.createElement('template'));
    await settled(page);
    template.innerHTML = TITLE_ROW;
    await settled(page);
    expect(texts(page)).to.eql(['a', 'b']);
    template.replaceWith(build('template', { innerHTML: '<li>x</li>' }));
    await settled(page);
    expect(texts(page)).to.eql(['x', 'x']);
  });

  it("may hold another's element that gives itself children", async () => {
    class SelfFilling extends HTMLElement {
      static observedAttributes = ['kind'];
      attributeChangedCallback() {
        this.innerHTML = '<b>!</b>';
      }
    }
    customElements.define('self-filling', SelfFilling);
    const row =
      '<li><self-filling kind="x"></self-filling><fact-property spec=".Title"></fact-property><i fact-title="[[.Title]]"></i></li>';
    const { page, $ } = await blogPage(`<fact-list spec="Blog.Post"><template>${row}</template></fact-list>`, titled('a'));
    expect([texts(page), $('i').title]).to.eql([['!a'], 'a']);
  });

  it('may hold ordinary children, nested ones too, which stay idle', async () => {
    const [first] = titled('First');
    const { page, $ } = await blogPage('', [first, comment(first.post, 'Hello')]);
    const inner = build('fact-list', { spec: 'Blog.Comment' }, build('template', {}, build('fact-property', { spec: 'text' })));
    const heading = build('fact-property', { spec: '.Title' }, 'Untitled');
    const row = build('li', {}, heading, ': ', inner);
    row.setAttribute('fact-title', '[[.Title]]');
    $('fact-scope').append(build('fact-list', { spec: 'Blog.Post' }, build('ul', {}, build('template', {}, row))));
    await settled(page);
    expect(texts(page)).to.eql(['First: Hello']);
    expect($('ul > li').title).to.equal('First');
    expect([row.textContent, row.title, row.querySelector('[state]')]).to.eql(['Untitled: ', '', null]);

    heading.spec = 'count(Blog.Comment)';
    await settled(page);
    expect(texts(page)).to.eql(['1: Hello']);
  });

  it('give whole rows, once, when the page streams in with pauses', async () => {
    const { page, load } = await blankPage();
    page.open();
    page.write('<!doctype html><head></head><body><main>');
    const entries = await load();
    const client = await entries.createTestClient({ facts: titled('a', 'b') });
    const html = `<fact-model>Blog.Site(do|${BLOG_MODEL.trim().slice(12)}</fact-model>${inSite(
      '<fact-list spec="Blog.Post" sort="createdAt"><ul>|<template><li><fact-property spec=".Title">Unt|itled</fact-property>|!</li></template></ul></fact-list>',
    )}`;
    const records = await mutationsDuring(page, async () => {
      for (const piece of html.split('|')) {
        expect(texts(page)).to.eql([]);
        page.write(piece);
        await entries.settled(page.head);
      }
      page.close();
      await entries.settled(page);
    });
    expect(texts(page)).to.eql(['a!', 'b!']);
    expect(records.flatMap(({ addedNodes }) => [...addedNodes]).filter(({ localName }) => localName === 'li')).to.have.length(2);
    expect(records.filter(({ attributeName, target }) => attributeName === 'state' && target.error)).to.eql([]);
    await client.close();
  });

  it('show their values while the rest of the page has yet to stream in', async () => {
    const { page, load } = await blankPage();
    page.open();
    page.write('<!doctype html><head></head><body><main>');
    const entries = await load();
    const client = await entries.createTestClient({ facts: titled('a') });
    page.write(
      `<fact-model>${BLOG_MODEL}</fact-model>${inSite(postList('', '<li><fact-property spec=".Title"></fact-property></li>'))}<p>`,
    );
    await entries.settled(page.querySelector('fact-list'));
    expect(texts(page)).to.eql(['a']);
    page.close();
    await client.close();
  });

  it('fill a table, a select and a list with real rows and options', async () => {
    const { page, $, write } = await blogPage(
      `
      <fact-list spec="Blog.Post" sort="createdAt"><table>
        <thead><tr><th>Title</th></tr></thead>
        <tbody><template><tr><td><fact-property spec=".Title"></fact-property></td></tr></template></tbody>
      </table></fact-list>
      <fact-list spec="Blog.Post" sort="createdAt"><select aria-label="Post">
        <option value="">None</option><template><option fact-value="[[#]]" fact-text="[[.Title]]"></option></template>
      </select></fact-list>${postList()}`,
      titled('a', 'b'),
    );
    $('select').selectedIndex = 2;
    await write(title(post(-1), 'z'));
    expect([...$('tbody').rows].map((row) => row.textContent)).to.eql(['z', 'a', 'b']);
    expect([...$('select').options].map((option) => option.text)).to.eql(['None', 'z', 'a', 'b']);
    expect($('select').selectedOptions[0].text).to.equal('b');
    await expect(page).to.be.accessible();
  });

  const wrongWays = {
    tr: '<table><tbody><fact-list spec="Blog.Post"><template><tr><td></td></tr></template></fact-list></tbody></table>',
    option:
      '<select><fact-list spec="Blog.Post"><template><option fact-text="[[.Title]]"></option></template></fact-list></select>',
    li: '<ul><fact-list spec="Blog.Post"><template><li></li></template></fact-list></ul>',
  };
  for (const [row, markup] of Object.entries(wrongWays)) {
    it(`get one warning, with the right markup, when a list stands inside the parent of a <${row}>`, async () => {
      const warnings = await warningsDuring(() => blogPage(markup, titled('a', 'b')));
      expect(warnings).to.have.length(1);
      expect(warnings[0]).to.match(new RegExp(`<fact-list><.*<template><${row}>`));
    });
  }

  const inTable = (row) => `<fact-list spec="Blog.Post"><table><tbody><template>${row}</template></tbody></table></fact-list>`;
  const CELL = '<td fact-text="[[.Title]]"></td>';
  const lostInTables = {
    'a list around the body': [
      `<table><fact-list spec="Blog.Post"><tbody><template><tr>${CELL}</tr></template></tbody></fact-list></table>`,
      /Put the list outside/,
    ],
    'a scope around a row': [inTable(`<fact-scope spec="."><tr>${CELL}</tr></fact-scope>`), /no <fact-scope> stand/],
    'a property in place of a cell': [
      inTable('<tr><fact-property spec=".Title"></fact-property></tr>'),
      /no <fact-property> stand/,
    ],
  };
  for (const [what, [markup, said]] of Object.entries(lostInTables)) {
    it(`get one warning for ${what}, which the parser moves`, async () => {
      const warnings = await warningsDuring(() => blogPage(markup, titled('a', 'b')));
      expect(warnings).to.have.length(1);
      expect(warnings[0]).to.match(said);
    });
  }
});

describe('<fact-if>', () => {
  it('stamps one of its templates, in the outer scope, and keeps it while the answer stays', async () => {
    const { page, $, write } = await blogPage(`<fact-if spec="Blog.Post">
      <template><p fact-title="[[domain]]"><fact-property spec="count(Blog.Post)"></fact-property></p></template>
      <template slot="else"><p>None</p></template></fact-if>`);
    expect([texts(page, 'p'), $('fact-if').value]).to.eql([['None'], false]);
    await write(post(0));
    const shown = $('p');
    await write(post(1));
    expect([texts(page, 'p'), shown.title, $('fact-if').value]).to.eql([['2'], 'example.com', true]);
    expect($('p')).to.equal(shown);
    $('fact-if').spec = 'count(Blog.Post) > 2';
    await settled(page);
    expect(texts(page, 'p')).to.eql(['None']);
  });

  it('works in rows, and around lists', async () => {
    const [first, second] = titled('a', 'b');
    const row = `<li><fact-if spec="Blog.Comment"><template><fact-list spec="Blog.Comment"><template><i fact-text="[[text]]"></i></template></fact-list></template>
      <template slot="else">quiet</template></fact-if></li>`;
    const { page, write } = await blogPage(postList(undefined, row), [first, second, comment(first.post, 'x')]);
    expect(texts(page)).to.eql(['x', 'quiet']);
    await write(comment(second.post, 'y'));
    expect(texts(page)).to.eql(['x', 'y']);
  });

  it('takes the other branch when its scope has no fact', async () => {
    const { page } = await blogPage(
      '<fact-scope spec="Blog.Post"><fact-if spec=".Title"><template>yes</template><template slot="else">no</template></fact-if></fact-scope>',
    );
    expect(page.textContent).to.equal('no');
  });
});
