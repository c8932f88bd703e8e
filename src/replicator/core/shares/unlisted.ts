// Finds the fact that a secret opens.

import { type FactReference, referenceTo } from '../../../fact/record.ts';
import { opensBy, type Policy } from '../../../policy/rules.ts';
import { keyOfSecret, type Secret } from '../../../protocol/secret.ts';
import { FactlineError } from '../../../text/error.ts';
import { slicesOf } from '../collections.ts';
import type { Budget } from '../limits/budget.ts';
import { bodiesOf } from '../store/records.ts';
import { secretAudience } from './audiences.ts';
import { shareOf, type ShareTables } from './share-view.ts';

const READ_AT_ONCE = 200;

/**
 * Anyone who knows a guid can write it into a fact of their own. So only the first fact that was ever shared under a secret
 * counts, even after it has left the share, and nobody can take over another's link.
 */
export async function findUnlisted(
  tables: ShareTables,
  policy: Policy | undefined,
  secret: Secret,
  budget: Budget,
): Promise<FactReference | undefined> {
  const { graph, shares } = tables;
  const { type, member } = secret;
  if (policy && !opensBy(policy, secret)) {
    const remedy = `Add this line to the policy: share ${type} with anyone knowing ${member}`;
    throw new FactlineError('denied', `No rule shares a ${type} by its "${member}". ${remedy}`);
  }
  const periods = policy && (await shares.ofGroups([secretAudience(secret)]));
  const ids = periods?.map(({ fact }) => fact).filter((id) => id <= graph.head) ?? (await graph.ofType(type));
  budget.spend(ids.length);
  for (const slice of slicesOf(
    [...new Set(ids)].sort((left, right) => left - right),
    READ_AT_ONCE,
  )) {
    await budget.takeTurn();
    await graph.fetch(slice);
    const facts = slice.map((id) => graph.fact(id)).filter((fact) => fact.type === type);
    const bodies = await bodiesOf(graph, facts);
    const first = facts.find(({ id, purged }) => {
      const value = bodies.get(id)?.fields[member];
      // A purged fact has lost its guid, and must not leave its link to a later one.
      return purged || (typeof value === 'string' && keyOfSecret({ type, member, value }) === keyOfSecret(secret));
    });
    if (!first) continue;
    const share = policy && (await shareOf(tables, { user: undefined, secrets: [secret] }));
    await share?.fetchPositions([first.id]);
    return share?.position(first.id) === Infinity ? undefined : referenceTo(first);
  }
  return undefined;
}
