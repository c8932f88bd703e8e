// All that the user has written: what the replicator has from any of their devices, and what is only on this one.

import { predecessorsFirst } from '../fact/ancestry.ts';
import { type FactRecord, keyOf, predecessorsOf } from '../fact/record.ts';
import type { Device } from './active-query.ts';

/** The device's facts must have been read first, so that a write which is sent meanwhile is not missed. */
export async function exportWritten(
  { store, replication }: Device,
  onDevice: FactRecord[],
  refused: FactRecord[],
): Promise<FactRecord[]> {
  const writtenHere = await store.read(undefined, () => onDevice.filter((record) => store.graph.nodeOf(record)?.arrival.local));
  const sent = await replication.exportWritten();
  const known = new Map([...onDevice, ...refused, ...sent].map((record) => [keyOf(record), record]));
  const find = (references: readonly Pick<FactRecord, 'type' | 'hash'>[]): FactRecord[] =>
    references.flatMap((reference) => known.get(keyOf(reference)) ?? []);
  return predecessorsFirst(find([...sent, ...writtenHere, ...refused]), (record) => find(predecessorsOf(record)));
}
