import { listOf } from '../fact/record.ts';
import type { Role } from '../specification/tree.ts';
import { FactSet, takeOut } from './fact-set.ts';
import type { FactNode } from './fact-node.ts';
import { listen, Watcher, type Stoppable } from './watcher.ts';

/** The distinct facts that the roles lead to, going from successor to predecessor. */
export function followRoles(start: FactNode, roles: readonly Role[]): FactNode[] {
  let facts = [start];
  for (const { name, type } of roles) {
    const above = facts.flatMap((fact) => listOf(fact.role(name))).filter((fact) => fact.type === type);
    facts = above.length > 1 ? [...new Set(above)] : above;
  }
  return facts;
}

/** The same where a role is `prior`. An earlier version is left out while it is a stub, and joins once it arrives. */
export class PredecessorSet extends FactSet {
  readonly #start: FactNode;
  readonly #roles: readonly Role[];
  readonly #awaited = new Map<FactNode, Stoppable>();

  constructor(start: FactNode, roles: readonly Role[]) {
    super();
    this.#start = start;
    this.#roles = roles;
    this.#follow();
  }

  override stop(): void {
    for (const watcher of this.#awaited.values()) watcher.stop();
  }

  #follow(): void {
    let facts = [this.#start];
    for (const role of this.#roles) {
      facts = [...new Set(facts.flatMap((fact) => followRoles(fact, [role])))];
      for (const stub of facts.filter((fact) => fact.isStub && !this.#awaited.has(fact))) {
        this.#awaited.set(
          stub,
          listen(stub, () => this.#follow()),
        );
      }
    }
    for (const fact of facts) if (!fact.isStub && !this.facts.includes(fact)) this.add(fact);
  }
}

/** Follows the successors of one fact. It keeps its own copy of them, since the set may be ahead of it during a change. */
class Branch extends Watcher {
  readonly #successors: SuccessorSet;
  readonly facts: FactNode[] = [];

  constructor(successors: SuccessorSet, list: FactSet) {
    super();
    this.#successors = successors;
    this.watch(list);
    for (const fact of list.facts) this.changed(fact, true);
  }

  changed(fact: FactNode, present: boolean): void {
    if (present) this.facts.push(fact);
    else takeOut(this.facts, fact);
    this.#successors.count(fact, present);
  }
}

/** The distinct successors of all the facts in a set, kept up to date. */
export class SuccessorSet extends FactSet {
  readonly #source: FactSet;
  readonly #sourceWatcher: Stoppable;
  readonly #branches = new Map<FactNode, Branch>();
  readonly #branchCounts = new Map<FactNode, number>();

  /** Stopping this set stops `source` too. */
  constructor(source: FactSet, step: (fact: FactNode) => FactSet) {
    super();
    this.#source = source;
    const open = (from: FactNode): unknown => this.#branches.set(from, new Branch(this, step(from)));
    source.facts.forEach(open);
    this.#sourceWatcher = listen(source, (from, present) => (present ? open(from) : this.#close(from)));
  }

  /** Counts one more or one fewer branch that leads to a fact. */
  count(fact: FactNode, more: boolean): void {
    const count = (this.#branchCounts.get(fact) ?? 0) + (more ? 1 : -1);
    if (count > 0) this.#branchCounts.set(fact, count);
    else this.#branchCounts.delete(fact);
    if (count === 0) this.remove(fact);
    else if (count === 1 && more) this.add(fact);
  }

  override stop(): void {
    this.#sourceWatcher.stop();
    for (const branch of this.#branches.values()) branch.stop();
    this.#source.stop();
  }

  #close(from: FactNode): void {
    const branch = this.#branches.get(from)!;
    this.#branches.delete(from);
    branch.stop();
    for (const fact of branch.facts) this.count(fact, false);
  }
}
