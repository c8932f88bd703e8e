import { expect } from '@open-wc/testing';
import { FactlineError } from '../../components/index.ts';
import { createTestClient, settled } from '../../src/testing/index.ts';
import { BLOG_MODEL, comment, inSite, post, texts, titled } from '../support/blog.js';
import {
  blogPage,
  eventsOf,
  pageOn,
  postList,
  scriptReplicator,
  TITLE_ROW,
  warningsDuring,
  whenTrue,
} from '../support/element-pages.js';
import { expectError } from '../support/logged-errors.js';

const SLOTS = ['loading', 'ready', 'empty', 'stale', 'denied', 'error']
  .map((state) => `<p slot="${state}" style="display: block">${state} <fact-property spec="$error"></fact-property></p>`)
  .join('');

const visibleSlots = (page) =>
  [...page.querySelectorAll('[slot]')].filter((slot) => slot.offsetHeight > 0).map((slot) => slot.textContent.trim());

async function scriptedPage(markup, facts, model = BLOG_MODEL) {
  const client = await createTestClient({ model, facts });
  const replicator = scriptReplicator(client);
  return { client, replicator, ...(await pageOn(client, inSite(markup))) };
}

describe('states', () => {
  it('tell waiting, not answering, denied, failed and empty apart, each with its slot alone', async () => {
    const { page, $, replicator, write } = await scriptedPage(postList(undefined, TITLE_ROW, SLOTS));
    const errors = eventsOf(page, 'fact-error');
    const steps = [
      ['waiting', undefined, 'loading'],
      ['unreachable', 'Offline', 'stale'],
      ['denied', 'No rule', 'denied'],
      ['failed', 'Broken', 'error'],
      ['confirmed', undefined, 'empty'],
    ];
    const { coverage } = replicator;
    const warnings = await warningsDuring(async () => {
      for (const [answer, message, state] of steps) {
        replicator.coverage = answer === 'confirmed' ? coverage : undefined;
        replicator.answer(answer, message && new FactlineError('denied', message));
        await whenTrue(page, () => $('fact-list').matches(`[state=${state}]`));
        expect([$('fact-list').state, visibleSlots(page)]).to.eql([
          state,
          [message ? `${state} You do not have access to this.` : state],
        ]);
      }
    });
    expect(warnings).to.eql(['No rule', 'Broken']);
    expect(errors.map(({ detail }) => detail.message)).to.eql(warnings);
    await write(post(0));
    expect(visibleSlots(page)).to.eql(['ready']);
  });

  it('show the nearest slot that the page has, when it has none for theirs', async () => {
    const slots = ['ready', 'empty', 'error'].map((state) => `<p slot="${state}">${state}</p>`).join('');
    const scope = `<fact-scope spec="Blog.Post">${slots}</fact-scope>`;
    const { page, $, replicator, write } = await scriptedPage(postList(undefined, TITLE_ROW, slots) + scope);
    replicator.answer('unreachable', new Error('Offline'));
    await settled(page);
    expect([$('fact-list').state, visibleSlots(page)]).to.eql(['stale', ['empty', 'empty']]);
    await write(post(0));
    expect([$('fact-list').state, visibleSlots(page)]).to.eql(['stale', ['ready', 'ready']]);
    await warningsDuring(() => (replicator.answer('denied', new Error('No rule')), settled(page)));
    expect([$('fact-list').state, visibleSlots(page)]).to.eql(['denied', ['error', 'error']]);
  });

  it('show cached rows as stale, and unsent ones as pending', async () => {
    const { page, $, replicator, client } = await scriptedPage(postList(), titled('a'));
    replicator.answer('unreachable', new Error('Offline'));
    await settled(page);
    expect([texts(page), $('fact-list').state, $('fact-property').state]).to.eql([['a'], 'stale', 'stale']);
    for (const { nodes } of client.device.store.graph.tables.values()) for (const node of nodes) node.mark('pending', true);
    await settled(page);
    expect([$('li').getAttribute('state'), $('fact-property').state]).to.eql(['pending', 'pending']);
  });
});

