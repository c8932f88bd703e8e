import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, describe, it } from 'node:test';
import { createClient } from '../../../src/client/index.ts';
import { elementsIn } from '../../../src/markup/element.ts';
import { createReplicator } from '../../../src/replicator/index.ts';
import { readHtml } from '../../../src/replicator/render/html.ts';
import { inSite, MODEL, pageOf, startSite } from '../../support/rendered-site.js';
import { folderOf, freshStore, STORES } from '../../support/replicator.js';

const LIST = inSite(`<input id="search"><fact-scope input="#search" param="q">
  <fact-list spec="Post[.Published][!.Deleted][.Title ~ $q]" sort="on" limit="2" param="rows">
    <ul><template><li fact-text="[[.Title]]"></li></template></ul><p slot="empty">None</p><p slot="loading">Wait</p>
  </fact-list></fact-scope>`);

const POST = pageOf(`<fact-scope type="Post" param="post">
  <title fact-text="[[.Title]]"></title><meta name="description" fact-content="[[.Title]]">
  <h1 fact-text="[[.Title]]"></h1><a fact-href="[[link]]">Link</a>
  <textarea fact-text="[[.Title]]"></textarea><xmp fact-text="[[.Title]]"></xmp><noscript fact-text="[[.Title]]"></noscript>
  <fact-property spec=".Body" format="markdown"></fact-property>
  <fact-list spec="Comment"><template><q fact-text="[[text]]"></q></template><p slot="empty">No comments</p></fact-list>
  <fact-if spec="author = $me"><template><b>Mine</b></template><template slot="else"><b>Theirs</b></template></fact-if>
</fact-scope>`);

const PAGES = {
  'index.html': pageOf(LIST),
  'post.html': POST,
  'private.html': pageOf(
    inSite(`<fact-list spec="Note"><template><q fact-text="[[text]]"></q></template><p slot="empty">None</p></fact-list>
      <fact-property spec="count(Note)"></fact-property>
      <fact-if spec="!Note"><template><b>No notes</b></template></fact-if>`),
  ),
  'note.html': pageOf('<fact-scope type="Note" param="note"><q fact-text="[[text]]"></q></fact-scope>'),
  'invite.html': pageOf('<fact-scope type="Invite" by="id" param="invite"><q fact-text="[[greeting]]"></q></fact-scope>'),
  'elsewhere.html': pageOf(LIST, '<fact-client replicator="https://other.invalid/jinaga"></fact-client>'),
  'local.html': pageOf(LIST, '<fact-client></fact-client>'),
  'repeating.html': pageOf(`<fact-scope type="Post" param="post"><fact-list spec="Comment"><template>
    <i fact-text="[[post/.Title]]"></i><a fact-href="[[post/link]]"></a><fact-property spec="post/.Body" format="markdown"></fact-property>
  </template></fact-list></fact-scope>`),
  'misnested.html': pageOf(inSite('<p><fact-list spec="Post"><template><div>Row</div></template></fact-list></p>')),
};

async function get({ origin }, path, headers) {
  const response = await fetch(origin + path, { headers });
  const html = await response.text();
  const all = elementsIn(readHtml(html), ({ localName }) => localName !== 'template');
  const find = (name) => all.filter(({ localName }) => localName === name);
  const texts = (name) => find(name).flatMap((element) => (element.attributes.has('hidden') ? [] : element.text));
  return { status: response.status, headers: response.headers, html, find, texts };
}

const site = await startSite(PAGES);
after(() => site.close());
const first = await site.post('First', { body: '# Hello\n\nSome **bold** words', comments: ['Nice'] });
await site.post('Second');
await site.post('Third');
const draft = await site.post('Unfinished', { isDraft: true, body: 'Unfinished too' });

