// Keeps the rows of matches, and the items of expressions, up to date. For each row, each match watches the set that its
// facts come from, so a new fact reaches exactly the rows that it changes.

import { factsOfEach } from '../specification/conditions.ts';
import type { ExistentialCondition, Expression, ForEach, Match } from '../specification/tree.ts';
import { Binding, type RowSink } from './binding.ts';
import { Formula, openScalar, withoutDropped } from './expressions.ts';
import { FactSet, putIn, takeOut } from './fact-set.ts';
import type { FactNode } from './fact-node.ts';
import type { Graph } from './graph.ts';
import { openGroups } from './groups.ts';
import { isTrue, type Item, type ItemSink } from './item.ts';
import { Distinct, Selector } from './selection.ts';
import {
  currentVersions,
  joinsAll,
  sourceOf,
  startWithoutSuccessors,
  traversalOf,
  type LiveCondition,
  type Traversal,
} from './traversal.ts';
import { followRoles, SuccessorSet } from './steps.ts';
import { watchVerdicts } from './verdicts.ts';
import { listen, Watcher, type Stoppable } from './watcher.ts';

/** Lets a list with a limit replace the facts of its first match by a subset of them. */
export type Narrow = (source: FactSet) => FactSet | undefined;

/** Follows one match for one row of the matches before it. */
class MatchRun extends Watcher {
  readonly graph: Graph;
  readonly matches: readonly Match[];
  readonly index: number;
  readonly sink: RowSink;
  readonly traversal: Traversal;
  readonly #row: Binding | undefined;
  #extensions: Extension[] = [];

  constructor(graph: Graph, matches: readonly Match[], index: number, row: Binding | undefined, sink: RowSink, narrow?: Narrow) {
    super();
    this.graph = graph;
    this.matches = matches;
    this.index = index;
    this.sink = sink;
    this.traversal = traversalOf(matches[index], row);
    this.#row = row;
    const all = sourceOf(graph, this.traversal, row);
    const source = narrow?.(all) ?? all;
    this.watch(source);
    graph.onSteps?.(1 + source.facts.length);
    for (let at = 0; at < source.facts.length; at++) this.changed(source.facts[at], true);
  }

