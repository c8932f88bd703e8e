import { expect } from '@open-wc/testing';
import { settled } from '../../src/testing/index.ts';
import { BLOG_MODEL, deleted, inSite, post, site, texts, title, titled } from '../support/blog.js';
import { blogPage, eventsOf, mutationsDuring, pageOf, postList, whenTrue } from '../support/element-pages.js';

const ROW = '<li><a fact-href="?post=[[#]]"><fact-property spec=".Title"></fact-property></a></li>';
const titles = titled(...Array.from({ length: 1000 }, (_, index) => `Post ${index}`));

describe('a list of 1,000 rows', () => {
  it('writes one text node for an edit, and touches only the rows that come and go', async () => {
    const { page, write } = await blogPage(postList(undefined, ROW), titles);
    const edit = await mutationsDuring(page, () => write(title(titles[500].post, 'Edited', titles[500])));
    expect(edit.map(({ type, target }) => [type, target.data])).to.eql([['characterData', 'Edited']]);

    const change = await mutationsDuring(page, () => write(deleted(titles[3].post), post(1000)));
    const counts = (list) => change.flatMap((record) => [...record[list]]).length;
    expect([counts('addedNodes'), counts('removedNodes')]).to.eql([1, 1]);
  });

  it('shows its first screen first, and is ready, with one event, only when all rows are there', async () => {
    const { page, $, $$ } = await blogPage('', titles);
    const [changes, requests] = [eventsOf(page, 'fact-change'), []];
    page.addEventListener('context-request', (event) => requests.push(event), true);
    $('fact-scope').innerHTML = postList(undefined, ROW);
    await whenTrue(page, () => $('li'));
    expect($$('li').length).to.be.within(50, 100);
    expect([texts(page)[49], $('fact-list').state]).to.eql(['Post 49', 'loading']);
    await settled(page);
    expect(texts(page)).to.eql(titles.map(({ value }) => value));
    expect([$('fact-list').state, changes.length, requests.length]).to.eql(['ready', 1, 1]);
  });

  it('takes changes while it is still being stamped', async () => {
    const { page, $, client } = await blogPage('', titles);
    $('fact-scope').innerHTML = postList(undefined, ROW);
    await whenTrue(page, () => $('li'));
    await client.facts([deleted(titles[0].post), deleted(titles[900].post), title(post(-1), 'New')]);
    await settled(page);
    expect(texts(page)).to.eql([
      'New',
      ...titles
        .slice(1)
        .toSpliced(899, 1)
        .map(({ value }) => value),
    ]);
  });

  if (globalThis.gc) {
    it('leaves no element and no observer behind after facts have removed and restored its rows twenty times', async function () {
      this.timeout(120_000);
      const row = `<li fact-title="[[createdAt]]"><fact-property spec=".Title"></fact-property>
        <fact-if spec=".Title"><template><i fact-text="[[#]]"></i></template></fact-if></li>`;
      const closing = (round) => ({ type: 'Closed', site, round });
      const list = postList('', row).replace('[!.Deleted]', '[!site/Closed[!Reopened]]');
      const model = `${BLOG_MODEL} Closed(site: Blog.Site, round: int) Reopened(closed: Closed)`;
      const { page, client, write } = await pageOf(inSite(`<div hidden>${list}</div>`), [...titles, closing(0)], model);
      const [made, queries] = [[], client.device.activeQueries.size];
      const { observeValue } = client.queries;
      client.queries.observeValue = (...given) => {
        const observer = observeValue.apply(client.queries, given);
        made.push(new WeakRef(observer));
        return observer;
      };
      for (let round = 0; round < 20; round++) {
        await write({ type: 'Reopened', closed: closing(round) });
        made.push(...Array.from(page.querySelectorAll('li'), (each) => new WeakRef(each)));
        await write(closing(round + 1));
      }
      expect(made).to.have.length(20 * 1000 * 5);
      for (let round = 0; round < 3; round++) await gc({ type: 'major', execution: 'async' });
      expect([made.filter((reference) => reference.deref()).length, client.device.activeQueries.size]).to.eql([0, queries]);
    });

    it('leaves no element of any kind behind when the facts of its rows are deleted', async () => {
      const row = `<li><fact-property spec=".Title" editable></fact-property><fact-property spec="createdAt" format="relative"></fact-property>
        <fact-property spec=".Title" format="markdown"></fact-property><fact-conflict spec=".Title"></fact-conflict><fact-status></fact-status>
        <fact-form autosave><form id="row"><input name=".Title"></form></fact-form><fact-action create=".Deleted"><button></button></fact-action>
        <fact-scope param="q"><fact-scope input="#q"><fact-list spec="site" template="word"></fact-list></fact-scope></fact-scope></li>`;
      const some = titles.slice(0, 20);
      const { page, write } = await blogPage(`<input id="q"><template id="word"><b></b></template>${postList('', row)}`, some);
      const made = Array.from(page.querySelectorAll('li'), (each) => new WeakRef(each));
      await write(...some.map((each) => deleted(each.post)));
      for (let round = 0; round < 3; round++) await gc({ type: 'major', execution: 'async' });
      expect([made.length, made.filter((reference) => reference.deref()).length]).to.eql([20, 0]);
    });
  }
});