describe('a rendered page', () => {
  it('has the first rows, or those that its address asks for', async () => {
    const front = await get(site, '/');
    assert.deepEqual(front.texts('li'), ['First', 'Second']);
    assert.deepEqual(front.texts('p'), []);
    assert.equal(front.find('fact-list')[0].getAttribute('has-more'), '');
    assert.deepEqual((await get(site, '/?rows=4')).texts('li'), ['First', 'Second', 'Third']);
    const search = await get(site, '/?q=thi');
    assert.deepEqual(search.texts('li'), ['Third']);
    assert.equal(search.find('input')[0].getAttribute('value'), 'thi');
  });

  it('has markdown and nested lists, its title and description in the head, and nothing that depends on the user', async () => {
    const page = await get(site, `/post.html${first.query}`);
    const head = page.find('head')[0].children;
    assert.equal(head.find(({ localName }) => localName === 'title').text, 'First');
    assert.equal(head.find((element) => element.getAttribute('name') === 'description').getAttribute('content'), 'First');
    assert.deepEqual(['strong', 'q', 'b'].map(page.texts), [['bold'], ['Nice'], []]);
  });

  it('keeps users’ text as text, wherever it stands', async () => {
    const title = '\n</title></textarea></xmp></noscript></script><img src=x>"\'&amp;<!--';
    const body = '<img src=x> [link](javascript:alert(1))';
    const { query } = await site.post(title, { body, link: ' javascript:alert(1)', comments: [title] });
    const page = await get(site, `/post.html${query}`);
    assert.deepEqual(['title', 'textarea', 'q'].map(page.texts), [[title], [title], [title]]);
    assert.ok(!page.html.includes('<img'));
    assert.deepEqual(
      page.find('a').map((link) => link.getAttribute('href')),
      [null, null],
    );
    const search = await get(site, `/?q=${encodeURIComponent('"><img src=x>')}`);
    assert.ok(!search.html.includes('<img'));
  });

  it('holds nothing that is not for everyone, and does not call that empty', async () => {
    const id = '6f1c2b1e-8a57-4c0e-9d3b-2f4a5b6c7d8e';
    await site.write(
      { type: 'Note', site: site.site, owner: site.author, text: 'Unfinished note' },
      { type: 'Invite', site: site.site, id, greeting: 'Unfinished greeting' },
    );
    for (const path of ['/?q=fini', '/?rows=50', `/post.html${draft.query}`, '/private.html', `/invite.html?invite=${id}`]) {
      const { html } = await get(site, path);
      assert.match(html, /<fact-model [^>]*hidden/, path);
      assert.ok(!html.includes('Unfinished') && !html.includes(id), path);
    }
    const page = await get(site, '/private.html');
    assert.equal(page.find('fact-list')[0].getAttribute('state'), 'loading');
    assert.deepEqual(['p', 'b', 'fact-property'].map(page.texts), [[], [], ['']]);
    assert.deepEqual((await get(site, '/?q=nothing')).texts('p'), ['Wait']);
  });

  it('is 404 only for a fact of a public type that is opened by hash and is not public', async () => {
    const paths = [
      `/post.html${draft.query}`,
      '/post.html?post=nonsense',
      '/post.html',
      `/note.html?note=${'A'.repeat(86)}`,
      '/private.html',
    ];
    const pages = await Promise.all(paths.map((path) => get(site, path)));
    assert.deepEqual(
      pages.map(({ status }) => status),
      [404, 404, 200, 200, 200],
    );
    assert.equal(pages[0].find('fact-scope')[0].getAttribute('state'), 'loading');
  });
});

describe('a page that is sent as it is', () => {
  it('names another replicator or none, is asked for as its source, or has rows that HTML cannot hold', async () => {
    for (const name of ['elsewhere.html', 'local.html', 'misnested.html'])
      assert.equal((await get(site, `/${name}`)).html, PAGES[name]);
    assert.equal((await get(site, '/', { 'Factline-Source': '1' })).html, PAGES['index.html']);
    assert.match(site.log.find(({ event }) => event === 'not-rendered').message, /misnested.* <(p|fact-list)>/);
  });

  it('would cost far more than its facts, because its rows repeat a costly value', async (test) => {
    const other = await startSite(PAGES);
    test.after(() => other.close());
    const comments = Array.from({ length: 50 }, (_, number) => `Comment ${number}`);
    const long = 'a'.repeat(100_000);
    const isRendered = async (title, parts) => {
      const { query } = await other.post(title, { comments, ...parts });
      return (await (await fetch(`${other.origin}/repeating.html${query}`)).text()) !== PAGES['repeating.html'];
    };
    assert.ok(await isRendered('Short', { body: '*Short*', link: '/short' }));
    assert.ok(!(await isRendered(long)), 'a text');
    assert.ok(!(await isRendered('Link', { link: `/${long}` })), 'an attribute');
    assert.ok(!(await isRendered('Elements', { body: '*a* '.repeat(500) })), 'the elements of markdown');
    assert.ok(!(await isRendered('References', { body: `${'[a] '.repeat(100)}\n\n[a]: /${long.slice(0, 1000)}` })), 'its links');
    assert.ok(
      !(await isRendered('Table', { body: `${'|a'.repeat(80)}\n${'|-'.repeat(80)}\n${'x\n'.repeat(100)}` })),
      'its parsing',
    );
  });

  it('is on a replicator that does not render, or is not ready in time', async (test) => {
    for (const options of [{ render: false }, { limits: { renderSeconds: 0.001 } }]) {
      const other = await startSite(PAGES, options);
      test.after(() => other.close());
      await other.post('First');
      assert.equal((await get(other, '/')).html, PAGES['index.html']);
    }
  });
});

