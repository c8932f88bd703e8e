import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { flatten, keyOf } from '../../src/fact/record.ts';
import { parseModel } from '../../src/model/model.ts';
import { Findings } from '../../src/check/findings.ts';
import { accessOf } from '../../src/check/page-access.ts';
import { Page } from '../../src/check/page.ts';
import { namedByType } from '../../src/specification/print.ts';
import { BLOG_MODEL, blogOf, fact } from '../policy/blog.js';
import { startStockServer } from '../support/stock-server.js';
import { writeRequest } from '../support/whole-texts.js';
import { AUTHOR_PAGE, checkFiles, PUBLISHED_BLOG, READER_PAGE, STOCK_BLOG } from './project.js';

const page = (body) => `<fact-client replicator="/jinaga"></fact-client>${body}`;
const POST_PAGE = page(`<fact-scope type="Blog.Post" param="post">
  <fact-property spec=".Published/title"></fact-property> <fact-list spec="Blog.Comment"></fact-list>
  <fact-if spec="author = $me"><template><fact-property spec=".Title"></fact-property></template></fact-if>
</fact-scope>`);
const OWN_SITES_PAGE = page('<fact-list spec="$me/Blog.Site/Blog.Post"></fact-list>');

const rulesFor = async (files) => checkFiles(files, (folder) => [folder, '--jinaga']);
const model = parseModel(BLOG_MODEL);

/** A stock server under the printed rules, with Ann's blog on it. */
async function blogUnder(context, policy) {
  const server = await startStockServer({ policy });
  context.after(() => server.close());
  const send = (user, path, type, body) =>
    fetch(server.url + path, {
      method: body ? 'POST' : 'GET',
      headers: { authorization: `Bearer ${user}`, accept: 'application/json', ...(body && { 'content-type': type }) },
      body,
    });
  const json = async (...request) => {
    const response = await send(...request);
    assert.equal(response.status, 200, request.join(' '));
    return response.json();
  };
  const save = async (user, facts) =>
    (await send(user, '/save', 'application/json', JSON.stringify({ facts: facts.map(flatten) }))).status;
  const facts = blogOf((await json('ann', '/login')).userFact, (await json('bob', '/login')).userFact);
  for (const [name, record] of Object.entries(facts).slice(2)) {
    assert.equal(await save(/^(bobName|comment)$/.test(name) ? 'bob' : 'ann', [record]), 201, name);
  }

  /** Makes every request of a page, and gives the decisions and the names of the facts that were listed. */
  async function open(user, text, post = facts.live) {
    const roots = { 'Blog.Site': facts.site, 'Blog.Post': post, 'Jinaga.User': facts[user] };
    const [decisions, listed] = [new Set(), new Set()];
    const bodies = accessOf(new Page({ name: 'page.html', text }), model, [], new Findings())
      .reads.filter(({ feed }) => feed.matches.length > 0)
      .map(({ feed }) =>
        writeRequest(
          namedByType(feed),
          feed.given.map(({ type }) => roots[type]),
        ),
      );
    for (const body of new Set(bodies)) {
      const answer = await json(user, '/feeds', 'text/plain', body);
      for (const { decision } of answer.decisions) decisions.add(decision);
      for (const feed of answer.feeds)
        for (const reference of (await json(user, `/feeds/${feed}?b=`)).references) listed.add(keyOf(reference));
    }
    return { decisions: [...decisions], names: Object.keys(facts).filter((name) => listed.has(keyOf(facts[name]))) };
  }
  return { facts, save, open };
}

