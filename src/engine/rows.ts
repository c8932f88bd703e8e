// The incremental evaluation of matches. Each match under each row watches the list that its facts come from, so a
// new fact reaches exactly the rows that it changes.

import type { CurrentCondition, ExistentialCondition, Match, PathCondition, Role } from '../specification/tree.ts';
import { Binding, factOf } from './binding.ts';
import { openTest } from './expressions.ts';
import { FactList, putIn, takeOut } from './fact-list.ts';
import type { FactNode } from './fact-node.ts';
import type { Graph } from './graph.ts';
import { planOf, type LiveCondition, type Plan } from './plan.ts';
import { climb, Onward } from './steps.ts';
import { listen, Watcher, type Stoppable } from './watcher.ts';

/**
 * Receives the rows of some matches. What `enter` returns comes back to `leave`, which is also called for every row
 * when the matches stop. Both run in the middle of a change, and must not change the graph.
 */
export interface RowSink<Entry = unknown> {
  enter(row: Binding | undefined): Entry;
  leave(entry: Entry): void;
}

/** May put a part in place of the list from which the first match takes its facts. */
export type Narrow = (source: FactList) => FactList | undefined;

function currentVersions(graph: Graph, type: string, { owner, winner }: CurrentCondition, of: FactNode): FactList {
  const register = graph.table(type).register(owner.name, of);
  return winner ? register.winner : register.candidates;
}

function stepDown(graph: Graph, plan: Plan, { type, name }: Role, from: FactNode): FactList {
  if (plan.current) return currentVersions(graph, type, plan.current, from);
  return graph.table(type).edge(name).successorsOf(from);
}

function sourceOf(graph: Graph, plan: Plan, row: Binding | undefined): FactList {
  const { anchor, descent } = plan;
  const start = factOf(row, anchor.label);
  // Most paths are one step down, and each row has its own, so this case allocates nothing.
  if (anchor.right.length === 0 && descent.length === 1) return stepDown(graph, plan, descent[0], start);
  return walk(graph, plan, climb(start, anchor.right));
}

function walk(graph: Graph, plan: Plan, starts: FactNode[]): FactList {
  const stepOn = (list: FactList, step: Role, index: number): FactList =>
    index === 0 && starts.length === 1
      ? stepDown(graph, plan, step, starts[0])
      : new Onward(list, (from) => stepDown(graph, plan, step, from));
  return plan.descent.reduce(stepOn, new FactList(starts));
}

/** The fact from which the matches step down first, if no fact lies on that step now. */
function barrenStartOf(graph: Graph, matches: readonly Match[], row: Binding): FactNode | undefined {
  const { anchor, descent } = planOf(matches[0], row);
  if (anchor.right.length > 0 || descent.length === 0) return undefined;
  const start = factOf(row, anchor.label);
  return graph.table(descent[0].type).edge(descent[0].name).hasSuccessors(start) ? undefined : start;
}

function joinsAll(fact: FactNode, paths: readonly PathCondition[], row: Binding | undefined): boolean {
  return paths.every(({ left, label, right }) => {
    const others = climb(factOf(row, label), right);
    return climb(fact, left).some((reached) => others.includes(reached));
  });
}

/** One match under one row. */
class MatchRun extends Watcher {
  readonly graph: Graph;
  readonly matches: readonly Match[];
  readonly index: number;
  readonly sink: RowSink;
  readonly plan: Plan;
  readonly #row: Binding | undefined;
  #extensions: Extension[] = [];

  constructor(
    graph: Graph,
    matches: readonly Match[],
    index: number,
    row: Binding | undefined,
    sink: RowSink,
    narrow?: Narrow,
  ) {
    super();
    this.graph = graph;
    this.matches = matches;
    this.index = index;
    this.sink = sink;
    this.plan = planOf(matches[index], row);
    this.#row = row;
    const all = sourceOf(graph, this.plan, row);
    const source = narrow?.(all) ?? all;
    this.watch(source);
    for (let at = 0; at < source.facts.length; at++) this.changed(source.facts[at], true);
  }

