// Finds the rows of a list or a total, judges any few of them without the others, and says which of them some changes concern.

import type { Item } from '../../../engine/item.ts';
import { PRIOR } from '../../../fact/versions.ts';
import { partsOf, type WindowRequest } from '../../../protocol/window.ts';
import { mapNodes, readsClock, selectionsIn, stepsDown, testsOf, withPathsOnly } from '../../../specification/conditions.ts';
import { namesIn, renamed, typesOf } from '../../../specification/names.ts';
import type {
  Condition,
  Expression,
  Label,
  Match,
  PathCondition,
  Selection,
  ValueProjection,
} from '../../../specification/tree.ts';
import { getOrAdd } from '../collections.ts';
import type { Budget } from '../limits/budget.ts';
import { Evaluation, startRow, tuplesOf } from '../query/evaluation.ts';
import { Excerpt } from '../query/excerpt.ts';
import { patternOf } from '../query/pattern.ts';
import { planOf } from '../query/plan.ts';
import { type FactsByType, Tracer } from '../query/tracer.ts';
import { type GraphView, wholeView } from '../query/view.ts';
import { digest } from '../store/digest.ts';
import type { StoredGraph } from '../store/graph.ts';
import { idsIn, linkOf } from '../store/stored-fact.ts';
import type { Labelled, WindowWork } from './work.ts';

/** What is read for each row beside its conditions, such as its sort keys. It reads the row as `label`. */
export interface RowReads {
  readonly label: string;
  readonly byType: (type: string) => readonly Expression[];
}

const same = (label: string): PathCondition => ({ kind: 'path', left: [], label, right: [] });

/**
 * Whether matches only go down, each from the one before, and at most climb at their end. What they cost then depends on how many
 * facts there are. Any other could be made to run into a limit just if some hidden fact exists, and so give that fact away.
 */
export function onlyDescend(matches: readonly Match[], from?: string): boolean {
  return matches.every(({ name, conditions: [first, ...others] }, index) => {
    const { label, left, right } = first as PathCondition;
    const start = matches[index - 1]?.name ?? from;
    const isFromOutside = start === undefined && !right.some((role) => role.name === PRIOR);
    const hasClimbed = !matches.slice(0, index).every(stepsDown);
    const isStep = isFromOutside || (label === start && (left.length === 0 || (right.length === 0 && !hasClimbed)));
    const isPlain = (condition: Condition): boolean =>
      condition.kind === 'current' ||
      (condition.kind === 'existential' && left.length > 0 && onlyDescend(condition.matches, name));
    return isStep && others.every(isPlain);
  });
}

/** For each fact that an expression reaches, the steps that lead there. */
function stepsIn(expression: Expression, before: readonly Match[] = []): Match[][] {
  return selectionsIn(expression).flatMap(({ matches }) =>
    matches.flatMap((match, index) => {
      const steps = [...before, ...matches.slice(0, index + 1).map(withPathsOnly)];
      return [steps, ...testsOf(match).flatMap((test) => stepsIn(test, steps))];
    }),
  );
}

/** The lookups for one selection. A tuple has the facts of the outer labels, and then those of the matches. */
class Part {
  readonly type: string;
  readonly reads: readonly Expression[];
  /** The selection, starting from facts that are already bound to its labels. */
  readonly fromTuples: Selection;
  readonly #pattern;
  /** Where the row stands in a tuple. */
  readonly #place: number;
  readonly #plans;
  readonly #tracer: Tracer;

