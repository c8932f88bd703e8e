// All that one user has written, for their own copy of it.

import type { FactReference, SignedRecord } from '../../../fact/record.ts';
import { Budget, ROW_BYTES } from '../limits/budget.ts';
import type { MemoryAccount, MemoryClaim } from '../limits/memory-pool.ts';
import { wholeView } from '../query/view.ts';
import { withAncestors } from '../store/ancestors.ts';
import { tagOf } from '../store/digest.ts';
import type { StoredGraph } from '../store/graph.ts';
import { batchesOf, recordsOf } from '../store/records.ts';
import { FACTS } from '../store/schema.ts';
import type { Roles } from '../store/stored-fact.ts';
import type { ShareView } from './share-view.ts';

const BATCH_ROWS = 2000;

/**
 * Finds the facts that the user was the first to send, and their user's descendants that have no known sender. Imported facts
 * and those of an open replicator have none. Senders are not indexed, since that would slow every save for a rare request.
 */
async function scan(
  graph: StoredGraph,
  user: FactReference,
  claim: MemoryClaim,
): Promise<{ sent: Set<number>; built: number[] }> {
  await graph.fetchReferences([user]);
  const [tag, own, budget] = [tagOf(user), graph.find(user)?.id, new Budget()];
  const sent = new Set(own === undefined ? [] : [own]);
  const built = new Set<number>();
  const buildsOnUser = (roles: Roles): boolean =>
    Object.values(roles)
      .flat()
      .some((id) => id === own || built.has(id));
  for (let after = 0; after < graph.head; after += BATCH_ROWS) {
    const lookup = { by: 'id', after, through: Math.min(graph.head, after + BATCH_ROWS) } as const;
    const rows = await graph.reader.select(FACTS, ['id', 'sender', 'roles'], lookup);
    const before = sent.size + built.size;
    for (const { id, sender, roles } of rows.toSorted((left, right) => left.id - right.id)) {
      if (sender === tag) sent.add(id);
      else if (sender === null && roles && buildsOnUser(JSON.parse(roles))) built.add(id);
    }
    claim.take((sent.size + built.size - before) * ROW_BYTES);
    await budget.takeTurn();
  }
  return { sent, built: [...built] };
}

/** The user's facts and their ancestors, predecessors first. What they did not send themselves must be in their share. */
export async function* writtenFacts(
  graph: StoredGraph,
  user: FactReference,
  share: ShareView | undefined,
  memory: MemoryAccount,
): AsyncIterable<SignedRecord[]> {
  const claim = memory.claim();
  try {
    const { sent, built } = await scan(graph, user, claim);
    const keep = async (generation: number[]): Promise<number[]> => {
      await share?.fetchPositions(generation.filter((id) => !sent.has(id)));
      return generation.filter((id) => !share || sent.has(id) || share.position(id) < Infinity);
    };
    for (const batch of batchesOf(await withAncestors(graph, [...sent, ...built], { keep, claim, view: wholeView(graph) }))) {
      yield await recordsOf(graph, batch);
    }
  } finally {
    claim.release();
  }
}
