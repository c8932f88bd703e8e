import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { Graph } from '../../src/engine/graph.ts';
import { keyOf } from '../../src/fact/record.ts';
import { parsePolicy } from '../../src/policy/parse.ts';
import { printPolicy } from '../../src/policy/print.ts';
import { printSpecification } from '../../src/specification/print.ts';
import { readPurgeRules } from '../../src/policy/purge.ts';
import { purgedFacts } from '../../src/policy/purged-facts.ts';
import { sharedFeedsOf } from '../../src/specification/feeds.ts';
import { tuplesOf, withAncestors } from '../support/feed-tuples.js';
import { mayWrite, purgedFrom, shareOf } from '../support/policy-reference.js';
import { randomModel, randomRecords } from '../support/random-graph.js';
import { randomPolicy } from '../support/random-policy.js';
import { forSeeds } from '../support/random.js';
import { blog, blogPolicy } from './blog.js';

/** What the feeds of the rules hold for a reader whom all of them admit. */
function tuplesShared(policy, records) {
  const facts = policy.distribution.flatMap(({ share }) => {
    const choices = ({ type }) => records.filter((record) => record.type === type);
    const roots = share.given.reduce((all, label) => all.flatMap((root) => choices(label).map((to) => [...root, to])), [[]]);
    return sharedFeedsOf(share).flatMap((feed) => roots.flatMap((root) => tuplesOf(records, feed, root).flat()));
  });
  return new Set(withAncestors(records, facts).map(keyOf));
}

const namesOf = (keys) => Object.keys(blog).filter((name) => keys.has(keyOf(blog[name])));
const records = Object.values(blog);
/** What the rule shares when it is written in Jinaga's language. */
const shared = (text) => namesOf(tuplesShared(alone(printPolicy(blogPolicy(`share ${text} with everyone`))), records));
const alone = (text) => parsePolicy([{ name: 'alone.policy', text }]);

describe("the feeds of a rule in Jinaga's language", () => {
  it('hold the share that the reference gives, for random rules', async () => {
    let partial = 0;
    await forSeeds(250, (random) => {
      const types = randomModel(random);
      const facts = randomRecords(random, types, 18);
      const distribution = randomPolicy(random, types).policy.distribution.map((rule) => ({ ...rule, with: 'everyone' }));
      const expected = shareOf({ distribution }, facts);
      assert.deepEqual(tuplesShared({ distribution }, facts), expected);
      if (expected.size > 0 && expected.size < facts.length) partial++;
    });
    assert.ok(partial > 120, `only ${partial} shares were neither empty nor whole`);
  });

  for (const path of [
    'Blog.Site/Blog.Post[.Published][!.Deleted]',
    'Blog.Site/Blog.Post[!.Deleted][.Published]',
    'Blog.Site/Blog.Post[!.Deleted]/.Published',
    'Blog.Post[!.Deleted][.Published]',
  ]) {
    it(`expose no draft, deleted or not, under ${path}`, () => {
      assert.deepEqual(shared(path), ['ann', 'site', 'live', 'livePublished', 'gone', 'gonePublished', 'goneDeleted']);
    });
  }

  it('keep a deleted fact with its evidence, but not what is in its braces', () => {
    const names = shared('Blog.Site/Blog.Post[!.Deleted] { .Title }');
    assert.deepEqual(
      names.filter((name) => name.startsWith('gone')),
      ['gone', 'goneDeleted'],
    );
    assert.ok(names.includes('liveTitle'));
  });

  it('treat braces as optional, and a root as part of a row', () => {
    assert.ok(shared('Blog.Post { Blog.Comment }').includes('draft'));
    assert.ok(!shared('Blog.Post/Blog.Comment').includes('draft'));
  });
});

describe('a rule in paths', () => {
  const writers = (text, name) => {
    const before = records.slice(0, records.indexOf(blog[name]));
    return ['ann', 'bob'].filter((user) => mayWrite(blogPolicy(text), before, blog[name], blog[user]));
  };

  it('admits the users at the end of its path', () => {
    assert.deepEqual(writers('allow Blog.Comment by author', 'comment'), ['bob']);
    assert.deepEqual(writers('allow Blog.Comment by post/site/creator', 'comment'), ['ann']);
  });

  it('needs both sides of "and", and either side of "or"', () => {
    assert.deepEqual(writers('allow Blog.Comment by post/author and author', 'comment'), []);
    assert.deepEqual(writers('allow Blog.Post by site/creator and author', 'live'), ['ann']);
    assert.deepEqual(writers('allow Blog.Comment by post/author or author', 'comment'), ['ann', 'bob']);
  });

  it('applies conditions, also between two facts', () => {
    assert.deepEqual(writers('allow Blog.Comment by post[!.Published]/author', 'comment'), []);
    assert.deepEqual(writers('allow Blog.Comment by .[author != post/author]/author', 'comment'), ['bob']);
    assert.deepEqual(writers('allow Blog.Comment by .[author = post/author]/author', 'comment'), []);
    assert.deepEqual(writers('allow Blog.Comment by post[!(.Deleted | .Purged)]/author', 'comment'), ['ann']);
  });

  it('is not needed for a user and their own name', () => {
    assert.deepEqual([writers('', 'bob'), writers('', 'bobName'), writers('', 'site')], [['bob'], ['bob'], []]);
  });
});

describe('purging on a device', () => {
  function purged(rules, facts) {
    const graph = new Graph();
    return new Set(
      purgedFacts(
        graph,
        rules.map(({ when }) => when),
        graph.add(facts),
      ).map(keyOf),
    );
  }

  it('removes what the reference removes, by rules that travelled as text', async () => {
    let removals = 0;
    await forSeeds(200, (random) => {
      const types = randomModel(random);
      const facts = randomRecords(random, types, 25);
      const purge = [1, 2].flatMap(() => randomPolicy(random, types, { purge: true }).policy.purge);
      const expected = purgedFrom({ purge }, facts);
      assert.deepEqual(purged(readPurgeRules(purge.map(({ when }) => printSpecification(when))), facts), expected);
      if (expected.size > 0) removals++;
    });
    assert.ok(removals > 30, `only ${removals} cases removed anything`);
  });

  const specification = '(p: Blog.Post) { d: Blog.Post.Deleted [ d->post: Blog.Post = p ] }';
  for (const text of ['purge Blog.Post when .Deleted', 'Blog.Post when .Deleted', specification, `purge { ${specification} }`]) {
    it(`keeps the root and the marker under ${text}`, () => {
      const rules = readPurgeRules([text], blogPolicy('').model);
      assert.deepEqual(namesOf(purged(rules, records)), ['goneTitle', 'gonePublished']);
    });
  }
});
