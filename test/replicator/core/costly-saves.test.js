import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { parsePolicy } from '../../../src/policy/parse.ts';
import { STORES, testCore } from '../../support/core.js';
import { fact } from '../../support/replicator-calls.js';

const MODEL = `
  Site(creator: Jinaga.User)
  Member(site: Site, user: Jinaga.User, number: int)
  Post(site: Site, number: int)
  Published(post: Post, number: int)
  Comment(post: Post, number: int)`;

const RULES = `
  allow Site by creator
  allow Member by site/creator
  allow Member by site/Member/user
  allow Post by site/Member/user
  allow Published by everyone
  allow Comment by everyone
  share Site with everyone
  share Site/Post/Published/post/Comment with everyone`;

const policy = parsePolicy([
  { name: 'site.model', text: MODEL },
  { name: 'site.policy', text: RULES },
]);
const [ann, bob] = ['ann', 'bob'].map((publicKey) => fact('Jinaga.User', {}, { publicKey }));
const site = fact('Site', { creator: ann });
const many = (length, type, predecessors) => Array.from({ length }, (_, number) => fact(type, predecessors, { number }));
const TOO_MUCH = { code: 'limit-exceeded', message: /This save .* Send fewer facts at once/ };

for (const store of STORES) {
  describe(`a save whose rows multiply under the rules, on ${store}`, () => {
    it('is judged in parts, so that a large one with many members goes through', async (test) => {
      const core = await testCore(test, store, { policy, limits: { ruleRows: 3000 } });
      await core.save(ann, [ann, site, ...many(20, 'Member', { site, user: ann })]);
      assert.equal((await core.save(ann, many(300, 'Post', { site }))).stored, 300);
    });

    it('is refused when a stranger sends grants that each lean on the one before', async (test) => {
      const core = await testCore(test, store, { policy, limits: { ruleRows: 3000 } });
      await core.save(ann, [ann, site]);
      const grants = (count) => [bob, ann, site, ...many(count, 'Member', { site, user: bob })];
      await assert.rejects(core.save(bob, grants(200)), TOO_MUCH);
      await assert.rejects(core.save(bob, grants(50), { salvage: true }), TOO_MUCH);
      assert.equal((await core.health()).commit, 2);
    });

    it('is refused when it would share too much at once, and the saves beside it are stored', async (test) => {
      const core = await testCore(test, store, { policy, limits: { ruleRows: 3000 } });
      const [post, other] = many(2, 'Post', { site });
      await core.save(ann, [ann, site, ...many(1, 'Member', { site, user: ann }), post, other]);
      const saves = [
        core.save(ann, many(1, 'Published', { post: other })),
        core.save(ann, [...many(100, 'Published', { post }), ...many(100, 'Comment', { post })]),
        core.save(ann, many(1, 'Comment', { post: other })),
      ];
      await Promise.all([saves[0], assert.rejects(saves[1], TOO_MUCH), saves[2]]);
      assert.equal((await core.health()).commit, 7);
    });
  });
}
