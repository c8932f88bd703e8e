import { expect } from '@open-wc/testing';
import { Signal } from '../../components/index.ts';
import { createTestClient, settled } from '../../src/testing/index.ts';
import { BLOG_MODEL, comment, deleted, inSite, post, site, texts, title, titled } from '../support/blog.js';
import { blogPage, eventsOf, mutationsDuring, pageOf, pageOn, postList, TITLE_ROW, whenTrue } from '../support/element-pages.js';
import { seededRandom } from '../support/random.js';

const numbered = (count) => titled(...Array.from({ length: count }, (_, index) => `Post ${index}`));

describe('<fact-list>', () => {
  it('sorts by several keys, text as the language does, and ties by hash', async () => {
    const titles = titled('b', 'ä', 'Z', 'b');
    const { page, $, client } = await blogPage(`<div lang="de">${postList('sort=".Title, -createdAt"')}</div>`, titles);
    const list = $('fact-list');
    expect(texts(page)).to.eql(['ä', 'b', 'b', 'Z']);
    expect(list.items.map(({ createdAt }) => createdAt)).to.eql([1, 3, 0, 2].map((number) => post(number).createdAt));
    list.sort = null;
    await settled(page);
    const hashes = list.items.map((item) => client.hash(item));
    expect(hashes).to.eql(hashes.toSorted());
  });

  it('names its rows with "as" for nested lists', async () => {
    const [first, second] = titled('First', 'Second');
    const row = `<li><fact-list spec="Blog.Comment" sort="text"><template><p><fact-property spec="text"></fact-property>
      on <fact-property spec="$post/.Title"></fact-property></p></template></fact-list></li>`;
    const facts = [first, second, comment(first.post, 'b'), comment(first.post, 'a'), comment(second.post, 'c')];
    const { page, write, $$ } = await blogPage(postList('sort="createdAt" as="post"', row), facts);
    expect(texts(page, 'p')).to.eql(['a on First', 'b on First', 'c on Second']);

    let last = first;
    for (const value of ['One', 'Two', 'Three']) await write((last = title(first.post, value, last)));
    expect(texts(page, 'p')).to.eql(['a on Three', 'b on Three', 'c on Second']);
    expect($$('[state=conflict]')).to.eql([]);
  });

  it("takes Jinaga's language, with no model, and names the members of a projection", async () => {
    const client = await createTestClient({ facts: [comment(post(0), 'Hello'), post(1)] });
    const { page, $, write } = await pageOn(
      client,
      `<fact-scope type="Blog.Site" hash="${client.hash(site)}">
      <fact-list sort="when" spec="(s: Blog.Site) { p: Blog.Post [ p->site: Blog.Site = s ] } => {
          when = p.createdAt
          comments = { c: Blog.Comment [ c->post: Blog.Post = p ] } => c.text }">
        <ul><template><li><fact-property spec="when"></fact-property></li></template></ul>
      </fact-list></fact-scope>`,
    );
    expect(texts(page)).to.eql([post(0).createdAt, post(1).createdAt]);
    const [first, second] = $('fact-list').items;
    expect([first.comments, second.comments]).to.eql([['Hello'], []]);

    const changes = eventsOf(page, 'fact-change');
    await write(comment(post(1), 'Late'));
    expect(changes).to.have.length(1);
    expect(changes[0].detail.items[0]).to.equal(first);
    expect(changes[0].detail.items[1].comments).to.eql(['Late']);
  });

  it('lists values, and the mixed types of a union', async () => {
    const [first] = titled('First');
    const { page } = await blogPage(
      `
      <fact-list id="values" spec="Blog.Post/Blog.Comment/text" sort="."><template><p><fact-property></fact-property></p></template></fact-list>
      <fact-list id="union" spec="Blog.Post | Blog.Post/Blog.Comment" sort="-createdAt">
        <template><p><fact-property spec="createdAt"></fact-property></p></template>
      </fact-list>`,
      [first, comment(first.post, 'b', 2), comment(first.post, 'a', 1)],
    );
    expect(texts(page, '#values p')).to.eql(['a', 'b']);
    expect(texts(page, '#union p')).to.eql([2, 1, 0].map((number) => post(number).createdAt));
  });

  it('fills lists that are mounted in the middle of a long run of writes', async () => {
    const { page, client, $ } = await blogPage('');
    const titles = numbered(120);
    for (let start = 0; start < titles.length; start += 10) {
      const writing = client.facts(titles.slice(start, start + 10));
      $('fact-scope').insertAdjacentHTML('beforeend', postList());
      if (start % 20) await writing;
    }
    await settled(page);
    for (const list of page.querySelectorAll('fact-list')) expect(texts(list)).to.eql(titles.map(({ value }) => value));
  });

  describe('rows', () => {
    const ROW = '<li><fact-property spec=".Title"></fact-property><input></li>';

    function typeInto(input) {
      input.focus();
      input.value = 'half a thought';
      input.setSelectionRange(2, 6);
      const blurs = eventsOf(input, 'blur');
      return () => {
        expect(document.activeElement).to.equal(input);
        expect([input.value, input.selectionStart, input.selectionEnd, blurs.length]).to.eql(['half a thought', 2, 6, 0]);
      };
    }

    for (const hasMoveBefore of [true, false]) {
      it(`keep their nodes, focus and text when they move${hasMoveBefore ? '' : ', with no moveBefore'}`, async () => {
        const titles = titled('a', 'b', 'c');
        const { page, write, $, $$ } = await blogPage(postList('sort=".Title"', ROW), titles);
        if (!hasMoveBefore) $('ul').moveBefore = undefined;
        const [a, b, c] = $$('li');
        const isUndisturbed = typeInto(a.querySelector('input'));
        await write(title(titles[0].post, 'd', titles[0]));
        expect(texts(page)).to.eql(['b', 'c', 'd']);
        expect($$('li')).to.have.ordered.members([b, c, a]);
        isUndisturbed();
      });
    }

    it('stay when a live string changes', async () => {
      const list = `<fact-list spec="Blog.Post[.Title ~ $q]" sort=".Title"><ul><template>${ROW}</template></ul></fact-list>`;
      const { page, $, $$ } = await blogPage(
        `<input id="q"><fact-scope input="#q">${list}</fact-scope>`,
        titled('ab', 'b', 'cA'),
      );
      const [ab, , ca] = $$('li');
      const isUndisturbed = typeInto(ca.querySelector('input'));
      $('#q').value = 'a';
      $('#q').dispatchEvent(new Event('input'));
      await settled(page);
      expect($$('li')).to.have.ordered.members([ab, ca]);
      isUndisturbed();
    });

    it('stay when an outer fact changes', async () => {
      const [first, second] = titled('First', 'Second');
      const { page, $, $$ } = await pageOf(
        `<fact-scope as="shown"><fact-list spec="site/Blog.Post" sort="createdAt"><ul><template>
        <li><fact-property spec="$shown/.Title"></fact-property><input></li></template></ul></fact-list></fact-scope>`,
        [first, second],
      );
      $('fact-scope').fact = first.post;
      await settled(page);
      const rows = $$('li');
      const isUndisturbed = typeInto(rows[1].querySelector('input'));
      $('fact-scope').fact = second.post;
      await settled(page);
      expect(texts(page)).to.eql(['Second', 'Second']);
      expect($$('li')).to.have.ordered.members(rows);
      isUndisturbed();

      $('fact-scope').fact = undefined;
      await settled(page);
      expect($$('li')).to.eql([]);
    });

    it('go on in order when a script has removed one', async () => {
      const { page, $$, write } = await blogPage(
        postList(),
        [1, 3, 5].map((number) => title(post(number), `${number}`)),
      );
      $$('li')[0].remove();
      await write(title(post(0), '0'));
      $$('li')[2].remove();
      await write(title(post(2), '2'), title(post(4), '4'));
      expect(texts(page)).to.eql(['0', '1', '2', '3', '4', '5']);
    });

    it('stay when the whole list is moved', async () => {
      const { page, $, $$ } = await blogPage(`${postList()}<aside></aside>`, titled('a', 'b'));
      const rows = $$('li');
      $('aside').append($('fact-list'));
      await settled(page);
      expect($$('li')).to.have.ordered.members(rows);
    });

    it('move as little as they can, through any order', async () => {
      const random = seededRandom(3);
      const titles = numbered(12);
      const { page, write, $, $$ } = await blogPage(postList('sort=".Title"'), titles);
      const rows = $$('li');
      for (let round = 0; round < 20; round++) {
        const edited = random.shuffled([...titles.keys()]).slice(0, 1 + (round % 4));
        const edits = edited.map(
          (index) => (titles[index] = title(titles[index].post, `Post ${random.below(10)}${round}`, titles[index])),
        );
        const records = await mutationsDuring($('ul'), () => write(...edits));
        expect(texts(page)).to.eql(titles.map(({ value }) => value).sort((left, right) => left.slice(5) - right.slice(5)));
        expect(records.flatMap(({ addedNodes }) => [...addedNodes]).length).to.be.at.most(edits.length);
      }
      expect($$('li')).to.have.members(rows);
    });

    it('say when their fact is in conflict', async () => {
      const [one, other] = [title(post(0), 'One'), title(post(0), 'Other')];
      const { $$, write } = await blogPage(
        '<fact-list spec="candidates(Blog.Post/.Title)"><ul><template><li></li></template></ul></fact-list>',
        [one],
      );
      await write(other);
      expect($$('li[state=conflict]')).to.have.length(2);
      await write(title(post(0), 'Both', one, other));
      expect($$('li').map((row) => row.getAttribute('state'))).to.eql([null]);
    });
  });

  describe('paging', () => {
    it('shows "limit" rows, and fills the place of one that goes', async () => {
      const titles = titled('a', 'b', 'c');
      const { page, write, $ } = await blogPage(postList('sort="createdAt" limit="2"'), titles);
      expect([texts(page), $('fact-list').items.length, $('fact-list').hasMore]).to.eql([['a', 'b'], 2, true]);
      await write(deleted(titles[0].post));
      expect([texts(page), $('fact-list').matches('[has-more]')]).to.eql([['b', 'c'], false]);
      $('fact-list').limit = 1;
      await settled(page);
      expect(texts(page)).to.eql(['b']);
    });

    for (const hasCommands of [true, false]) {
      it(`shows one page more for --more${hasCommands ? '' : ', where the browser has no command events'}`, async () => {
        const { page, $ } = await blogPage(
          `${postList('id="posts" sort="createdAt" limit="2"')}<button commandfor="posts" command="--more">More</button>`,
          numbered(7),
        );
        const { CommandEvent } = window;
        if (!hasCommands) delete window.CommandEvent;
        $('button').click();
        if (CommandEvent) window.CommandEvent = CommandEvent;
        await settled(page);
        expect(texts(page)).to.have.length(4);
      });
    }

    it('takes a command from a button inside it that names no list', async () => {
      const { page, $ } = await blogPage(postList('limit="1"', TITLE_ROW, '<button command="--more">More</button>'), numbered(3));
      $('button').click();
      await settled(page);
      expect(texts(page)).to.have.length(2);
    });

    it('shows more as the last row is scrolled to', async () => {
      const row = '<li style="height: 2000px"><fact-property spec=".Title"></fact-property></li>';
      const { page, $$ } = await blogPage(postList('limit="2" more="scroll"', row), numbered(5));
      for (const count of [2, 4]) {
        expect(texts(page)).to.have.length(count);
        $$('li').at(-1).scrollIntoView();
        await whenTrue(page, () => $$('li').length > count);
      }
      expect(texts(page)).to.have.length(5);
      scrollTo(0, 0);
    });
  });

  describe('other ways to make rows', () => {
    it('stamps a template elsewhere, where its own empty one stands', async () => {
      const { page, $ } = await blogPage(
        `<template id="row">${TITLE_ROW}</template>${postList('sort="createdAt" template="row"', '')}`,
        titled('a', 'b'),
      );
      expect(texts(page, 'ul > li')).to.eql(['a', 'b']);
      $('#row').innerHTML = '<li>Another</li>';
      await settled(page);
      expect(texts(page, 'ul > li')).to.eql(['Another', 'Another']);
    });

    it('gives each "item" its fact before it is connected, and its scope', async () => {
      customElements.define(
        'post-card',
        class extends HTMLElement {
          connectedCallback() {
            this.title = this.fact.createdAt;
            this.attachShadow({ mode: 'open' }).innerHTML = '<b fact-text="[[.Title]]"></b>';
          }
        },
      );
      const { $$ } = await blogPage(
        '<fact-list spec="Blog.Post" sort="createdAt" item="post-card"></fact-list>',
        titled('a', 'b'),
      );
      expect($$('post-card').map((card) => [card.title, card.shadowRoot.textContent])).to.eql([
        [post(0).createdAt, 'a'],
        [post(1).createdAt, 'b'],
      ]);
    });

    it('leaves the rendering to a script, which hears of each change to "items" once', async () => {
      const { page, $, write } = await blogPage('<fact-list spec="Blog.Post[!.Deleted]" sort="-createdAt"></fact-list>', [
        post(0),
      ]);
      const list = $('fact-list');
      const changes = eventsOf(page, 'fact-change');
      const count = new Signal.Computed(() => `${list.state} ${list.items.length}`);
      expect(count.get()).to.equal('ready 1');
      await write(post(1), post(2));
      await write(title(post(0), 'Not in the list'));
      expect(changes.map(({ target }) => target)).to.eql([list]);
      expect(list.items[0]).to.eql(post(2));
      expect(list.items).to.equal(list.items);
      expect(count.get()).to.equal('ready 3');
      await write(...[0, 1, 2].map((number) => deleted(post(number))));
      expect(count.get()).to.equal('empty 0');
    });
  });

  it('has every title in the first rows that it stamps from storage', async () => {
    const database = `first-rows-${Math.random()}`;
    await (await createTestClient({ storage: 'indexeddb', database, facts: titled('a', 'b') })).close();
    const client = await createTestClient({ storage: 'indexeddb', database, model: BLOG_MODEL });
    const seen = whenTrue(document.body, () => document.querySelector('li')).then(() => texts(document.body));
    await pageOn(client, inSite(postList()));
    expect(await seen).to.eql(['a', 'b']);
    await client.close();
    indexedDB.deleteDatabase(database);
  });
});
