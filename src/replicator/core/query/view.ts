import { predecessorsFirst } from '../../../fact/ancestry.ts';
import type { FactReference } from '../../../fact/record.ts';
import { type AncestorOptions, withAncestors } from '../store/ancestors.ts';
import type { StoredGraph } from '../store/graph.ts';
import { predecessorIds, type StoredFact } from '../store/stored-fact.ts';

/**
 * The part of a graph that an evaluation may see. It holds the ancestors of all that it holds, except through `prior`
 * and except unlisted ones.
 *
 * A fact's *position* is the number at which it came into view, and never lower than an ancestor's.
 */
export interface GraphView {
  readonly graph: StoredGraph;
  fetchPositions(ids: Iterable<number>): Promise<void>;
  /** Infinity for a fact that is out of view. A view may hide a fact from just the rows that have one horizon. */
  position(id: number, horizon?: number): number;
}

/** Every fact up to `last`, each at its own number, but for those that are `hidden`. */
export function wholeView(graph: StoredGraph, last = Infinity, hidden?: ReadonlySet<number>): GraphView {
  return { graph, fetchPositions: () => Promise.resolve(), position: (id) => (id > last || hidden?.has(id) ? Infinity : id) };
}

/** The number of each fact, unless it is unknown, purged or out of view. */
export async function idsInView(view: GraphView, references: readonly FactReference[]): Promise<(number | undefined)[]> {
  await view.graph.fetchReferences(references);
  const facts = references.map((reference) => view.graph.find(reference));
  await view.fetchPositions(facts.flatMap((fact) => fact?.id ?? []));
  return facts.map((fact) => (fact && !fact.purged && view.position(fact.id) < Infinity ? fact.id : undefined));
}

/**
 * The facts with all their ancestors, earlier versions included, as a stock Jinaga client needs them. `whole` lists them
 * predecessors first. `broken` has those that cannot be given so, because one of their ancestors is not in view.
 */
export async function wholeAncestries(
  view: GraphView,
  ids: readonly number[],
  options: Pick<AncestorOptions, 'keep' | 'claim'> = {},
): Promise<{ whole: StoredFact[]; broken: StoredFact[] }> {
  const { graph } = view;
  const facts = new Map<number, StoredFact>();
  /** For each stub that was met, the fact itself if that has arrived since. */
  const arrived = new Map<number, number>();
  const absent = new Set<number>();
  const keep: AncestorOptions['keep'] = async (generation, depth) => {
    await view.fetchPositions(generation);
    const isThere = (id: number) => !graph.fact(id).purged && view.position(id) < Infinity;
    for (const id of generation) if (!isThere(id)) absent.add(id);
    const fresh = generation.filter((id) => !absent.has(id) && !facts.has(id));
    return options.keep?.(fresh, depth) ?? fresh;
  };
  for (let start = ids; start.length > 0;) {
    for (const fact of await withAncestors(graph, start, { ...options, keep, throughPrior: true, view: wholeView(graph) }))
      facts.set(fact.id, fact);
    const stubs = [...absent].map((id) => graph.fact(id)).filter(({ remnant }) => remnant === 'stub');
    const found = await idsInView(view, stubs);
    start = stubs.flatMap((stub, index) => {
      const id = found[index];
      if (id === undefined) return [];
      absent.delete(stub.id);
      arrived.set(stub.id, id);
      return id;
    });
  }
  if (absent.size + arrived.size === 0) return { whole: [...facts.values()], broken: [] };
  const parentsOf = (fact: StoredFact) => predecessorIds(fact).map((id) => arrived.get(id) ?? id);
  const ordered = predecessorsFirst(facts.values(), (fact) => parentsOf(fact).flatMap((id) => facts.get(id) ?? []));
  for (const fact of ordered) if (parentsOf(fact).some((id) => absent.has(id))) absent.add(fact.id);
  return { whole: ordered.filter(({ id }) => !absent.has(id)), broken: ordered.filter(({ id }) => absent.has(id)) };
}
