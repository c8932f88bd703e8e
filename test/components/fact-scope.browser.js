import { expect } from '@open-wc/testing';
import { Signal } from '../../components/index.ts';
import { urlHash } from '../../src/fact/hash.ts';
import { createTestClient, settled } from '../../src/testing/index.ts';
import { BLOG_MODEL, deleted, post, site, texts, title, titled } from '../support/blog.js';
import { blogPage, eventsOf, pageOf, pageOn } from '../support/element-pages.js';

const TITLE = '<fact-property spec=".Title">Untitled</fact-property>';

describe('<fact-scope>', () => {
  const address = location.href;
  afterEach(() => history.replaceState(null, '', address));

  function goTo(change) {
    const url = new URL(address);
    change(url);
    history.replaceState(null, '', url);
    dispatchEvent(new PopStateEvent('popstate'));
    return settled();
  }

  it('describes a fact that works before it is stored, and stores nothing itself', async () => {
    const { page, $, client, write } = await blogPage(
      '<fact-property spec="domain"></fact-property> <fact-property spec="count(Blog.Post)"></fact-property>',
    );
    expect([page.textContent, $('fact-scope').state, $('fact-scope').fact]).to.eql(['example.com 0', 'ready', site]);
    expect(await client.export()).to.eql([]);
    await write(post(0));
    expect(page.textContent).to.equal('example.com 1');
  });

  it('names a value that is worked out, and leaves the fact around it in scope', async () => {
    const values = `<p fact-text="[[$left]] [[$left * 2 < 0]] [[count(Blog.Post[$left = count(.Deleted)])]] [[domain]]"></p>`;
    const { page, write } = await blogPage(`<fact-scope spec="1 - count(Blog.Post)" as="left">${values}</fact-scope>`, [post(1)]);
    expect(texts(page, 'p')).to.eql(['0 false 1 example.com']);
    await write(post(2));
    expect(texts(page, 'p')).to.eql(['-1 true 0 example.com']);
  });

  it('describes a fact from a live string, and from the user', async () => {
    const { page, $, client } = await pageOf(
      `<input id="name"><fact-scope input="#name" as="name">
      <fact-scope id="shelf" fact="Shelf[name = $name]"><fact-property spec="name"></fact-property></fact-scope></fact-scope>`,
      [],
      'Shelf(owner: Jinaga.User, name: string)',
    );
    $('input').value = 'Novels';
    $('input').dispatchEvent(new Event('input', { bubbles: true }));
    await settled(page);
    expect($('fact-property').textContent).to.equal('Novels');
    expect($('#shelf').fact.owner).to.eql((await client.login()).userFact);
  });

  it('keeps the guid that it made up for as long as its description stands', async () => {
    const { page, $ } = await pageOf('<fact-scope fact="Draft"></fact-scope>', [], 'Draft(id: guid)');
    const { id } = $('fact-scope').fact;
    $('fact-scope').as = 'draft';
    await settled(page);
    expect($('fact-scope').fact.id).to.equal(id);
  });

  it('takes a fact or a reference as a property, and is followed by signals', async () => {
    const [first, second] = titled('First', 'Second');
    const { page, $, client } = await pageOf(`<fact-scope>${TITLE}</fact-scope>`, [first, second]);
    const scope = $('fact-scope');
    const [time, changes] = [new Signal.Computed(() => scope.fact?.createdAt), eventsOf(scope, 'fact-change')];
    expect([scope.state, time.get()]).to.eql(['loading', undefined]);
    scope.fact = first.post;
    await settled(page);
    expect([page.textContent, time.get()]).to.eql(['First', first.post.createdAt]);
    scope.fact = client.reference('Blog.Post', client.hash(second.post));
    await settled(page);
    expect([page.textContent, time.get()]).to.eql(['Second', second.post.createdAt]);
    expect(changes.findLast(({ target }) => target === scope).detail.fact).to.eql(second.post);
  });

  it('follows the first result of "spec", and shows its slot while there is none', async () => {
    const { page, $, write } = await blogPage(
      `<fact-scope spec="Blog.Post" as="post"><b fact-text="[[$post/.Title]]"></b><p slot="empty">Nothing</p></fact-scope>`,
    );
    expect([$('[spec]').state, $('p').hidden]).to.eql(['empty', false]);
    await write(title(post(0), 'First'));
    expect([$('[spec]').state, $('p').hidden, texts(page, 'b')]).to.eql(['ready', true, ['First']]);
  });

  it('finds a fact by type and hash, in either spelling, also when it arrives later', async () => {
    const client = await createTestClient({ model: BLOG_MODEL });
    const hash = client.hash(post(0));
    const { page, $$, write } = await pageOn(
      client,
      [hash, urlHash(hash)].map((each) => `<fact-scope type="Blog.Post" hash="${each}">${TITLE}</fact-scope>`).join(' '),
    );
    expect($$('[state]').map(({ state }) => state)).to.eql(['empty', 'empty', 'empty', 'empty']);
    await write(title(post(0), 'Found'));
    expect(page.textContent).to.equal('Found Found');
  });

  it("finds a fact by a parameter of the page's address, and nothing by a mangled one", async () => {
    const [first, second] = titled('First', 'Second');
    const { page, $, client } = await pageOf(`<fact-scope type="Blog.Post" param="post">${TITLE}</fact-scope>`, [first, second]);
    for (const { post: each, value } of [first, second]) {
      await goTo((url) => url.searchParams.set('post', urlHash(client.hash(each))));
      expect(page.textContent).to.equal(value);
    }
    await goTo((url) => url.searchParams.set('post', 'cut-short'));
    expect([page.textContent, $('fact-scope').state]).to.eql(['Untitled', 'empty']);
  });

  it('names a parameter, or the fragment, as a live string', async () => {
    const { page, $ } = await pageOf(
      `<fact-scope param="q"><fact-scope param="#" as="route"><p fact-text="[[$q]] [[$route]]"></p></fact-scope></fact-scope>`,
    );
    await goTo((url) => {
      url.searchParams.set('q', 'a & b');
      url.hash = '/été';
    });
    expect([page.textContent, $('fact-scope').value]).to.eql(['a & b /été', 'a & b']);
    await goTo((url) => (url.hash = '100%'));
    expect(page.textContent).to.equal(' 100%');
  });

  it('reads a select, a checkbox and a group of radio buttons, also ones that come late', async () => {
    const { page, $ } = await pageOf('<p></p>');
    $('p').innerHTML =
      '<fact-scope input="#a"><fact-scope input="#b"><fact-scope input="#c"><b fact-text="[[$a]],[[$b]],[[$c]]"></b></fact-scope></fact-scope></fact-scope>';
    await $('fact-scope').updateComplete;
    page.insertAdjacentHTML(
      'beforeend',
      `<select id="a"><option>x</option></select><input id="b" type="checkbox" value="y">
      <fieldset id="c"><input type="radio" name="r" value="1" checked><input type="radio" name="r" value="2"></fieldset>`,
    );
    await settled(page);
    expect($('b').textContent).to.equal('x,,1');
    $('#b').click();
    $('[value="2"]').click();
    await settled(page);
    expect($('b').textContent).to.equal('x,y,2');
  });

  it('follows a select whose options a list stamps, and a value that the browser restores', async () => {
    const { page, $, write } = await blogPage(`<input id="q"><fact-list spec="Blog.Post[!.Deleted]" sort="createdAt">
      <select id="chosen"><template><option fact-value="[[#]]"></option></template></select></fact-list>
      <p><fact-scope type="Blog.Post" input="#chosen">${TITLE}</fact-scope> <fact-scope input="#q"><b fact-text="[[$q]]"></b></fact-scope></p>`);
    await write(...titled('a', 'b'));
    expect(texts(page, 'p')).to.eql([['a', 'b'][$('select').selectedIndex]]);
    await write(deleted(post(0)));
    expect(texts(page, 'p')).to.eql(['b']);
    $('input').value = 'restored';
    dispatchEvent(new Event('pageshow'));
    await settled(page);
    expect(texts(page, 'p')).to.eql(['b restored']);
  });
});
