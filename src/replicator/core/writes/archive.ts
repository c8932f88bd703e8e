// Exports and imports a whole store.

import { type FactRecord, keyOf, predecessorsOf, referenceTo, type SignedRecord } from '../../../fact/record.ts';
import { requiredPredecessors } from '../../../fact/versions.ts';
import { Model } from '../../../model/model.ts';
import { numbersBetween, slicesOf } from '../collections.ts';
import type { ArchiveItem } from '../contract.ts';
import type { FileImport } from '../files/file-archive.ts';
import { NoticeWriter } from '../shares/notices.ts';
import { DraftGraph, type MayLink } from '../store/draft.ts';
import { EntryDraft, readEntries } from '../store/entries.ts';
import { FactCache, StoredGraph } from '../store/graph.ts';
import { batchesOf, datedRecordsOf, mapRoles } from '../store/records.ts';
import { ENTRIES, type StateRow } from '../store/schema.ts';
import type { RowReader, RowTransaction } from '../store/store.ts';
import { CLAIM_TYPE, priorIds, type StoredFact } from '../store/stored-fact.ts';
import { claimStubbed } from './claims.ts';
import { advanceState } from './commit-queue.ts';
import { Upload } from './upload.ts';

const BATCH_ROWS = 2000;

function purgedItem(fact: StoredFact): ArchiveItem & { kind: 'purged' } {
  return { kind: 'purged', reference: referenceTo(fact), ...(fact.sender && { sender: fact.sender }) };
}

async function itemsOf(graph: StoredGraph, facts: readonly StoredFact[]): Promise<ArchiveItem[]> {
  const dated = new Map((await datedRecordsOf(graph, facts)).map((each) => [keyOf(each.record), each]));
  return facts.flatMap((fact): ArchiveItem | [] => {
    if (fact.remnant === 'root') {
      return { ...purgedItem(fact), predecessors: mapRoles(fact, (id) => referenceTo(graph.fact(id))) };
    }
    const item = dated.get(keyOf(fact));
    if (!item) return [];
    const stubs = priorIds(fact).flatMap((id) => (graph.fact(id).remnant === 'stub' ? graph.fact(id).hash : []));
    return {
      kind: fact.remnant ? 'marker' : fact.type === CLAIM_TYPE ? 'claim' : 'fact',
      ...item,
      ...(stubs.length > 0 && { stubs }),
    };
  });
}

/**
 * Adds the root of a purge in paths, or one of its markers. If the store still has the root whole, the marker is added as
 * an ordinary fact, so that the policy purges it again.
 */
async function addRemnant(
  draft: DraftGraph,
  record: FactRecord,
  remnant: 'root' | 'marker',
  seen: number,
  sender: string | null,
): Promise<void> {
  await draft.fetchReferences([record, ...predecessorsOf(record)]);
  if (draft.find(record)) return;
  const above = requiredPredecessors(record).map((reference) => draft.find(reference));
  if (above.some((fact) => !fact || (fact.purged && !fact.remnant))) return draft.addPurgeMark(record, sender);
  const { id } = draft.add(record, sender, seen);
  if (remnant === 'marker' && !predecessorsOf(record).some((reference) => isRemnant(draft, draft.find(reference)))) return;
  draft.purged.add(id);
  draft.remnants.set(id, remnant);
}

const isRemnant = (draft: DraftGraph, fact: StoredFact | undefined) => !!fact && (!!fact.remnant || draft.remnants.has(fact.id));

export async function* exportItems(reader: RowReader, { head }: StateRow): AsyncIterable<ArchiveItem[]> {
  const cache = new FactCache();
  for (let after = 0; after < head; after += BATCH_ROWS) {
    const graph = new StoredGraph(reader, cache, head);
    const through = Math.min(head, after + BATCH_ROWS);
    const ids = numbersBetween(after, through);
    await graph.fetch(ids);
    const facts = ids.map((id) => graph.fact(id));
    for (const batch of batchesOf(facts.filter(({ purged, remnant }) => !purged || remnant === 'marker' || remnant === 'root'))) {
      yield await itemsOf(graph, batch);
    }
    const marks = facts.filter(({ purged, remnant }) => purged && !remnant);
    if (marks.length > 0) yield marks.map(purgedItem);
  }
  const ids = (await reader.select(ENTRIES, ['id'])).map(({ id }) => id);
  for (const slice of slicesOf(ids, BATCH_ROWS)) yield await readEntries(reader, 'id', slice);
}

/** No policy is applied. The next process that has one works out the shares of the new facts. */
export async function importItems(
  transaction: RowTransaction,
  before: StateRow,
  batches: AsyncIterable<readonly ArchiveItem[]> | Iterable<readonly ArchiveItem[]>,
  files: FileImport,
): Promise<{ state: StateRow; stored: number }> {
  const cache = new FactCache();
  const now = Date.now();
  let { head, claims } = before;
  let stored = 0;
  for await (const items of batches) {
    const draft = new DraftGraph(transaction, cache, head);
    draft.hasClaims = !!claims;
    const entries = new EntryDraft(transaction);
    const stubs = new Map<FactRecord, readonly string[]>();
    const seen = new Map<SignedRecord, number>();
    const marks = items.flatMap((item) => (item.kind === 'purged' && !item.predecessors ? [item] : []));
    await draft.fetchReferences(marks.map(({ reference }) => reference));
    for (const { reference, sender = null } of marks) if (!draft.find(reference)) draft.addPurgeMark(reference, sender);
    for (const item of items) {
      if (item.kind === 'entry') await entries.putIfAbsent(item);
      if (item.kind !== 'fact' && item.kind !== 'claim') continue;
      seen.set(item.record, Number.isSafeInteger(item.seen) ? item.seen! : now);
      if (item.stubs) stubs.set(item.record, item.stubs);
    }
    // A version in an archive has outlived any purge of its earlier versions, so those become stubs.
    const mayLink: MayLink = (prior, version) => draft.find(prior)?.purged === false && !stubs.get(version)?.includes(prior.hash);
    const added = await new Upload([...seen.keys()]).addTo(draft, (record) => seen.get(record)!, {}, mayLink);
    stored += added.filter(({ type }) => type !== CLAIM_TYPE).length;
    // The policy's model is not at hand, so only versions with all the same predecessors count as having one owner.
    await claimStubbed(draft, added, new Model());
    for (const item of items) {
      if (item.kind === 'marker') await addRemnant(draft, item.record, 'marker', item.seen ?? now, null);
      if (item.kind !== 'purged' || !item.predecessors) continue;
      await addRemnant(draft, { ...item.reference, fields: {}, predecessors: item.predecessors }, 'root', 0, item.sender ?? null);
    }
    const notices = await new NoticeWriter(draft, head).withNoPolicy();
    await transaction.apply([...(await draft.changes()), ...(await entries.changes()), ...notices]);
    [head, claims] = [draft.last, draft.hasClaims ? 1 : null];
    await files.add(items, new StoredGraph(transaction, new FactCache(), head));
  }
  files.finish();
  const [state, changes] = advanceState(before, head, { claims });
  await transaction.apply(changes);
  return { state, stored };
}