  changed(fact: FactNode, present: boolean): void {
    if (present) {
      if (this.traversal.joins.length > 0 && !joinsAll(fact, this.traversal.joins, this.#row)) return;
      const extension = new Extension(this, fact, this.#row);
      this.#extensions = putIn(this.#extensions, extension);
    } else {
      const extension = this.#extensions.findLast(({ value }) => value === fact);
      if (extension && takeOut(this.#extensions, extension)) extension.stop();
    }
  }

  override stop(): void {
    (this.subject as FactSet | undefined)?.stop();
    super.stop();
    while (this.#extensions.length > 0) this.#extensions.pop()!.stop();
  }
}

/** A row extended by a fact that meets a match's paths. It goes on to the next match while its conditions hold. */
class Extension extends Binding {
  readonly #run: MatchRun;
  readonly #conditions: Stoppable[] | undefined;
  /** How many conditions fail. It starts at one, so that the row is not passed on before all of them have been opened. */
  #failing = 1;
  /** The run of the next match or, after the last match, what the sink's `enter` returned. */
  #next: unknown;

  constructor(run: MatchRun, fact: FactNode, outer: Binding | undefined) {
    super(run.matches[run.index].name, fact, outer);
    this.#run = run;
    const { conditions } = run.traversal;
    if (conditions.length > 0) this.#conditions = conditions.map(this.#open, this);
    for (const condition of run.graph.hasVerdicts ? conditions : []) {
      if (condition.kind === 'filter' || (condition.kind === 'existential' && !condition.exists)) {
        this.#conditions!.push(watchVerdicts(condition, this, (fails) => this.countFailure(fails)));
      }
    }
    this.countFailure(false);
  }

  /** A condition calls this when it starts to fail, and again when it stops failing. */
  countFailure(fails: boolean): void {
    const { graph, matches, index, sink } = this.#run;
    const isLast = index === matches.length - 1;
    this.#failing += fails ? 1 : -1;
    if (this.#failing === 0) {
      this.#next = isLast ? sink.enter(this) : new MatchRun(graph, matches, index + 1, this, sink);
    } else if (this.#failing === 1 && fails) {
      if (isLast) sink.leave(this.#next);
      else (this.#next as MatchRun).stop();
      this.#next = undefined;
    }
  }

  stop(): void {
    this.countFailure(true);
    if (this.#conditions) for (const condition of this.#conditions) condition.stop();
  }

  #open(condition: LiveCondition): Stoppable {
    const { graph } = this.#run;
    return condition.kind === 'existential' ? new Existence(graph, condition, this) : this.#openReported(graph, condition);
  }

  #openReported(graph: Graph, condition: Exclude<LiveCondition, ExistentialCondition>): Stoppable {
    let isFailing = false;
    const report = (holds: boolean): void => {
      if (isFailing === holds) this.countFailure((isFailing = !holds));
    };
    if (condition.kind === 'filter') return openTest(graph, condition.test, this, report);
    const version = this.value as FactNode;
    const owners = new FactSet(followRoles(version, [condition.owner]));
    const current = new SuccessorSet(owners, (owner) => currentVersions(graph, version.type, condition, owner));
    report(current.facts.includes(version));
    listen(current, (fact, present) => fact === version && report(present));
    return current;
  }
}

/**
 * Follows an existential condition for one row. It counts the rows inside, and reports when the count leaves or reaches
 * zero.
 *
 * Most such conditions find nothing: most posts have no deletion. So until the first step finds a fact, this only watches
 * the fact that the step starts from.
 */
class Existence extends Watcher implements RowSink<void> {
  readonly #graph: Graph;
  readonly #condition: ExistentialCondition;
  readonly #extension: Extension;
  #rows: Stoppable | undefined;
  #count = 0;

  constructor(graph: Graph, condition: ExistentialCondition, extension: Extension) {
    super();
    this.#graph = graph;
    this.#condition = condition;
    this.#extension = extension;
    if (condition.exists) extension.countFailure(true);
    this.changed();
  }

  changed(): void {
    const { matches } = this.#condition;
    const start = startWithoutSuccessors(this.#graph, matches, this.#extension);
    if (start) return void (this.subject || this.watch(start));
    super.stop();
    this.#rows = openRows(this.#graph, matches, this.#extension, this);
  }

  enter(): void {
    if (this.#count++ === 0) this.#extension.countFailure(!this.#condition.exists);
  }

  leave(): void {
    if (--this.#count === 0) this.#extension.countFailure(this.#condition.exists);
  }

  override stop(): void {
    super.stop();
    this.#rows?.stop();
  }
}

/** Gives the sink each row that the matches make of `row`. It gets the present ones at once, and later ones as they come. */
export function openRows<Entry>(
  graph: Graph,
  matches: readonly Match[],
  row: Binding | undefined,
  sink: RowSink<Entry>,
  narrow?: Narrow,
): Stoppable {
  if (matches.length > 0) return new MatchRun(graph, matches, 0, row, sink, narrow);
  const entry = sink.enter(row);
  return { stop: () => sink.leave(entry) };
}

/** Finds the rows once. */
export function rowsOf(graph: Graph, matches: readonly Match[], row: Binding | undefined): (Binding | undefined)[] {
  const rows: (Binding | undefined)[] = [];
  openRows(graph, matches, row, { enter: (found) => rows.push(found), leave() {} }).stop();
  return rows;
}

/** Reports whether a condition holds, now and whenever that changes. One whose comparisons are all dropped holds. */
function openTest(graph: Graph, test: Expression, row: Binding | undefined, report: (holds: boolean) => void): Stoppable {
  const kept = withoutDropped(test, row);
  return new Formula(
    openTested,
    graph,
    row,
    kept ? [kept] : [],
    (operands) => operands.every(({ items }) => isTrue(items)),
    report,
  );
}

/** Opens an operand of which only the truth matters, so that a verdict can stand in for a fact. */
function openTested(graph: Graph, expression: Expression, row: Binding | undefined, sink: ItemSink): Stoppable {
  const items = openItems(graph, expression, row, sink);
  if (!graph.hasVerdicts || (expression.kind !== 'selection' && expression.kind !== 'union')) return items;
  const verdict: Item = { value: true };
  const verdicts = watchVerdicts(expression, row, (bears) => (bears ? sink.add(verdict) : sink.remove(verdict)), true);
  return { stop: () => [verdicts, items].forEach((part) => part.stop()) };
}

/** A value that is worked out for a fact belongs to that fact, so equal values of two facts both count in a sum. */
function openEach(graph: Graph, each: ForEach, row: Binding | undefined, sink: ItemSink): Stoppable {
  return openItems(graph, factsOfEach(each), row, {
    add(outer) {
      const { fact } = outer;
      outer.entry = openItems(graph, each.value, new Binding(each.label, fact!, row), {
        add: (item) => sink.add((item.entry = { value: item.value, fact })),
        remove: (item) => sink.remove(item.entry as Item),
      });
    },
    remove: (outer) => (outer.entry as Stoppable).stop(),
  });
}

/** Does the same as `openRows` for the items of an expression. `narrow` applies only to a selection. */
export function openItems(
  graph: Graph,
  expression: Expression,
  row: Binding | undefined,
  sink: ItemSink,
  narrow?: Narrow,
): Stoppable {
  if (expression.kind === 'selection') return openRows(graph, expression.matches, row, new Selector(expression, sink), narrow);
  if (expression.kind === 'groups') return openGroups(openItems, graph, expression, row, sink);
  if (expression.kind === 'each') return openEach(graph, expression, row, sink);
  if (expression.kind === 'union') {
    const distinct = new Distinct(sink);
    const parts = expression.parts.map((part) => openItems(graph, part, row, distinct));
    return { stop: () => parts.forEach((part) => part.stop()) };
  }
  if (expression.kind === 'choice') {
    let branch: Stoppable | undefined;
    const test = openTest(graph, expression.test, row, (chosen) => {
      branch?.stop();
      branch = openItems(graph, chosen ? expression.then : expression.otherwise, row, sink);
    });
    return { stop: () => [test, branch!].forEach((part) => part.stop()) };
  }
  return openScalar(['not', 'and', 'or'].includes(expression.kind) ? openTested : openItems, graph, expression, row, sink);
}
