// Builds the smallest graph in which some matches have a row. What a rule shares of that row, it shares of every row.

import type { FactNode } from '../engine/fact-node.ts';
import { Graph } from '../engine/graph.ts';
import { predecessorsFirst } from '../fact/ancestry.ts';
import { createRecord } from '../fact/hash.ts';
import { isRequired, memberOf, PRIOR } from '../model/fact-type.ts';
import type { Model } from '../model/model.ts';
import type { Match, Role } from '../specification/tree.ts';

/** Required predecessors may multiply with each generation, so only this many facts get theirs. */
const MOST_COMPLETED = 500;

/** A fact that is known only by its place. A later path may show that it is the same as another. */
interface Placeholder {
  readonly type: string;
  readonly roles: Map<string, Placeholder[]>;
  sameAs?: Placeholder;
}

export interface ExampleGraph {
  readonly graph: Graph;
  /** The fact of each label. */
  readonly facts: ReadonlyMap<string, FactNode>;
}

function resolve(fact: Placeholder): Placeholder {
  while (fact.sameAs) fact = fact.sameAs;
  return fact;
}

export function holdsMany(model: Model, type: string, role: string): boolean {
  const declared = model.get(type);
  const member = declared && memberOf(declared, role);
  return member?.kind === 'predecessor' ? member.many : role === PRIOR;
}

class Placeholders {
  readonly all: Placeholder[] = [];
  readonly #model: Model;

  constructor(model: Model) {
    this.#model = model;
  }

  create(type: string): Placeholder {
    this.all.push({ type, roles: new Map() });
    return this.all.at(-1)!;
  }

  climb(from: Placeholder, roles: readonly Role[]): Placeholder {
    return roles.reduce((fact, role) => this.#only(fact, role) ?? this.#attach(fact, role.name, this.create(role.type)), from);
  }

  unify(one: Placeholder, other: Placeholder): void {
    const [kept, merged] = [resolve(one), resolve(other)];
    if (kept === merged) return;
    merged.sameAs = kept;
    for (const [name, held] of merged.roles) {
      for (const predecessor of held) {
        this.unify(this.#only(kept, { name, type: predecessor.type }) ?? this.#attach(kept, name, predecessor), predecessor);
      }
    }
  }

  /** The fact in a role that holds just one, if it is known yet. */
  #only(fact: Placeholder, { name, type }: Role): Placeholder | undefined {
    const held = holdsMany(this.#model, fact.type, name) ? undefined : resolve(fact).roles.get(name);
    return held?.find((predecessor) => predecessor.type === type);
  }

  #attach(fact: Placeholder, role: string, predecessor: Placeholder): Placeholder {
    const { roles } = resolve(fact);
    roles.set(role, [...(roles.get(role) ?? []), predecessor]);
    return predecessor;
  }

  /** Gives each fact the predecessors that the model demands of it. */
  complete(): void {
    for (let index = 0; index < Math.min(this.all.length, MOST_COMPLETED); index++) {
      for (const member of this.#model.get(this.all[index].type)?.members ?? []) {
        if (member.kind === 'predecessor' && isRequired(member)) this.climb(this.all[index], [member]);
      }
    }
  }
}

/** Existential conditions are left out, so flatten the positive ones first. */
export function exampleOf(labels: readonly Match[], model: Model): ExampleGraph {
  const placeholders = new Placeholders(model);
  const labelled = new Map(labels.map(({ name, type }) => [name, placeholders.create(type)]));
  for (const { name, conditions } of labels) {
    for (const path of conditions) {
      if (path.kind !== 'path') continue;
      placeholders.unify(
        placeholders.climb(labelled.get(name)!, path.left),
        placeholders.climb(labelled.get(path.label)!, path.right),
      );
    }
  }
  placeholders.complete();

  const graph = new Graph();
  const nodes = new Map<Placeholder, FactNode>();
  const predecessorsOf = ({ roles }: Placeholder) => [...roles.values()].flat().map(resolve);
  for (const fact of predecessorsFirst(placeholders.all.map(resolve), predecessorsOf)) {
    // Matches that make a fact its own ancestor have no row anywhere, so it does no harm to drop that edge.
    const roles = [...fact.roles].map(([name, held]) => [name, held.flatMap((other) => nodes.get(resolve(other)) ?? [])]);
    nodes.set(fact, graph.add([createRecord(fact.type, { number: nodes.size }, Object.fromEntries(roles))])[0]);
  }
  return { graph, facts: new Map([...labelled].map(([name, fact]) => [name, nodes.get(resolve(fact))!])) };
}
