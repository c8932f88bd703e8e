import { priorsOf } from '../engine/current-versions.ts';
import type { FactNode } from '../engine/fact-node.ts';
import { keyOf, listOf } from '../fact/record.ts';
import { PRIOR } from '../fact/versions.ts';
import { readPurgeRules } from '../policy/purge.ts';
import { createModel, type Model, type ModelModule } from '../model/model.ts';
import { markersOf, purgedFacts } from '../policy/purged-facts.ts';
import { type SpecificationSource, toSpecification } from '../specification/to-specification.ts';
import { printSpecification } from '../specification/print.ts';
import type { Specification } from '../specification/tree.ts';
import { withDescendantTypes, type ChangeSet, type Head, type Store, type StoreOperation } from '../storage/store.ts';

/** Keeps the versions before an erased one from becoming current again. */
function keepReplaced(changes: ChangeSet, erased: FactNode): void {
  for (const prior of priorsOf(erased).filter((fact) => fact.type === erased.type && changes.idOf(fact))) {
    const agrees = (role: string): boolean => listOf(prior.role(role)).some((owner) => listOf(erased.role(role)).includes(owner));
    const before = changes.overridesOf(prior);
    const replaced = new Set([
      ...(before?.replaced ?? []),
      ...erased.shape.roles.filter((role) => role !== PRIOR && agrees(role)),
    ]);
    if (replaced.size > 0) changes.override(prior, { ...before, replaced: [...replaced] });
  }
}

/** Erases purged facts whenever they turn up, by the rules in the client's option `purge`. */
export class DevicePurger {
  /** The operation that does one sweep. The code that creates the purger runs the first. */
  readonly operation: StoreOperation = {
    alone: true,
    writes: true,
    types: (head) => this.#typesFor(head),
    work: (_, changes) => this.#erase(changes),
  };
  readonly #store: Store;
  readonly #rules: ReturnType<typeof readPurgeRules>;
  readonly #model: Model;
  readonly #markerTypes: ReadonlySet<string>;
  /** The types of the roots that may have been purged. */
  readonly #rootTypes = new Set<string>();
  /** The purged roots, and what is kept below them. A new successor of one of these is to be erased. */
  readonly #guarded = new Set<string>();
  /** Is true while a purge waits for the replicator's answer. It erases nothing until then, as it may be refused. */
  #awaitsAnswer = false;
  #acknowledged = 0;
  #hasFailed = false;
  #isSweepQueued = false;

  constructor(store: Store, rules: readonly SpecificationSource[], model: ModelModule = []) {
    this.#store = store;
    const texts = rules.map((rule) => (typeof rule === 'string' ? rule : printSpecification(toSpecification(rule))));
    this.#model = createModel(model);
    this.#rules = readPurgeRules(texts, this.#model);
    this.#markerTypes = new Set(this.#rules.flatMap(({ when }) => when.matches.map(({ type }) => type)));
    store.hold(this.#markerTypes);
    store.listen((event, added) => {
      const hasAnswer = this.#awaitsAnswer && store.head.acknowledged !== this.#acknowledged;
      const mayWorkNow = this.#hasFailed && event === 'stored';
      if (event === 'reset' || hasAnswer || mayWorkNow || added.some((fact) => this.#concerns(fact))) this.#sweep();
    });
  }

  /** The client's status shows storage errors. After one, it sweeps again once a write succeeds. */
  #sweep(): void {
    this.#hasFailed = false;
    if (this.#isSweepQueued) return;
    this.#isSweepQueued = true;
    this.#store.run(this.operation).catch(() => {
      this.#isSweepQueued = false;
      this.#hasFailed = true;
    });
  }

  /** Gives the types to load for a sweep. Roots are loaded only once the device has a fact that could purge them. */
  #typesFor(head: Head): Iterable<string> {
    this.#isSweepQueued = false;
    for (const { given, matches } of this.#rules.map(({ when }) => when)) {
      if (matches.every(({ type }) => head.types.has(type))) this.#rootTypes.add(given[0].type);
    }
    return [...this.#markerTypes, ...withDescendantTypes(head, this.#rootTypes)];
  }

  #concerns({ id, type, parents }: FactNode): boolean {
    if (id === 0) return false;
    return (
      this.#markerTypes.has(type) ||
      this.#rootTypes.has(type) ||
      (this.#guarded.size > 0 && parents.some((parent) => this.#guarded.has(keyOf(parent))))
    );
  }

  #erase(changes: ChangeSet): void {
    const store = this.#store;
    this.#awaitsAnswer = false;
    this.#acknowledged = store.head.acknowledged;
    const marked = this.#rules.map((rule) =>
      store.storedOf(rule.when.given[0].type).filter((root) => this.#isMarked(root, rule.when)),
    );
    const roots = marked.flat();
    const inPaths = new Set(marked.filter((_, index) => this.#rules[index].erasesRoot).flat());
    const rules = this.#rules.map(({ when }) => when);
    const below = (some: Iterable<FactNode>, through: 'parents' | 'requiredParents'): FactNode[] =>
      changes.withDescendants(purgedFacts(store.graph, rules, some, this.#model, through), (fact) => fact[through]);
    const purgedInPaths = below(inPaths, 'requiredParents');
    const inJinagaForm = roots.filter((root) => !inPaths.has(root));
    changes.erase([...purgedInPaths, ...below(inJinagaForm, 'parents')]);
    for (const fact of changes.withDescendants(roots)) this.#guarded.add(keyOf(fact));
    // The marker stays, so that the root is erased again whenever it turns up.
    changes.erase(inPaths);
    for (const version of [...purgedInPaths, ...inPaths]) keepReplaced(changes, version);
  }

  #isMarked(root: FactNode, rule: Specification): boolean {
    if (!this.#rootTypes.has(root.type)) return false;
    const rows = markersOf(this.#store.graph, rule, root, this.#model);
    const isSettled = rows.some((row) => row.every(({ pending }) => !pending));
    this.#awaitsAnswer ||= rows.length > 0 && !isSettled;
    return isSettled;
  }
}
