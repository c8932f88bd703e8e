// From numbered facts back to records.

import { type Fields, referenceTo, type Signature, type SignedRecord } from '../../../fact/record.ts';
import { addToList } from '../collections.ts';
import { readFields } from './deltas.ts';
import type { StoredGraph } from './graph.ts';
import { SIGNATURES } from './schema.ts';
import { predecessorIds, type StoredFact } from './stored-fact.ts';

const BATCH_SIZE = 1_000_000;

export interface FactBody {
  readonly fields: Fields;
  readonly seen: number;
}

/** A fact that has been purged meanwhile has none. */
export async function bodiesOf(graph: StoredGraph, facts: readonly StoredFact[]): Promise<Map<number, FactBody>> {
  const bodies = new Map<number, FactBody>();
  for (const { id } of facts) {
    const { fields, seen = 0 } = graph.unwritten(id) ?? {};
    if (fields) bodies.set(id, { fields: JSON.parse(fields), seen });
  }
  for (const batch of batchesOf(facts.filter(({ id }) => id <= graph.head))) {
    const texts = await readFields(
      graph.reader,
      batch.map(({ id }) => id),
    );
    for (const [id, { text, seen }] of texts) bodies.set(id, { fields: JSON.parse(text), seen });
  }
  return bodies;
}

/** The roles of a fact with each number replaced. `Object.fromEntries` keeps a role named `__proto__` ordinary. */
export function mapRoles<To>({ roles }: StoredFact, replace: (id: number) => To): Record<string, To | To[]> {
  return Object.fromEntries(
    Object.entries(roles).map(([role, held]) => [role, typeof held === 'number' ? replace(held) : held.map(replace)]),
  );
}

export function batchesOf(facts: readonly StoredFact[]): StoredFact[][] {
  const batches: StoredFact[][] = [];
  let size = Infinity;
  for (const fact of facts) {
    if (size + fact.size > BATCH_SIZE) {
      batches.push([]);
      size = 0;
    }
    batches.at(-1)!.push(fact);
    size += fact.size;
  }
  return batches;
}

export async function datedRecordsOf(
  graph: StoredGraph,
  facts: readonly StoredFact[],
): Promise<{ record: SignedRecord; seen: number }[]> {
  const [bodies, signatureRows] = await Promise.all([
    bodiesOf(graph, facts),
    graph.reader.select(SIGNATURES, ['fact', 'body'], { by: 'fact', among: facts.map(({ id }) => id) }),
    graph.fetch(facts.flatMap(predecessorIds)),
  ]);
  const signed = new Map<number, Signature[]>();
  for (const { fact, body } of signatureRows) addToList(signed, fact, JSON.parse(body));
  return facts
    .filter(({ id }) => bodies.has(id))
    .map((fact) => {
      const { fields, seen } = bodies.get(fact.id)!;
      const predecessors = mapRoles(fact, (id) => referenceTo(graph.fact(id)));
      const record = { type: fact.type, hash: fact.hash, fields, predecessors };
      const signatures = signed.get(fact.id);
      return { record: signatures ? { ...record, signatures } : record, seen };
    });
}

export async function recordsOf(graph: StoredGraph, facts: readonly StoredFact[]): Promise<SignedRecord[]> {
  return (await datedRecordsOf(graph, facts)).map(({ record }) => record);
}
