// Fetches what an expression reads, for many facts at once, so that the device's own engine can run on it.

import type { FactNode } from '../../../engine/fact-node.ts';
import type { Graph } from '../../../engine/graph.ts';
import { PRIOR } from '../../../fact/versions.ts';
import { selectionsIn, testsOf } from '../../../specification/conditions.ts';
import type { CurrentCondition, Expression, Match, Role } from '../../../specification/tree.ts';
import type { Budget } from '../limits/budget.ts';
import { CLAIM_LINK } from '../store/graph.ts';
import { bodiesOf } from '../store/records.ts';
import { idsIn, linkOf } from '../store/stored-fact.ts';
import type { GraphView } from './view.ts';

/** So many characters of fields count as one row of the budget. */
const ROW_SIZE = 256;

export type FactsByLabel = ReadonlyMap<string, readonly number[]>;

/** The part of the store that an expression can read, starting from some facts. It may hold more than is read. */
export class Excerpt {
  /** For each owner and property whose winner is read and that is in conflict, the candidates with the lowest hash first. */
  readonly conflicts = new Map<string, number[]>();
  readonly facts = new Set<number>();
  /** The current versions among them. */
  readonly candidates = new Set<number>();
  readonly #view: GraphView;
  readonly #budget: Budget;
  readonly #horizon: number;
  /** Only the facts that a step to successors found are successors of anything, so a rule never finds its new fact. */
  readonly #successors = new Set<number>();
  readonly #withValues = new Set<number>();

  constructor(view: GraphView, budget: Budget, horizon: number) {
    this.#view = view;
    this.#budget = budget;
    this.#horizon = horizon;
  }

  /** Resolves to the facts that the expression's items may be read from. */
  async gather(expression: Expression, outer: FactsByLabel): Promise<number[]> {
    const items: (readonly number[])[] = [];
    for (const ids of outer.values()) for (const id of ids) this.facts.add(id);
    for (const { matches, projection } of selectionsIn(expression)) {
      const scope = new Map(outer);
      for (const match of matches) {
        scope.set(match.name, await this.#factsOf(match, scope));
        for (const test of testsOf(match)) await this.gather(test, scope);
      }
      if (projection.kind === 'field' || projection.kind === 'time')
        for (const id of scope.get(projection.label)!) this.#withValues.add(id);
      if (projection.kind !== 'object') items.push(scope.get(projection.label)!);
    }
    return items.flat();
  }

  /** Puts the facts into a graph of the engine, and returns their nodes. No step leads through those that are `cut`. */
  async loadInto(engine: Graph, cut?: ReadonlySet<number>): Promise<Map<number, FactNode>> {
    const { graph } = this.#view;
    await graph.fetch(this.facts);
    const valued = [...this.#withValues].map((id) => graph.fact(id));
    for (const { size } of valued) this.#budget.spend(size / ROW_SIZE);
    const bodies = await bodiesOf(graph, valued);
    const nodes = new Map<number, FactNode>();
    for (const id of [...this.facts].sort((left, right) => left - right)) {
      const { type, hash, roles } = graph.fact(id);
      const held = Object.entries(cut?.has(id) ? {} : roles).map(([role, ids]) => [
        role,
        [ids].flat().flatMap((each) => nodes.get(each) ?? []),
      ]);
      nodes.set(id, engine.intern({ type, hash, fields: bodies.get(id)?.fields ?? {}, predecessors: Object.fromEntries(held) }));
    }
    engine.insert([...nodes].flatMap(([id, node]) => (this.#successors.has(id) ? node : [])));
    return nodes;
  }

  async #factsOf({ type, conditions }: Match, scope: FactsByLabel): Promise<readonly number[]> {
    const [first, ...joins] = conditions.filter((condition) => condition.kind === 'path');
    let ids = await this.#climb(scope.get(first.label)!, first.right);
    for (let at = first.left.length - 1; at >= 0; at--)
      ids = await this.#descend(ids, first.left[at - 1]?.type ?? type, first.left[at].name);
    const current = conditions.find((condition) => condition.kind === 'current');
    if (current) ids = await this.#current(ids, type, current);
    for (const { left, label, right } of joins) {
      await this.#climb(ids, left);
      await this.#climb(scope.get(label)!, right);
    }
    for (const id of ids) this.facts.add(id);
    return ids;
  }

  async #climb(start: readonly number[], roles: readonly Role[]): Promise<readonly number[]> {
    const { graph } = this.#view;
    let ids = start;
    for (const { name, type } of roles) {
      await graph.fetch(ids);
      const above = [...new Set(ids.flatMap((id) => idsIn(graph.fact(id), name)))];
      this.#budget.spend(above.length);
      await graph.fetch(above);
      const found = above.filter((id) => graph.fact(id).type === type && !graph.fact(id).purged);
      ids = name === PRIOR || graph.unlisted.has(type) ? await this.#inView(found) : found;
      for (const id of ids) this.facts.add(id);
    }
    return ids;
  }

  async #descend(from: readonly number[], type: string, role: string): Promise<number[]> {
    for (const id of from) this.facts.add(id);
    const ids = await this.#successorsOf(from, linkOf(type, role));
    for (const id of ids) this.#successors.add(id);
    return ids;
  }

  async #successorsOf(from: readonly number[], link: string): Promise<number[]> {
    const { graph } = this.#view;
    await this.#budget.takeTurn();
    await graph.fetchSuccessors(from, link, this.#budget);
    const ids = [...new Set(from.flatMap((id) => graph.successors(id, link)))];
    this.#budget.spend(ids.length);
    return this.#inView(ids);
  }

  async #inView(ids: readonly number[]): Promise<number[]> {
    await this.#view.fetchPositions(ids);
    return ids.filter((id) => this.#view.position(id, this.#horizon) <= this.#horizon);
  }

  /** Those of some versions that are candidates. */
  async #current(ids: readonly number[], type: string, { owner, winner }: CurrentCondition): Promise<number[]> {
    const { graph } = this.#view;
    const owners = await this.#climb(ids, [owner]);
    const link = linkOf(type, owner.name);
    const versions = new Set(await this.#successorsOf(owners, link));
    const claims = new Set(await this.#successorsOf([...versions], CLAIM_LINK));
    await graph.fetch([...versions, ...claims]);
    for (const id of owners) {
      const own = graph.successors(id, link).filter((version) => versions.has(version));
      const claimed = own
        .flatMap((version) => graph.successors(version, CLAIM_LINK))
        .filter((claim) => claims.has(claim) && idsIn(graph.fact(claim), owner.name).includes(id));
      const replaced = new Set([...own, ...claimed].flatMap((later) => idsIn(graph.fact(later), PRIOR)));
      const candidates = own.filter((version) => !replaced.has(version));
      for (const candidate of candidates) for (const set of [this.candidates, this.facts]) set.add(candidate);
      if (!winner || candidates.length < 2) continue;
      this.conflicts.set(
        `${id} ${link}`,
        candidates.sort((left, right) => (graph.fact(left).hash < graph.fact(right).hash ? -1 : 1)),
      );
    }
    return ids.filter((id) => this.candidates.has(id));
  }
}