describe('requests to the replicator', () => {
  const MODEL = `${BLOG_MODEL} Blog.Thread(post: Blog.Post, topic: string) Blog.Reply(thread: Blog.Thread, text: string)`;
  const ROW = `<li fact-title="[[createdAt]]"><fact-property spec=".Title"></fact-property>
    <fact-list spec="Blog.Comment"><template><fact-property spec="author/.Name"></fact-property></template></fact-list>
    <fact-scope fact="Blog.Thread[topic = 'general']"><fact-property id="replies" spec="count(Blog.Reply)"></fact-property></fact-scope></li>`;
  const posts = (from, to) => Array.from({ length: to - from }, (_, index) => comment(post(from + index), 'Hello'));

  it('do not grow with the rows, a described scope in each included, and end with the list', async () => {
    const { page, replicator, write, $ } = await scriptedPage(postList(undefined, ROW), posts(0, 2), MODEL);
    const { size } = replicator.open;
    await write(...posts(2, 30), {
      type: 'Blog.Reply',
      thread: { type: 'Blog.Thread', post: post(1), topic: 'general' },
      text: 'Yes',
    });
    expect(replicator.open.size).to.equal(size);
    expect(texts(page, '#replies').slice(0, 3)).to.eql(['0', '1', '0']);
    $('fact-list').remove();
    await settled(page);
    expect(replicator.open.size).to.equal(0);
  });

  it('do not grow with rows that a script renders from "items"', async () => {
    const { page, replicator, $ } = await scriptedPage(
      '<fact-list spec="Blog.Post" sort="createdAt"></fact-list>',
      titled('a', 'b', 'c'),
    );
    const changes = eventsOf(page, 'fact-change');
    for (const fact of $('fact-list').items) {
      $('fact-list').append(
        Object.assign(document.createElement('fact-scope'), { fact, innerHTML: '<b fact-text="[[.Title]]"></b>' }),
      );
    }
    await settled(page);
    expect([texts(page, 'b'), replicator.open.size, changes]).to.eql([['a', 'b', 'c'], 2, []]);
  });

  it("start for a list's template before it has a row", async () => {
    const { replicator } = await scriptedPage(postList());
    expect(replicator.open.size).to.equal(2);
  });

  it('are made again, once each, by refresh() and --refresh', async () => {
    const { page, replicator, $ } = await scriptedPage(
      `${postList('id="posts"')}<button commandfor="posts" command="--refresh">Refresh</button>`,
      titled('a', 'b', 'c'),
    );
    await $('fact-list').refresh();
    expect(replicator.refreshes).to.equal(2);
    $('button').click();
    await settled(page);
    expect(replicator.refreshes).to.equal(4);
  });

  it('ask for no push under live="false", on a list or a client', async () => {
    const { page, replicator, $ } = await scriptedPage(postList('live="false"'), titled('a'));
    const pushes = () => [...new Set([...replicator.open].map(({ live }) => live))];
    expect(pushes()).to.eql([false]);
    $('fact-list').live = true;
    await settled(page);
    expect(pushes()).to.eql([true]);
    document.querySelector('fact-client').live = false;
    await settled(page);
    expect(pushes()).to.eql([false]);
  });
});

