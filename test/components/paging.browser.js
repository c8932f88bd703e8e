import { expect } from '@open-wc/testing';
import { settled } from '../../src/testing/index.ts';
import { pageOf, whenTrue } from '../support/element-pages.js';
import { enter } from '../support/forms.js';

const box = { type: 'Box', name: 'a' };
const items = Array.from({ length: 12 }, (_, index) => ({ type: 'Item', box, name: `Item ${index + 1}` }));
const open = (markup) =>
  pageOf(`<fact-scope fact="Box[name = 'a']">${markup}</fact-scope>`, items, 'Box(name: string) Item(box: Box, name: string)');
const frame = () => new Promise(requestAnimationFrame);

describe('more="scroll"', () => {
  const tall = '<p style="height: 600px; margin: 0">Row</p>';
  const list = (row) =>
    `<fact-list spec="Item" sort="name" limit="4" more="scroll">${row && `<template>${row}</template>`}</fact-list>`;
  afterEach(() => scrollTo(0, 0));

  customElements.define(
    'boxless-row',
    class extends HTMLElement {
      connectedCallback() {
        this.style.display = 'contents';
        this.attachShadow({ mode: 'open' }).innerHTML = tall;
      }
    },
  );

  async function expectPages(element, scroller = document.scrollingElement) {
    for (const count of [4, 8]) {
      for (let frames = 0; frames < 4; frames++) await frame();
      expect(element.items).to.have.length(count);
      while (element.items.length === count) {
        scroller.scrollBy(0, 400);
        await frame();
        await frame();
      }
    }
    expect(element.items.map(({ name }) => name)).to.eql(items.map(({ name }) => name));
  }

  for (const [rows, row] of Object.entries({
    'have no box': `<div style="display: contents"><div style="display: contents">${tall}</div></div>`,
    'end with what is hidden': `${tall}<dialog></dialog><span hidden></span>`,
    'are hidden at the end of a page': `<div fact-hidden="[[name = 'Item 4']]">${tall}</div>`,
    'are only text': `<span style="display: contents; white-space: pre">${'Line\n'.repeat(32)}</span>`,
    'stand in a shadow root': '<boxless-row></boxless-row>',
  })) {
    it(`pages rows that ${rows}, and only when their end is near`, async () =>
      expectPages((await open(list(row))).$('fact-list')));
  }

  it('pages inside a box that scrolls', async () => {
    const { $ } = await open(`<div id="pane" style="height: 300px; overflow: auto">${list(tall)}</div>`);
    await expectPages($('fact-list'), $('#pane'));
  });

  it('pages rows that a script renders', async () => {
    function render({ target }) {
      if (target.localName !== 'fact-list') return;
      target.innerHTML = `<main>${`<div style="display: contents">${tall}</div>`.repeat(target.items.length)}</main>`;
    }
    // The script listens from the start, since a list that shows nothing rightly goes on to its next page.
    document.addEventListener('fact-change', render, true);
    try {
      await expectPages((await open(list(''))).$('fact-list'));
    } finally {
      document.removeEventListener('fact-change', render, true);
    }
  });

  it('goes on past a page whose rows are all hidden', async () => {
    const { page, $ } = await open(list(`<p fact-hidden="[[name != 'Item 12']]">Row</p>`));
    await whenTrue(page, () => $('p:not([hidden])'));
    expect($('fact-list').hasMore).to.equal(false);
  });
});

describe("the page's address", () => {
  const address = location.href;
  const parameter = (name) => new URLSearchParams(location.search).get(name);
  const startAt = (query) => history.replaceState({ router: 1 }, '', `${address}&${query}`);
  async function goTo(page, query) {
    startAt(query);
    dispatchEvent(new PopStateEvent('popstate'));
    await settled(page);
  }
  afterEach(() => history.replaceState(null, '', address));

  const SEARCH = `<input id="search"><fact-scope input="#search" param="q">
    <fact-list spec="Item[name ~ $q]" sort="name" limit="2" param="rows"><template><p fact-text="[[name]]"></p></template></fact-list>
  </fact-scope>`;

  it('keeps a search and the number of rows, and adds nothing to the history', async () => {
    startAt('other=1');
    const { page, $, $$ } = await open(SEARCH);
    const { length } = history;
    enter($('input'), '1 & item');
    await settled(page);
    expect(parameter('q')).to.equal('1 & item');
    enter($('input'), '');
    await settled(page);
    $('fact-list').showMore();
    await settled(page);
    expect([$$('p').length, ...['q', 'rows', 'other'].map(parameter)]).to.eql([4, null, '4', '1']);
    expect([history.length, history.state]).to.eql([length, { router: 1 }]);
  });

  it('gives them back, at the start and when the user goes back', async () => {
    startAt('q=1&rows=4');
    const { page, $, $$ } = await open(SEARCH);
    const seen = () => [
      $('input').value,
      $$('p')
        .map(({ textContent }) => textContent.slice(5))
        .join(),
    ];
    expect(seen()).to.eql(['1', '1,10,11,12']);
    await goTo(page, 'rows=many');
    expect(seen()).to.eql(['', '1,2']);
    await goTo(page, 'rows=6');
    expect(seen()).to.eql(['', '1,2,3,4,5,6']);
  });

  it('keeps a choice, also one whose option comes later', async () => {
    startAt('pick=c');
    const { page, $ } = await open(
      '<select id="s"><option>a</option></select><fact-scope id="pick" input="#s" param="pick"></fact-scope>',
    );
    $('select').append(new Option('b'), new Option('c'));
    await settled(page);
    expect([$('select').value, $('#pick').value]).to.eql(['c', 'c']);
    enter($('select'), 'b');
    await settled(page);
    expect(parameter('pick')).to.equal('b');
    await goTo(page, '');
    expect([$('select').value, $('#pick').value]).to.eql(['a', 'a']);
  });

  it('catches up when the browser refuses a change', async () => {
    const { page, $ } = await open(SEARCH);
    history.replaceState = () => {};
    enter($('input'), '12');
    await settled(page);
    delete history.replaceState;
    expect([$('input').value, $('p').textContent]).to.eql(['12', 'Item 12']);
    while (parameter('q') !== '12') await frame();
  });
});