  constructor(selection: Selection, outer: readonly Label[], { label, byType }: RowReads) {
    const read = (selection.projection as ValueProjection).label;
    const known = outer.find(({ name }) => name === read);
    // A selection may read a fact that is bound already, and then gets a match for it.
    const matches = known
      ? [...selection.matches, { name: `${read} again`, type: known.type, conditions: [same(read)] }]
      : selection.matches;
    const row = known ? matches.at(-1)! : matches.find(({ name }) => name === read)!;
    this.type = row.type;
    this.reads = byType(row.type);
    this.fromTuples = {
      ...selection,
      matches: matches.map((match) => ({ ...match, conditions: [same(match.name), ...match.conditions] })),
    };

    const steps = [...outer.map((given) => ({ ...given, conditions: [] })), ...matches.map(withPathsOnly)];
    const pattern = (this.#pattern = patternOf(steps));
    const given = pattern.labels.slice(0, outer.length);
    this.#place = outer.length + matches.indexOf(row);
    this.#plans = { all: planOf(pattern, given), through: planOf(pattern, [...given, pattern.labels[this.#place]]) };
    const reads = renamed(this.reads, (name) => (name === label ? row.name : name));
    const further = [...matches.flatMap(testsOf), ...reads].flatMap((each) => stepsIn(each));
    const influences = [
      ...pattern.labels.slice(outer.length).map((seed) => ({ pattern, seed })),
      ...further.map((chain) => {
        const { labels, joins } = patternOf(chain, pattern.scope);
        const joined = { labels: [...pattern.labels, ...labels], joins: [...pattern.joins, ...joins], tests: [] };
        return { pattern: joined, seed: labels.at(-1)! };
      }),
    ];
    this.#tracer = new Tracer(pattern, influences, outer.length);
  }

  async allRows(evaluation: Evaluation, outer: readonly number[]): Promise<number[]> {
    const { all } = this.#plans;
    const slot = all.slots.get(this.#pattern.labels[this.#place])!;
    return (await evaluation.run(all, [startRow(evaluation.view.graph.head, outer)])).map((row) => row[slot]);
  }

  /** The facts of each label, in the tuples of some rows. `rows` are those of them that have any. */
  async around(evaluation: Evaluation, outer: readonly number[], ids: readonly number[]) {
    const { through } = this.#plans;
    const { labels } = this.#pattern;
    const start = ids.map((id) => startRow(evaluation.view.graph.head, [...outer, id]));
    const tuples = tuplesOf(await evaluation.run(through, start), through, labels);
    const columns = labels.map((_, place) => [...new Set(tuples.map((tuple) => tuple[place]))]);
    return { rows: columns[this.#place], facts: new Map(labels.map(({ name }, place) => [name, columns[place]])) };
  }

  async rowsReached(evaluation: Evaluation, outer: readonly number[], seeds: FactsByType): Promise<number[]> {
    return (await this.#tracer.trace(evaluation, seeds, evaluation.view.graph.head, outer)).map((tuple) => tuple[this.#place]);
  }
}

export class RowSource {
  /** The types that it names. Changes to any other cannot concern it. */
  readonly types: ReadonlySet<string>;
  /** The types whose current versions it reads. */
  readonly versions = new Set<string>();
  /** Whether its paths may be followed through facts that the caller cannot read. */
  readonly onlyDescends: boolean;
  readonly #expression: Expression;
  readonly #outer: readonly Label[];
  readonly #rowLabel: string;
  readonly #parts: readonly Part[];
  readonly #properties: { type: string; owner: string }[] = [];
  readonly #id: string;

  /** `scope` are the labels around it. */
  constructor(expression: Expression, scope: readonly Label[], reads: RowReads, request: WindowRequest) {
    const selections = partsOf(expression)!;
    const types = [...typesOf([selections, scope])];
    const tree = [expression, types.map(reads.byType)];
    const names = namesIn(tree);
    this.onlyDescends = selections.every(({ matches }) => onlyDescend(matches.map(withPathsOnly)));
    this.#expression = expression;
    this.#outer = scope.filter(({ name }) => names.has(name));
    this.#rowLabel = reads.label;
    this.#parts = selections.map((selection) => new Part(selection, this.#outer, reads));
    this.types = typesOf([tree, this.#outer]);
    mapNodes(tree, (node) => {
      for (const { type, conditions } of 'matches' in node ? node.matches : []) {
        for (const condition of conditions) {
          if (condition.kind === 'current') this.#properties.push({ type, owner: condition.owner.name });
          if (condition.kind === 'current' || (condition.kind === 'path' && condition.left[0]?.name === PRIOR))
            this.versions.add(type);
        }
      }
      return node;
    });

    // Only what it reads of the request belongs to its id, so that readers in all zones share an index, and all searches too.
    const variables = Object.entries(request.variables ?? {}).filter(([name]) => names.has(name));
    const text = JSON.stringify([tree, this.#outer, reads.label, variables, readsClock(tree) && request.today]);
    this.#id = digest(text + (/"kind":"(comparison|calculation|clock|aggregate)"/.test(text) ? request.timeZone : ''));
  }

  /** A text that is equal wherever the same rows are meant. */
  keyAt(facts: Labelled): string {
    return `${this.#id} ${this.#idsOf(facts).join()}`;
  }

  /** At least the facts that its paths lead to in the caller's share, whether or not they pass its conditions. */
  async allRows(work: WindowWork, facts: Labelled): Promise<number[]> {
    let ids: number[] = [];
    for (const part of this.#parts) {
      ids = ids.concat(
        await work.step((view, budget) =>
          part.allRows(new Evaluation(this.onlyDescends ? wholeView(view.graph) : view, budget), this.#idsOf(facts)),
        ),
      );
    }
    return [...new Set(ids)];
  }

  /** Those of `allRows` that may differ because of some changes. `graph` must be of the later commit. */
  async rowsConcerned(graph: StoredGraph, budget: Budget, facts: Labelled, changes: FactsByType): Promise<Set<number>> {
    const seeds = new Map(changes);
    // Any version can replace another of the same owner, or win over it.
    for (const { type, owner } of this.#properties) {
      const ids = changes.get(type) ?? [];
      await graph.fetch(ids);
      const [owners, link] = [new Set(ids.flatMap((id) => idsIn(graph.fact(id), owner))), linkOf(type, owner)];
      await graph.fetchSuccessors(owners, link, budget);
      seeds.set(type, [...new Set([...(seeds.get(type) ?? []), ...[...owners].flatMap((id) => graph.successors(id, link))])]);
    }
    const rows = new Set<number>();
    const evaluation = new Evaluation(wholeView(graph), budget);
    for (const part of this.#parts) for (const id of await part.rowsReached(evaluation, this.#idsOf(facts), seeds)) rows.add(id);
    return rows;
  }

  /** Gathers all that decides whether some facts are rows, and what is read for them. `rows` are those that its paths lead to. */
  async gather(view: GraphView, budget: Budget, facts: Labelled, ids: readonly number[]) {
    const { graph } = view;
    const stored = ids.filter((id) => id <= graph.head);
    await view.fetchPositions(stored);
    const seen = stored.filter((id) => view.position(id) < Infinity);
    await graph.fetch(seen);
    const excerpt = new Excerpt(view, budget, graph.head);
    const rows = new Set<number>();
    for (const part of this.#parts) {
      const own = seen.filter((id) => graph.fact(id).type === part.type && !graph.fact(id).purged);
      const around = await part.around(new Evaluation(view, budget), this.#idsOf(facts), own);
      if (around.rows.length === 0) continue;
      await excerpt.gather(part.fromTuples, around.facts);
      for (const read of part.reads) await excerpt.gather(read, new Map(around.facts).set(this.#rowLabel, around.rows));
      for (const id of around.rows) rows.add(id);
    }
    return { excerpt, rows: [...rows] };
  }

  /** The items of those of some facts that are rows, by their numbers. */
  judge(work: WindowWork, facts: Labelled, ids: readonly number[]): Promise<Map<number, Item[]>> {
    return work.step(async (view, budget) => {
      const { excerpt, rows } = await this.gather(view, budget, facts, ids);
      const passing = new Map<number, Item[]>();
      if (rows.length === 0) return passing;
      const { nodes, itemsOf } = await work.load(excerpt, view, budget, this);
      // The excerpt may have further facts of the rows' types, but without all that would decide about them.
      const asked = new Map(rows.map((id) => [nodes.get(id), id]));
      for (const item of itemsOf(this.#expression, this.outerOf(facts))) {
        if (asked.has(item.fact)) getOrAdd(passing, asked.get(item.fact)!, () => []).push(item);
      }
      return passing;
    });
  }

  /** Those of the facts around it that it reads. */
  outerOf(facts: Labelled): Map<string, number> {
    return new Map(this.#outer.map(({ name }) => [name, facts.get(name)!]));
  }

  #idsOf(facts: Labelled): number[] {
    return this.#outer.map(({ name }) => facts.get(name)!);
  }
}