for (const store of STORES) {
  it(`a page is cached until a fact that it read changes, on ${store}`, async (test) => {
    const own = await startSite(PAGES, { store });
    test.after(() => own.close());
    const renders = () => own.log.filter(({ event }) => event === 'rendered').length;
    const { post, version, query } = await own.post('One', { isDraft: true });
    const path = `/post.html${query}`;
    assert.equal((await get(own, path)).status, 404);
    await own.write({ type: 'Post.Published', post });
    const [page, front] = [await get(own, path), await get(own, '/')];
    assert.deepEqual([page.status, page.texts('p'), front.texts('li')], [200, ['No comments'], ['One']]);

    const before = renders();
    await own.write({ type: 'Note', site: own.site, owner: own.author, text: 'Unread' });
    await own.post('Another draft', { isDraft: true });
    for (const [address, { headers }] of [
      [`${path}&utm=1`, page],
      ['/', front],
    ]) {
      // With no such header, `fetch` asks for a reload.
      const again = await get(own, address, { 'If-None-Match': headers.get('ETag'), 'Cache-Control': 'max-age=0' });
      assert.equal(again.status, 304);
    }
    assert.equal(renders(), before);

    await own.write({ ...version, value: 'Two', prior: [version] }, { type: 'Comment', post, text: 'Hi' });
    assert.deepEqual(['h1', 'q'].map((await get(own, path)).texts), [['Two'], ['Hi']]);
    assert.deepEqual((await get(own, '/')).texts('li'), ['Two']);
    await own.write({ type: 'Post.Deleted', post });
    const [gone, empty] = [await get(own, path), await get(own, '/')];
    assert.deepEqual([gone.status, gone.html.includes('Two'), empty.html.includes('Two')], [404, false, false]);

    writeFileSync(join(own.folder, 'index.html'), pageOf('<h1>New</h1>'));
    assert.deepEqual((await get(own, '/')).texts('h1'), ['New']);
  });
}

it('under --open, everything is rendered', async (test) => {
  const open = await startSite(PAGES, { open: true });
  test.after(() => open.close());
  await open.write({ type: 'Note', site: open.site, owner: open.author, text: 'Anything' });
  assert.deepEqual((await get(open, '/private.html')).texts('q'), ['Anything']);
});

it('render() serves a user’s own server, with the policy’s model, and follows a reload', async (test) => {
  const rules = 'allow Site by everyone\nallow Note by everyone\n';
  const policies = folderOf({ 'app.model': MODEL, 'app.policy': `${rules}share Note with everyone` });
  const replicator = await createReplicator({ db: await freshStore(), policies, log: false, limits: { renderSeconds: 60 } });
  test.after(() => replicator.close());
  const { url } = await replicator.listen(0);
  const client = createClient({ replicator: url, storage: 'memory' });
  test.after(() => client.close());
  const note = await client.fact({ type: 'Note', site: site.site, owner: (await client.login()).userFact, text: 'Shown' });
  await client.synced();
  const [address, response] = [`/notes/?note=${encodeURIComponent(client.hash(note))}`, { statusCode: 200 }];

  assert.match(await replicator.render(PAGES['note.html'], address, response), />Shown<\/q>/);
  assert.equal(response.statusCode, 200);
  await replicator.render(PAGES['note.html'], '/notes/?note=none', response);
  assert.equal(response.statusCode, 404);
  await assert.rejects(replicator.render(Buffer.from('<p>'), '/'), /takes the text of a page/);
  writeFileSync(join(policies, 'app.policy'), `${rules}share Note with owner`);
  await replicator.reload();
  assert.doesNotMatch(await replicator.render(PAGES['note.html'], address), /Shown/);
});
