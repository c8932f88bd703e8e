// What some of a device's own facts do to an expression. The replicator's answer cannot reflect facts that it lacks, so the
// device works out the difference that they make among the facts around them.

import { operate } from '../engine/arithmetic.ts';
import { Binding } from '../engine/binding.ts';
import { aggregate } from '../engine/expressions.ts';
import { FactNode } from '../engine/fact-node.ts';
import { Graph } from '../engine/graph.ts';
import { itemsOf } from '../engine/live-value.ts';
import { predecessorsFirst } from '../fact/ancestry.ts';
import type { Aggregate, Expression } from '../specification/tree.ts';

const withAncestors = (facts: readonly FactNode[]): FactNode[] =>
  predecessorsFirst(facts, ({ parents }) => parents.filter(({ isStub }) => !isStub));

export class Effect {
  /** The facts and their ancestors. */
  readonly touched: ReadonlySet<FactNode>;
  readonly #graph: Graph;
  readonly #facts: ReadonlySet<FactNode>;
  readonly #types: readonly string[];
  /** Copies of the facts around them: one graph without them, and one with. */
  #copies: readonly Graph[] | undefined;

  /** `types` are those that the expression steps down to. */
  constructor(graph: Graph, facts: readonly FactNode[], types: readonly string[]) {
    this.touched = new Set(withAncestors(facts));
    this.#graph = graph;
    this.#facts = new Set(facts);
    this.#types = types;
  }

  changes(expression: Expression, bindings: Binding | undefined): boolean {
    const [before, after] = this.#valuesOf(expression, bindings).map((values) => JSON.stringify(values));
    return before !== after;
  }

  /** A total that does not count the facts, as it would be with them. Where that cannot be told, it stays as it is. */
  applyTo(total: unknown, of: Aggregate, bindings: Binding | undefined): unknown {
    const [[before], [after]] = this.#valuesOf(of, bindings);
    if (before === after || of.operation === 'avg') return total;
    if (of.operation === 'min' || of.operation === 'max') {
      return aggregate(of, { items: [{ value: total }, { value: after }], count: 0, sum: undefined }, this.#graph.timeZone);
    }
    const isDecimal = of.operation === 'sum' && Boolean(of.decimal);
    return operate('+', total, operate('-', after, before, isDecimal), isDecimal);
  }

  #valuesOf(expression: Expression, bindings: Binding | undefined): unknown[][] {
    if (this.#facts.size === 0) return [[], []];
    return (this.#copies ??= [false, true].map((withFacts) => this.#copy(withFacts))).map((graph) => {
      const copyOf = (row: Binding | undefined): Binding | undefined => {
        const value = row?.value instanceof FactNode ? intern(graph, [row.value]).at(-1)! : row?.value;
        return row && new Binding(row.name, value!, copyOf(row.outer));
      };
      return itemsOf(graph, expression, copyOf(bindings)).map(({ value }) => (value instanceof FactNode ? value.hash : value));
    });
  }

  #copy(withFacts: boolean): Graph {
    const { model, timeZone, unlisted } = this.#graph;
    const isRead = ({ type }: FactNode): boolean => this.#types.includes(type);
    const around = this.#graph.withDescendants([...this.touched].filter(isRead), isRead);
    const copy = Object.assign(new Graph(), { model, timeZone, unlisted, hasVerdicts: true });
    copy.clock.now = this.#graph.clock.now;
    const facts = withAncestors(around);
    const nodes = intern(copy, facts);
    for (const [index, fact] of facts.entries()) {
      if (fact.present && (withFacts || !this.#facts.has(fact))) copy.override(nodes[index], fact.overrides);
    }
    return copy;
  }
}

/** Gives the facts and their ancestors nodes in another graph, predecessors first. */
function intern(graph: Graph, facts: readonly FactNode[]): FactNode[] {
  return withAncestors(facts).map((fact) => {
    for (const { type, hash, isStub } of fact.parents) if (isStub) graph.table(type).findOrStub(hash);
    return graph.intern(fact);
  });
}
