import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { keyOf } from '../../src/fact/record.ts';
import { parsePolicy } from '../../src/policy/parse.ts';
import { deliverabilityOf } from '../../src/policy/deliverability.ts';
import { parseSpecification } from '../../src/specification/parse.ts';
import { compileQuery } from '../../src/specification/path/compile.ts';
import { factScope, PAGE_SCOPE } from '../../src/specification/path/scopes.ts';
import { naiveAnswer } from '../support/naive-evaluator.js';
import { shareOf } from '../support/policy-reference.js';
import { modelText, randomModel, randomRecords } from '../support/random-graph.js';
import { randomPolicy } from '../support/random-policy.js';
import { randomGivens, randomSpecification } from '../support/random-specification.js';
import { forSeeds } from '../support/random.js';
import { blogPolicy } from './blog.js';
import { requestsOfQuery } from '../support/stock-requests.js';

const POSTS = 'share Blog.Site/Blog.Post[!.Deleted[!.Restored]] with creator';

function verdictOnPath(text, path) {
  const policy = blogPolicy(text);
  return deliverabilityOf(
    policy,
    requestsOfQuery(compileQuery(path, factScope(PAGE_SCOPE, 'Blog.Site'), policy.model, 'facts'))[0],
  );
}

describe('the verdict on a request', () => {
  for (const path of ['Blog.Post/Blog.Comment', 'Blog.Post[!.Deleted[!.Restored]]/Blog.Comment', 'Blog.Post[Blog.Comment]']) {
    it(`denies ${path}, with a line that allows it`, () => {
      const { deliverable, type, reason } = verdictOnPath(POSTS, path);
      assert.deepEqual([deliverable, type], [false, 'Blog.Comment']);
      assert.ok(verdictOnPath(`${POSTS}\n${/share Blog.Site.* with creator$/.exec(reason)[0]}`, path).deliverable);
    });
  }

  it('does not deny for a negative condition or a child list', () => {
    assert.ok(verdictOnPath(POSTS, 'Blog.Post[!.Purged]').deliverable);
    const text = '(p: Blog.Post) { } => { comments = { c: Blog.Comment [ c->post: Blog.Post = p ] } }';
    assert.ok(deliverabilityOf(blogPolicy(POSTS), parseSpecification(text)).deliverable);
  });

  it('counts ancestors as deliverable, and denies a given that is none', () => {
    const policy = blogPolicy('share Blog.Comment with everyone');
    assert.ok(deliverabilityOf(policy, parseSpecification('(s: Blog.Site) { }')).deliverable);
    assert.equal(deliverabilityOf(policy, parseSpecification('(t: Blog.Post.Title) { }')).type, 'Blog.Post.Title');
  });

  it("without a model, goes by the roles in the store and answers in Jinaga's language", () => {
    const read = (text) => parsePolicy([{ name: 'a.policy', text }]);
    const policy = read('distribution { share (n: Note) { } with everyone }');
    const request = parseSpecification('(s: Shelf) { b: Book [ b->shelf: Shelf = s ] }');
    assert.ok(deliverabilityOf(read(/distribution .*/.exec(deliverabilityOf(policy, request).reason)[0]), request).deliverable);
    assert.ok(deliverabilityOf(policy, request, (type) => (type === 'Note' ? ['Book'] : [])).deliverable);
  });

  it('never denies a request that has a row in some share', async () => {
    let denials = 0;
    await forSeeds(300, (random) => {
      const types = randomModel(random);
      const records = randomRecords(random, types, 14);
      const { text } = randomPolicy(random, types, { severalGivens: false });
      const policy = parsePolicy([
        { name: 'a.model', text: modelText(types) },
        { name: 'a.policy', text },
      ]);
      const request = randomSpecification(random, types);
      const givens = randomGivens(random, request, records);
      if (!givens || deliverabilityOf(policy, request).deliverable) return;
      const share = shareOf({ distribution: policy.distribution.map((rule) => ({ ...rule, with: 'everyone' })) }, records);
      assert.deepEqual(
        naiveAnswer(
          records.filter((record) => share.has(keyOf(record))),
          request,
          givens,
        ),
        [],
      );
      denials++;
    });
    assert.ok(denials > 30, `only ${denials} requests were denied`);
  });
});