  changed(fact: FactNode, present: boolean): void {
    if (present) {
      if (this.plan.joins.length > 0 && !joinsAll(fact, this.plan.joins, this.#row)) return;
      const extension = new Extension(this, fact, this.#row);
      this.#extensions = putIn(this.#extensions, extension);
    } else {
      const extension = this.#extensions.findLast(({ value }) => value === fact);
      if (extension && takeOut(this.#extensions, extension)) extension.stop();
    }
  }

  override stop(): void {
    (this.subject as FactList | undefined)?.stop();
    super.stop();
    while (this.#extensions.length > 0) this.#extensions.pop()!.stop();
  }
}

/** A row extended by a fact that meets a match's paths. It goes on to the next match while its conditions hold. */
class Extension extends Binding {
  readonly #run: MatchRun;
  readonly #conditions: Stoppable[] | undefined;
  /** Starts at one, so that nothing goes on before all the conditions have had their say. */
  #objections = 1;
  /** The next match's run or, after the last match, the sink's entry. */
  #onward: unknown;

  constructor(run: MatchRun, fact: FactNode, outer: Binding | undefined) {
    super(run.matches[run.index].name, fact, outer);
    this.#run = run;
    const { conditions } = run.plan;
    if (conditions.length > 0) this.#conditions = conditions.map(this.#open, this);
    this.object(false);
  }

  /** A condition raises an objection, or withdraws the one that it raised. */
  object(raised: boolean): void {
    const { graph, matches, index, sink } = this.#run;
    const isLast = index === matches.length - 1;
    this.#objections += raised ? 1 : -1;
    if (this.#objections === 0) {
      this.#onward = isLast ? sink.enter(this) : new MatchRun(graph, matches, index + 1, this, sink);
    } else if (this.#objections === 1 && raised) {
      if (isLast) sink.leave(this.#onward);
      else (this.#onward as MatchRun).stop();
      this.#onward = undefined;
    }
  }

  stop(): void {
    this.object(true);
    if (this.#conditions) for (const condition of this.#conditions) condition.stop();
  }

  #open(condition: LiveCondition): Stoppable {
    const { graph } = this.#run;
    return condition.kind === 'existential' ? new Existence(graph, condition, this) : this.#openJudged(graph, condition);
  }

  #openJudged(graph: Graph, condition: Exclude<LiveCondition, ExistentialCondition>): Stoppable {
    let objecting = false;
    const judge = (holds: boolean): void => {
      if (objecting === holds) this.object((objecting = !holds));
    };
    if (condition.kind === 'filter') return openTest(graph, condition.test, this, judge);
    const version = this.value as FactNode;
    const owners = new FactList(climb(version, [condition.owner]));
    const current = new Onward(owners, (owner) => currentVersions(graph, version.type, condition, owner));
    judge(current.facts.includes(version));
    listen(current, (fact, present) => fact === version && judge(present));
    return current;
  }
}

/**
 * An existential condition on one extension. It counts rows, and speaks when the count leaves or reaches zero.
 *
 * Most posts have no deletion. So while the first step leads nowhere, it only watches the fact that the step starts from.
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
    if (condition.exists) extension.object(true);
    this.changed();
  }

  changed(): void {
    const { matches } = this.#condition;
    const barren = barrenStartOf(this.#graph, matches, this.#extension);
    if (barren) return void (this.subject || this.watch(barren));
    super.stop();
    this.#rows = openRows(this.#graph, matches, this.#extension, this);
  }

  enter(): void {
    if (this.#count++ === 0) this.#extension.object(!this.#condition.exists);
  }

  leave(): void {
    if (--this.#count === 0) this.#extension.object(this.#condition.exists);
  }

  override stop(): void {
    super.stop();
    this.#rows?.stop();
  }
}

/** Gives the sink each row that the matches make of `row`: those of now at once, and later ones as they come. */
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

/** The rows of this moment. */
export function rowsOf(graph: Graph, matches: readonly Match[], row: Binding | undefined): (Binding | undefined)[] {
  const rows: (Binding | undefined)[] = [];
  openRows(graph, matches, row, { enter: (found) => rows.push(found), leave() {} }).stop();
  return rows;
}