describe('a mistake', () => {
  it('names the element, the position and the nearest name, once for all rows, and harms nothing else', async () => {
    const logged = expectError(/<fact-property spec="\.Titel">.*Title.*column 1/);
    const errors = eventsOf(document, 'fact-error');
    const row = '<li><fact-property spec=".Titel">?</fact-property><fact-property spec=".Title"></fact-property></li>';
    const { page, $$ } = await blogPage(postList(undefined, row), titled('a', 'b', 'c'));
    expect([texts(page), logged.length, $$('[state=error]').length]).to.eql([['?a', '?b', '?c'], 1, 3]);
    expect(errors[0].detail.error).to.include({ code: 'invalid-path', message: $$('[state=error]')[0].error.message });
    expect(errors[0].detail.error.position.column).to.equal(1);
  });

  it("is shown in a list's slot, and ends when it is mended", async () => {
    expectError('Blog.Pots');
    const { page, $ } = await blogPage(
      `<fact-list spec="Blog.Pots"><ul><template>${TITLE_ROW}</template></ul>${SLOTS}</fact-list>`,
      titled('a'),
    );
    expect(visibleSlots(page).join()).to.match(/^error <fact-list spec="Blog.Pots">.*Blog\.Post/);
    $('fact-list').spec = 'Blog.Post';
    await settled(page);
    expect([texts(page), visibleSlots(page), $('fact-list').error]).to.eql([['a'], ['ready'], undefined]);
  });

  it('is not reported when the scope changes along with the path', async () => {
    const { page, $ } = await blogPage('<fact-property spec="domain"></fact-property>', [post(0)]);
    $('fact-property').spec = 'createdAt';
    $('fact-scope').fact = post(0);
    await settled(page);
    expect(page.textContent).to.equal(post(0).createdAt);
  });

  it('in a scope is reported by the scope alone, and shown by the lists in it', async () => {
    const logged = expectError('');
    const { page } = await blogPage(`<fact-scope spec="Nothing">${postList(undefined, TITLE_ROW, SLOTS)}</fact-scope>`);
    expect(logged).to.have.length(1);
    expect(visibleSlots(page).join()).to.match(/^error <fact-scope spec="Nothing">/);
  });

  const mistakes = {
    '<fact-list spec="Blog.Post" sort="created"></fact-list>': 'createdAt',
    '<fact-list spec="Blog.Post" limit="ten"></fact-list>': 'whole number',
    '<fact-list spec="Blog.Post" more="click"></fact-list>': 'only "scroll"',
    '<fact-list spec="Blog.Post" item="div"></fact-list>': 'custom element',
    '<fact-list spec="Blog.Post" template="nowhere"></fact-list>': 'No element has the id',
    '<fact-list spec="(s: Blog.Site) { p: Blog.Post [ ] } => p"></fact-list>': 'column',
    '<fact-list spec="(s: Blog.Site) { p: Blog.Post [ !E { c: Blog.Comment [ c->post: Blog.Post = p ] } ] } => p"></fact-list>':
      'column',
    '<fact-list spec="(s: Blog.Site) { p: Blog.Post [ p->site: Blog.Site = other ] } => p"></fact-list>': 'column',
    [`<fact-list spec="Blog.Post${'[site/Blog.Post'.repeat(500)}${']'.repeat(500)}"></fact-list>`]: 'column',
    [`<fact-scope fact="Blog.Site[domain = 'caf\ufffd']"></fact-scope>`]: 'wrong encoding',
    [`<fact-if spec="${'('.repeat(5000)}"></fact-if>`]: 'column',
    '<fact-property spec="domain" format="dat"></fact-property>': 'Did you mean "date"',
    '<fact-property spec="count(Blog.Post)" format="currency" currency="Euros"></fact-property>': 'urrency',
    '<fact-scope type="Blog.Pots" hash="x"></fact-scope>': 'Did you mean "Blog.Post"',
    '<fact-scope type="Blog.Post" hash="x"></fact-scope>': 'whole hash',
    '<fact-scope fact="Blog.Site"></fact-scope>': 'domain',
    '<p fact-title="[[domain"></p>': 'fact-title',
  };
  for (const [markup, said] of Object.entries(mistakes)) {
    it(`is found in ${markup.slice(0, 80)}`, async () => {
      expectError(said);
      const { page, $$ } = await blogPage(markup + postList(), titled('a'));
      expect([$$('[state=error]').length, texts(page)]).to.eql([1, ['a']]);
    });
  }
});