describe('the rules that factline check prints', () => {
  it('let a stock server run the pages, and give a reader no draft', async (context) => {
    const { output, problems } = await rulesFor({ ...STOCK_BLOG, 'site/post.html': POST_PAGE, 'site/own.html': OWN_SITES_PAGE });
    assert.match(problems.join('\n'), /^site\/post.html:2: .*Blog.Comment.* gets no rule[^\n]*$/);
    const { facts, save, open } = await blogUnder(context, output);

    assert.deepEqual(await open('bob', READER_PAGE), {
      decisions: ['authorized'],
      names: ['bobName', 'live', 'livePublished', 'comment', 'gone', 'gonePublished', 'goneDeleted'],
    });
    for (const text of [AUTHOR_PAGE, OWN_SITES_PAGE]) {
      const { decisions, names } = await open('ann', text);
      assert.deepEqual([decisions, names.includes('draft')], [['authorized'], true]);
    }
    assert.deepEqual(await open('ann', POST_PAGE, facts.draft), { decisions: ['authorized', 'denied'], names: ['draftTitle'] });
    assert.deepEqual((await open('bob', POST_PAGE)).names, ['livePublished']);

    assert.deepEqual((await open('bob', AUTHOR_PAGE)).names, []);
    assert.deepEqual((await open('bob', POST_PAGE, facts.draft)).names, []);
    assert.equal(await save('bob', [fact('Blog.Post.Deleted', { post: facts.live })]), 403);
  });

  it('carry grants, and purge rules that the pages respect', async (context) => {
    const policy = `${STOCK_BLOG['policies/blog.policy'].replace(/share[^]*/, '')}
      allow Blog.Post.Purged by post[!.Deleted]/Blog.Comment/author
      share Blog.Site/Blog.Post { .Purged, history(.Title) } with Blog.Post/Blog.Comment/author
      purge Blog.Post when .Purged`;
    const text = page(
      '<fact-scope type="Blog.Site" param="s"><fact-list spec="Blog.Post[!.Purged]/.Title"></fact-list></fact-scope>',
    );
    const { output } = await rulesFor({ 'blog.model': BLOG_MODEL, 'blog.policy': policy, 'index.html': text });
    assert.match(output, /purge \{\n {2}\(post/);
    const { facts, save, open } = await blogUnder(context, output);
    assert.deepEqual((await open('ann', text)).names, []);
    assert.ok((await open('bob', text)).names.includes('draftTitle'));
    const purged = fact('Blog.Post.Purged', { post: facts.live });
    assert.deepEqual([await save('ann', [purged]), await save('bob', [purged])], [403, 201]);
  });

  const publicOnly = (spec, more = '') =>
    rulesFor({
      'blog.model': BLOG_MODEL,
      'blog.policy': `share Blog.Site/Blog.Post[.Published][!.Deleted] { Blog.Comment } with everyone ${more}`,
      'index.html': page(`<fact-scope type="Blog.Site" param="s"><fact-list spec="${spec}"></fact-list></fact-scope>`),
    });

  for (const spec of ['Blog.Post[!.Deleted]', 'Blog.Post[!.Deleted]/.Published']) {
    it(`leave out ${spec}, which would give drafts there`, async () => {
      const { code, output, problems } = await publicOnly(spec);
      assert.equal(code, 1);
      assert.doesNotMatch(output, /share/);
      assert.match(problems[0], /^index.html:1: .*asks for more than the rules share/);
    });
  }

  for (const [exposed, rules, spec] of [
    ['the rows that fail a condition', 'share Blog.Site/Blog.Post[!.Deleted] with everyone', 'Blog.Post[!.Deleted]'],
    ['earlier versions', 'share Blog.Site/Blog.Post { .Title } with everyone', 'Blog.Post/.Title'],
    [
      'comments after a second deletion',
      `share Blog.Site/Blog.Post { .Deleted { .Restored } } with everyone
       share Blog.Site/Blog.Post[!.Deleted[!.Restored]] { Blog.Comment } with everyone`,
      'Blog.Post[!.Deleted[!.Restored]]/Blog.Comment',
    ],
  ]) {
    it(`leave out a feed by which that server would give ${exposed}`, async () => {
      const { code, output, problems } = await rulesFor({
        'blog.model': BLOG_MODEL,
        'blog.policy': rules,
        'index.html': page(`<fact-scope type="Blog.Site" param="s"><fact-list spec="${spec}"></fact-list></fact-scope>`),
      });
      assert.equal(code, 1);
      assert.doesNotMatch(output, /share/);
      assert.match(problems[0], /would also give what a share rule keeps back/);
    });
  }

  it('grant published posts, and no others, where publishing is a mutable property', async () => {
    const { output, code } = await rulesFor({
      'blog.model': BLOG_MODEL.replace('title: string', 'title: string, prior: Blog.Post.Published[]'),
      'blog.policy': 'share Blog.Site/Blog.Post[.Published] { history(.Published) } with everyone',
      'index.html': page(
        '<fact-scope type="Blog.Site" param="s"><fact-list spec="Blog.Post[.Published]"></fact-list></fact-scope>',
      ),
    });
    const shares = output.split('  share ').slice(1);
    assert.deepEqual([code, shares.length > 0], [0, true]);
    for (const share of shares) assert.match(share, /E \{\s+published: [^]*with everyone/);
  });

  it('leave out a feed that lacks a negative condition of its rule, and that server then gives nothing', async (context) => {
    const spec = 'Blog.Post[.Published]/Blog.Comment';
    const { code, output, problems } = await publicOnly(spec, STOCK_BLOG['policies/blog.policy'].replace(/share[^]*/, ''));
    assert.equal(code, 1);
    assert.match(problems[0], /gets no rule: it lacks some conditions/);
    const { open } = await blogUnder(context, output);
    const text = page(`<fact-scope type="Blog.Site" param="s"><fact-list spec="${spec}"></fact-list></fact-scope>`);
    assert.deepEqual((await open('bob', text)).names, []);
  });

  it('never give those who know the hash of a post what its rule holds back', async () => {
    const policy =
      'allow Blog.Post.Title by everyone share Blog.Post[.Published] { history(.Title) } with everyone share Blog.Post { history(.Title) } with author';
    for (const [body, expectedCode] of [
      ['<fact-property spec=".Title"></fact-property>', 1],
      ['<fact-form><form><input name=".Title"></form></fact-form>', 0],
    ]) {
      const { code, output, aside } = await rulesFor({
        'blog.model': BLOG_MODEL,
        'blog.policy': policy,
        'post.html': page(`<fact-scope type="Blog.Post" param="post">${body}</fact-scope>`),
      });
      assert.equal(code, expectedCode);
      assert.match(aside, /lacks some conditions/);
      assert.doesNotMatch(output, /with everyone/);
      assert.match(output, /with \(post/);
    }
  });

  it('leave out an allow rule with "and", and that server then refuses the type', async (context) => {
    const { code, output, problems } = await rulesFor(PUBLISHED_BLOG);
    assert.equal(code, 1);
    assert.match(problems[0], /^policies\/blog.policy:2: .*Blog.Post cannot run/);
    await assert.rejects(blogUnder(context, output), { actual: 403, message: /^live/ });
  });

  it('keep a purge rule, and leave out a feed that could show what it removes', async () => {
    const { code, output, problems } = await publicOnly('Blog.Post[.Published][!.Deleted]', 'purge Blog.Post when .Purged');
    assert.equal(code, 1);
    assert.match(output, /distribution \{\n\}\npurge \{\n {2}\(post/);
    assert.match(problems[0], /^index.html:1: .*purge rule at blog.policy:1/);
  });
});
