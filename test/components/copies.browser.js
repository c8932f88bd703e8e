import { expect } from '@open-wc/testing';
import { settled } from '../../src/testing/index.ts';
import { comment, deleted, post, texts, title, titled } from '../support/blog.js';
import { blogPage, postList, TITLE_ROW } from '../support/element-pages.js';
import { card, enter, inCard, openBoard, title as cardTitle } from '../support/forms.js';

/** Each puts a copy in place of what an element holds. */
const COPIES = {
  cloned: (element) => element.replaceChildren(...element.cloneNode(true).childNodes),
  'saved as HTML and restored': (element) => (element.innerHTML = `${element.innerHTML}`),
  'restored without its comments': (element) => (element.innerHTML = element.innerHTML.replace(/<!--.*?-->/g, '')),
  'cloned just after another change': (element) => {
    element.querySelector('fact-scope').as = 'changed';
    COPIES.cloned(element);
  },
};

for (const [how, copy] of Object.entries(COPIES)) {
  describe(`a rendered page that is ${how}`, () => {
    it('shows each row and branch once, and goes on following the facts', async () => {
      const facts = titled('a', 'b');
      const comments = '<fact-list spec="Blog.Comment"><template>, <i fact-text="[[text]]"></i></template></fact-list>';
      const row = `<li><fact-property spec=".Title"></fact-property>${comments}</li>`;
      const { page, write } = await blogPage(
        `<fact-if spec="Blog.Post"><template><h2>Posts</h2>${postList(undefined, row)}</template></fact-if>
        <fact-list spec="Blog.Post" sort="createdAt"><table><template><tr><td fact-text="[[.Title]]"></td></tr></template></table></fact-list>
        <template id="word">(<b fact-text="[[.Title]]"></b>)</template>
        <p><fact-list spec="Blog.Post" sort="createdAt" template="word">All: </fact-list></p>`,
        [...facts, comment(facts[0].post, 'x')],
      );
      for (let round = 0; round < 2; round++) {
        copy(page);
        await settled(page);
        expect(texts(page, 'h2, li, td, p')).to.eql(['Posts', 'a, x', 'b', 'a', 'b', 'All: (a)(b)']);
      }
      await write(title(post(2), 'c'), deleted(facts[0].post));
      expect(texts(page)).to.eql(['b', 'c']);
    });

    it('takes neither a value for the default, nor a bound class for its own', async () => {
      const [first] = titled('a');
      const { page, $, write } = await blogPage(
        `<p class="own" fact-class="[[Blog.Post[!.Deleted] ? 'some' : 'none']]">
          <fact-property spec="Blog.Post[!.Deleted]/.Title">Nothing</fact-property>
          <fact-property spec="Blog.Post[!.Deleted]/.Title" format="markdown"></fact-property></p>`,
        [first],
      );
      copy(page);
      await settled(page);
      await write(deleted(first.post));
      expect([texts(page, 'fact-property'), $('p').className]).to.eql([['Nothing', ''], 'own none']);
    });

    it('has one set of choices for a conflict, and no former message or editor', async () => {
      const { page, $, control, submit, click } = await openBoard(
        inCard(`<fact-conflict spec=".Title"></fact-conflict><fact-property spec=".Notes" editable></fact-property>
          <fact-form><form><input name=".Points"></form></fact-form>`),
        [card(), cardTitle('Left'), cardTitle('Right')],
      );
      const counts = () =>
        ['button', '.fact-error', '[aria-invalid]', '.fact-editor'].map((each) => page.querySelectorAll(each).length);
      enter(control('.Points'), 'many');
      await submit();
      await click('fact-property');
      expect(counts()).to.eql([2, 1, 1, 1]);
      copy(page);
      await settled(page);
      expect([counts(), $('fact-property').hasAttribute('editing')]).to.eql([[2, 0, 0, 0], false]);
    });
  });
}

describe('a page that is morphed into its own source', () => {
  it('gets its rows and branches back', async () => {
    const { page, $$ } = await blogPage(
      `${postList(undefined, TITLE_ROW)}<fact-if spec="Blog.Post"><template><p>Some</p></template></fact-if>`,
      titled('a', 'b'),
    );
    for (const template of $$('template')) while (template.previousSibling) template.previousSibling.remove();
    await settled(page);
    expect(texts(page, 'li, p')).to.eql(['a', 'b', 'Some']);
  });
});

describe('a page that the browser translates', () => {
  function translate(page) {
    const walker = document.createTreeWalker(page, NodeFilter.SHOW_TEXT);
    const nodes = [];
    while (walker.nextNode()) if (walker.currentNode.data.trim()) nodes.push(walker.currentNode);
    for (const node of nodes)
      node.replaceWith(Object.assign(document.createElement('font'), { textContent: node.data.toUpperCase() }));
    return settled(page);
  }

  it('keeps its translations, and goes on following the facts', async () => {
    const [first] = titled('one');
    const { page, write } = await blogPage(
      `<p><fact-property spec="Blog.Post[!.Deleted]/.Title">none</fact-property></p>
      <p><fact-list spec="Blog.Post[!.Deleted]"><template>by <b fact-text="[[.Title]]"></b></template></fact-list></p>
      <p><fact-if spec="Blog.Post[!.Deleted]"><template>some</template><template slot="else">empty</template></fact-if></p>`,
      [first],
    );
    await translate(page);
    expect(texts(page, 'p')).to.eql(['ONE', 'BY ONE', 'SOME']);
    await write({ ...first, value: 'two', prior: [first] });
    expect(texts(page, 'p')).to.eql(['two', 'BY two', 'SOME']);
    await translate(page);
    await write(deleted(first.post));
    expect(texts(page, 'p')).to.eql(['none', '', 'empty']);
  });
});
