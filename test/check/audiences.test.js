import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { keyOf } from '../../src/fact/record.ts';
import { parseModel } from '../../src/model/model.ts';
import { audiencesOf } from '../../src/check/audiences.ts';
import { feedsOf } from '../../src/specification/feeds.ts';
import { tuplesOf } from '../support/feed-tuples.js';
import { naiveAnswer } from '../support/naive-evaluator.js';
import { shareOf } from '../support/policy-reference.js';
import { modelText, randomModel, randomRecords } from '../support/random-graph.js';
import { randomPolicy } from '../support/random-policy.js';
import { randomGivens, randomSpecification } from '../support/random-specification.js';
import { forSeeds } from '../support/random.js';
import { requestsOf } from '../support/stock-requests.js';

describe('the audiences of a request', () => {
  it('have every fact of its feeds in their share', async () => {
    const judged = { everyone: 0, users: 0 };
    await forSeeds(Number(process.env.AUDIENCE_SEEDS ?? 150), (random) => {
      const types = randomModel(random);
      const model = parseModel(modelText(types));
      const records = randomRecords(random, types, 16);
      const { policy } = randomPolicy(random, types);
      const users = records.slice(0, 3);
      const shares = users.map((user) => shareOf(policy, records, user));
      const wanted = [randomSpecification(random, types), ...policy.distribution.map(({ share }) => share)];
      for (const request of wanted.flatMap(requestsOf)) {
        const givens = randomGivens(random, request, records);
        if (!givens) continue;
        const facts = feedsOf(request).flatMap((feed) =>
          tuplesOf(records, feed, givens).flatMap((tuple) => tuple.slice(feed.given.length)),
        );
        for (const audience of facts.length > 0 ? audiencesOf(request, policy.distribution, model, 'exactly') : []) {
          const admitted = audience === 'everyone' ? users : naiveAnswer(records, audience, givens).map(({ $fact }) => $fact);
          for (const user of admitted) {
            const share = shares[users.findIndex(({ hash }) => hash === user.hash)];
            assert.deepEqual(
              facts.filter((fact) => !share.has(keyOf(fact))),
              [],
            );
            judged[audience === 'everyone' ? audience : 'users']++;
          }
        }
      }
    });
    assert.ok(judged.everyone > 50 && judged.users > 20, `too few were judged: ${JSON.stringify(judged)}`);
  });
});
