import type { SignedRecord } from '../../../fact/record.ts';
import type { StoredGraph } from '../store/graph.ts';
import { SIGNATURES } from '../store/schema.ts';
import type { StoredFact } from '../store/stored-fact.ts';

/**
 * The records of a save that count against the caller's quota.
 *
 * A resend is free, but only of a fact that the caller knows to be stored. Any other record counts whether it is
 * stored or not, because otherwise the quota that is left would tell the caller whether a guess was right.
 * A known fact that brings a new signature counts too, since the signature is stored.
 */
export async function chargeable(
  graph: StoredGraph,
  records: readonly SignedRecord[],
  isKnown: (fact: StoredFact) => boolean,
): Promise<SignedRecord[]> {
  const charged: SignedRecord[] = [];
  const signed: { id: number; record: SignedRecord }[] = [];
  for (const record of records) {
    const fact = graph.find(record);
    if (!fact || !isKnown(fact)) charged.push(record);
    else if (record.signatures?.length) signed.push({ id: fact.id, record });
  }
  if (signed.length === 0) return charged;
  const rows = await graph.reader.select(SIGNATURES, ['fact', 'body'], { by: 'fact', among: signed.map(({ id }) => id) });
  const stored = new Set(rows.map(({ fact, body }) => `${fact} ${body}`));
  const withNewSignature = signed.filter(({ id, record }) =>
    record.signatures!.some(({ publicKey, signature }) => !stored.has(`${id} ${JSON.stringify({ publicKey, signature })}`)),
  );
  return charged.concat(withNewSignature.map(({ record }) => record));
}
