import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { after, before, describe, it } from 'node:test';
import { Graph } from '../../../src/engine/graph.ts';
import { evaluate } from '../../../src/engine/evaluate.ts';
import { GRAPH_MEDIA_TYPE, writeGraph } from '../../../src/fact/graph-format.ts';
import { hashOf } from '../../../src/fact/hash.ts';
import { referenceTo } from '../../../src/fact/record.ts';
import { parseSpecification } from '../../../src/specification/parse.ts';
import { comparable } from '../../support/comparable.js';
import { ask, assertRefused, caller, fact, keysOf, newSite, postOf, POSTS } from '../../support/replicator-calls.js';
import { startReplicator, STORES } from '../../support/replicator.js';
import { readGraph } from '../../support/whole-texts.js';

const vectors = (name) => JSON.parse(readFileSync(new URL(`../../vectors/${name}.json`, import.meta.url), 'utf8'));
const AS_GRAPH = { 'content-type': GRAPH_MEDIA_TYPE };
const TEXTS = `${POSTS} => post.text`;

/** `/read` gives a fact as its fields, its type and its nested predecessors. */
function referenceOfProjected({ type, ...members }) {
  if (typeof type !== 'string') return undefined;
  const [fields, predecessors] = [{}, {}];
  for (const [name, value] of Object.entries(members)) {
    if (Array.isArray(value)) predecessors[name] = value.map(referenceOfProjected);
    else if (value?.type) predecessors[name] = referenceOfProjected(value);
    else fields[name] = value;
  }
  return { type, hash: hashOf(fields, predecessors) };
}

const withoutAbsent = (value) => JSON.parse(JSON.stringify(value, (_, member) => member ?? undefined));

