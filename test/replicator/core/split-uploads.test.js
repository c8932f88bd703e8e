import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { referenceTo } from '../../../src/fact/record.ts';
import { parsePolicy } from '../../../src/policy/parse.ts';
import { testCore } from '../../support/core.js';
import { fact } from '../../support/replicator-calls.js';

const policy = parsePolicy([
  { name: 'site.model', text: 'Site(creator: Jinaga.User, name: string) Post(site: Site, number: int) Title(post: Post)' },
  {
    name: 'site.policy',
    text: 'share Site with everyone allow Site by creator allow Post by everyone allow Title by post/site/creator',
  },
]);
const [ann, bob] = ['ann', 'bob'].map((publicKey) => fact('Jinaga.User', {}, { publicKey }));

/** A site, and then posts and their titles in turn. */
function uploadOf(length, name) {
  const records = [fact('Site', { creator: ann }, { name })];
  for (let number = 1; number < length; number++) {
    records.push(number % 2 ? fact('Post', { site: records[0] }, { number }) : fact('Title', { post: records.at(-1) }));
  }
  return records;
}

describe('an upload under a rule of three steps', () => {
  for (const [length, stride] of [
    [19, 1],
    [20, 1],
    [21, 1],
    [500, 25],
  ]) {
    it(`gets one verdict on ${length} facts, wherever it is split`, async (test) => {
      const core = await testCore(test, 'memory', { policy });
      const bobsSite = fact('Site', { creator: bob }, { name: 'other' });
      const bobsPost = fact('Post', { site: bobsSite }, { number: 0 });
      const forbidden = fact('Title', { post: bobsPost });
      await core.save(ann, [ann]);
      await core.save(bob, [bob, bobsSite, bobsPost]);
      for (let split = 0; split <= length; split += stride) {
        const upload = uploadOf(length, `split at ${split}`);
        const { stored } = await core.save(ann, upload.slice(0, split));
        const refusal = { code: 'refused', facts: [referenceTo(forbidden)] };
        await assert.rejects(core.save(ann, [...upload.slice(split), bob, bobsSite, bobsPost, forbidden]), refusal);
        assert.equal(stored + (await core.save(ann, upload.slice(split))).stored, length);
      }
    });
  }
});