for (const store of STORES) {
  describe(`Jinaga's routes on ${store}`, () => {
    let replicator, anyone;
    before(async () => (anyone = caller((replicator = await startReplicator({ store })))));
    after(() => replicator.close());

    it('answers every query vector through /read, and through /feeds and /load', async (t) => {
      const { graphs, cases } = vectors('queries');
      for (const [graphName, records] of Object.entries(graphs)) {
        const own = await startReplicator({ store });
        t.after(own.close);
        const client = caller(own);
        await client.save(records);
        for (const { name, given, specification, expected } of cases.filter(({ graph }) => graph === graphName)) {
          const read = comparable(await client.read(specification, ...given), referenceOfProjected);
          assert.deepEqual(read, comparable(withoutAbsent(expected)), `${name}, read`);

          const pages = await Promise.all((await client.feeds(specification, ...given)).map((feed) => client.drain(feed)));
          const graph = new Graph();
          graph.add(await client.load(pages.flatMap(({ references }) => references)));
          const nodes = given.map((reference) => graph.find(reference));
          const present = (node) => ({ $fact: referenceTo(node) });
          const synced = nodes.every(Boolean) ? evaluate(graph, parseSpecification(specification), nodes, present) : [];
          assert.deepEqual(comparable(synced), comparable(expected), `${name}, synced`);
        }
      }
    });

    it('refuses every invalid specification with a 400 that gives the position', async () => {
      for (const { specification } of vectors('queries').invalid) {
        for (const route of ['/read', '/feeds']) assertRefused(await anyone.post(route, specification), 400, /line \d+/);
      }
    });

    it('keeps NUL, lone surrogates, long names and nested values as they came', async () => {
      const site = fact(`Long.${'x'.repeat(5000)}`, {}, { nul: 'a\0b', lone: '\ud800', nested: { list: [1, null] } });
      const post = fact('Odd\0Type', { ['role'.repeat(100)]: site }, JSON.parse('{"__proto__":"plain","a\\"b":1}'));
      await anyone.save(site, post);
      assert.deepEqual(await anyone.load([post]), [site, post]);
    });

    it('saves JSON in any order and graphs, and loads either with all ancestors', async () => {
      const site = newSite();
      const [first, second] = [postOf(site, 'first'), postOf(site, 'second')];
      const created = await anyone.post('/save', { facts: [first, site] });
      assert.deepEqual([created.status, created.text], [201, 'Created']);
      assert.equal((await anyone.post('/save', writeGraph([site, second]), AS_GRAPH)).status, 201);
      const references = [first, second, newSite()].map(referenceTo);
      assert.deepEqual(await anyone.load(references), [site, first, second]);
      const graph = await anyone.post('/load', { references });
      assert.equal(graph.headers.get('content-type'), GRAPH_MEDIA_TYPE);
      assert.deepEqual(readGraph(graph.text), [site, first, second]);
      assert.deepEqual(await anyone.load([]), []);
    });

    it('writes declarations, whatever their labels begin with', async () => {
      const text = 'let nullable: Site = { n: 1e3 }\nlet Entry: Post = { site: nullable, text: "written" }';
      assert.equal((await anyone.post('/write', text)).status, 201);
      const read = await anyone.post(
        '/read',
        'let E1: Site = { n: 1000 } (E1: Site) { Ex: Post [ Ex->site: Site = E1 ] } => Ex.text',
      );
      assert.deepEqual(JSON.parse(read.text), ['written']);
    });

    it('reads bodies with a BOM, CRLF or UTF-16 like clean ones', async () => {
      const site = newSite();
      const encodings = [
        (text) => `\ufeff${text}`,
        (text) => text.replaceAll('\n', '\r\n'),
        (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
        (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
      ];
      for (const [index, encode] of encodings.entries()) {
        await anyone.post('/save', encode(JSON.stringify({ facts: [site, postOf(site, `é json ${index}`)] }, null, 1)));
        await anyone.post('/save', encode(writeGraph([site, postOf(site, `é graph ${index}`)])), AS_GRAPH);
        await anyone.post(
          '/write',
          encode(`let site: Site = { number: ${site.fields.number} }\nlet p: Post = { site, text: "é ${index}" }\n`),
        );
        const texts = JSON.parse((await anyone.post('/read', encode(ask(TEXTS, site)))).text);
        assert.deepEqual(texts.filter((text) => text.endsWith(index)).sort(), [
          `é ${index}`,
          `é graph ${index}`,
          `é json ${index}`,
        ]);
      }
    });

    it('names the cause of bad input, and stores nothing of it', async () => {
      const site = newSite();
      const post = postOf(site, 'text');
      const [feed] = await anyone.feeds(POSTS, site);
      const declared = `let site: Site = { number: ${site.fields.number} }`;
      const posts = [
        ['/save', '{"facts":[', 400, /JSON/],
        ['/save', '', 400, /JSON/],
        ['/save', { facts: 3 }, 400, /"facts" must be an array/],
        ['/save', { facts: [site, null] }, 400, /Fact 2/],
        ['/save', { facts: [site, { ...post, predecessors: { site: 'x' } }] }, 400, /predecessor "site"/],
        ['/save', { facts: [site, { ...post, fields: { text: 'other' } }] }, 403, /hash does not match/],
        ['/save', { facts: [site, postOf(newSite(), 'orphan')] }, 400, /predecessor/i],
        [
          '/save',
          `{"facts":[{"type":"A","hash":"${site.hash}","predecessors":{},"fields":{"a":${'['.repeat(1e5)}${']'.repeat(1e5)}}}]}`,
          400,
          /deep/,
        ],
        ['/save', Buffer.from([0x7b, 0xff, 0xff, 0x7d]), 400, /UTF-8/],
        ['/save', `${writeGraph([site])}"Post"\n{"site":7}\n{}\n\n`, 400, /line 6/, AS_GRAPH],
        ['/load', { references: [{ type: 'Site' }] }, 400, /Item 1/],
        ['/load', '[]', 400, /references/],
        ['/write', `${declared} let other: Site = #${site.hash}`, 400, /only a hash/],
        ['/write', `${declared} let post: Post = { site: sight }`, 400, /Did you mean "site"/],
        ['/write', `${declared} trailing`, 400, /Expected "let"/],
        ['/feeds', `${ask(POSTS, site)} trailing`, 400, /end of the specification/],
        ['/feeds', POSTS, 400, /"site" is not declared/],
        ['/feeds', `let site: Site = #${site.hash}x ${POSTS}`, 400, /hash|Expected/],
        ['/read', `let site: Post = #${site.hash} ${POSTS}`, 400, /must be a Site/],
        ['/read', '(me: Jinaga.User) { }', 401, /token/],
        ['/red', '', 404, /Did you mean "\/read"/],
        ['/login', '', 405, /GET/],
      ];
      for (const [route, body, status, cause, headers] of posts)
        assertRefused(await anyone.post(route, body, headers), status, cause);
      for (const accept of ['application/json', 'application/x-jinaga-feed-stream']) {
        assertRefused(await anyone.get(`/feeds/${feed}?b=no%00such`, { accept }), 400, /bookmark/);
        for (const id of ['unknown', '%00']) assertRefused(await anyone.get(`/feeds/${id}`, { accept }), 404, /^feed_not_found$/);
      }
      assertRefused(await anyone.get('/login'), 401, /token/);
      assertRefused(await anyone.post('/read', '<script>'), 400, /&lt;script&gt;/);
      assert.deepEqual(await anyone.load([site]), []);
    });

    it('negotiates the format of /read', async () => {
      const site = newSite();
      const post = postOf(site, 'a, "b"\nc');
      await anyone.save(site, post);
      const question = ask(`${POSTS} => { text = post.text absent = post.absent hash = #post }`, site);
      const row = { text: post.fields.text, hash: post.hash };
      const answers = [
        ['application/json', 'application/json', JSON.stringify([row])],
        ['application/x-ndjson', 'application/x-ndjson', `${JSON.stringify(row)}\n`],
        ['application/json;q=0.5, text/csv', 'text/csv', `text,absent,hash\n"a, ""b""\nc",,${post.hash.replace(/^\+/, "'+")}\n`],
        ['*/*', 'text/plain', JSON.stringify([row], null, 2)],
        ['image/png', 'text/plain', JSON.stringify([row], null, 2)],
      ];
      for (const [accept, type, expected] of answers) {
        const { headers, text } = await anyone.post('/read', question, { accept });
        assert.deepEqual([headers.get('content-type'), text], [`${type}; charset=utf-8`, expected]);
      }
      assert.deepEqual(await anyone.read(`${POSTS} => post.absent`, site), [null]);
      assert.match((await anyone.read(`${POSTS} => @post`, site))[0], /^\d{4}-.*Z$/);
      assertRefused(
        await anyone.post('/read', ask(`${POSTS} => { whole = post }`, site), { accept: 'text/csv' }),
        400,
        /"whole"/,
      );
    });

    it('lets no CSV cell become a formula', async () => {
      const site = newSite();
      await anyone.save(
        site,
        ['=1+1', '+1', '-1', '@SUM(A1)', '\t=1', ' =1', 'a;=1', -5].map((text) => postOf(site, text)),
      );
      const { text } = await anyone.post('/read', ask(`${POSTS} => { text = post.text }`, site), { accept: 'text/csv' });
      const cells = ["'=1+1", "'+1", "'-1", "'@SUM(A1)", '"\'\t=1"', "' =1", '"a;=1"', '-5'];
      assert.deepEqual(text.trimEnd().split('\n').slice(1).sort(), cells.sort());
    });

    it('reads a fact whose history is longer than the call stack is deep', async () => {
      const versions = [fact('Version', { prior: [] })];
      while (versions.length < 6000) versions.push(fact('Version', { prior: [versions.at(-1)] }));
      await anyone.save(versions);
      const { text } = await anyone.post('/read', ask('(last: Version) { } => last', versions.at(-1)));
      assert.equal(text.match(/"Version"/g).length, versions.length);
    });

    it('resumes a feed from its bookmark, also after a restart', async (t) => {
      const first = await startReplicator({ store });
      const site = newSite();
      const posts = Array.from({ length: 250 }, (_, index) => postOf(site, index));
      await caller(first).save(site, posts);
      const [feed] = await caller(first).feeds(POSTS, site);
      const { references, bookmark } = await caller(first).drain(feed);
      assert.deepEqual(keysOf(references), keysOf([site, ...posts]));
      assert.match(feed + bookmark, /^[\w.~-]+$/);
      await first.close();
      const second = await startReplicator({ db: first.db });
      t.after(second.close);
      await caller(second).save(postOf(site, 'later'));
      assert.deepEqual((await caller(second).drain(feed, bookmark)).references, [referenceTo(postOf(site, 'later'))]);
    });

    it('streams at once, and wakes for a feed that uses only one of its givens', async () => {
      const [site, other] = [newSite(), newSite()];
      const [feed] = await anyone.feeds('(other: Site, site: Site) { post: Post [ post->site: Site = site ] }', other, site);
      const frames = anyone.stream(feed);
      const next = async () => (await frames.next()).value.references;
      assert.deepEqual(await next(), []);
      await anyone.save(site, other);
      assert.deepEqual([keysOf(await next()), await next()], [keysOf([site, other]), []]);
      await anyone.save(postOf(site, 'pushed'));
      assert.deepEqual([await next(), await next()], [[referenceTo(postOf(site, 'pushed'))], []]);
      await frames.return();
    });

    it('answers OPTIONS on each route, and describes itself when asked to', async () => {
      for (const route of ['/login', '/save', '/load', '/feeds', '/feeds/any', '/read', '/write']) {
        const { status, headers } = await anyone.send('OPTIONS', route, undefined, { authorization: 'Bearer nonsense' });
        assert.deepEqual([status, headers.get('access-control-allow-origin')], [204, '*']);
        assert.match(headers.get('access-control-allow-methods'), /^(GET|POST), OPTIONS$/);
        assert.match(headers.get('access-control-allow-headers'), /Authorization/);
        assert.equal(headers.get('access-control-allow-credentials'), null);
      }
      const { headers, json } = await anyone.send('OPTIONS', '/save', undefined, { accept: 'application/x-factline+json' });
      assert.equal(headers.get('accept-post'), `application/json, ${GRAPH_MEDIA_TYPE}`);
      assert.equal(headers.get('access-control-expose-headers'), 'Accept-Post');
      assert.deepEqual([json.factline, json.open, json.limits.factBytes], [1, true, 2 * 1024 * 1024]);
    });
  });
}
