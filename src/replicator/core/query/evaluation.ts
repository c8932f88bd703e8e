import { PRIOR } from '../../../fact/versions.ts';
import type { Label } from '../../../specification/tree.ts';
import { addToList, getOrAdd } from '../collections.ts';
import type { Budget } from '../limits/budget.ts';
import { idsIn } from '../store/stored-fact.ts';
import { FilterEvaluator } from './filters.ts';
import { FIRST_SLOT, type Hop, type LookupPlan, type PlanStep, type Route } from './plan.ts';
import type { GraphView } from './view.ts';

/**
 * A row is a list of numbers. The first is its horizon: successors above that position are ignored. The second is its
 * origin, a number by which the caller recognizes the row. The facts of the labels follow.
 */
export type PlanRow = readonly number[];

export const HORIZON = 0;
export const ORIGIN = 1;

/** The budget counts this many facts of a row as one row, so that it also bounds memory. */
const SLOTS_IN_A_ROW = 16;

type Reach = (row: PlanRow) => readonly number[];

export function startRow(horizon: number, facts: readonly number[], origin = 0): PlanRow {
  return [horizon, origin, ...facts];
}

/** Spreading would leave room to grow, and take more than twice the memory. */
function longer(row: PlanRow, id: number): PlanRow {
  const next = new Array<number>(row.length + 1);
  for (let slot = 0; slot < row.length; slot++) next[slot] = row[slot];
  next[row.length] = id;
  return next;
}

/** The facts of some labels in each row, in the order of the labels. */
export function tuplesOf(rows: readonly PlanRow[], { slots }: LookupPlan, labels: readonly Label[]): number[][] {
  const places = labels.map((label) => slots.get(label)!);
  return rows.map((row) => places.map((place) => row[place]));
}

/** Runs plans on a view. Each binding of the labels comes out once, however many routes lead to it. */
export class Evaluation {
  readonly view: GraphView;
  readonly budget: Budget;
  #filters: FilterEvaluator | undefined;

  constructor(view: GraphView, budget: Budget) {
    this.view = view;
    this.budget = budget;
  }

  async run({ steps }: LookupPlan, start: readonly PlanRow[]): Promise<readonly PlanRow[]> {
    let rows = start;
    for (const step of steps) {
      if (rows.length === 0) break;
      await this.budget.takeTurn();
      rows = await this.#step(step, rows);
    }
    return rows;
  }

  async #step(step: PlanStep, rows: readonly PlanRow[]): Promise<PlanRow[]> {
    switch (step.kind) {
      case 'walk':
        return this.#extend(rows, await this.#follow(step.route, rows), step.route.hops.at(-1)?.kind === 'down');
      case 'scan': {
        const ids = await this.view.graph.ofType(step.type);
        await this.view.fetchPositions(ids);
        return this.#extend(rows, () => ids, true);
      }
      case 'meet': {
        const left = await this.#follow(step.routes[0], rows);
        const right = await this.#follow(step.routes[1], rows);
        return rows.filter((row) => this.#overlap(left(row), right(row)));
      }
      case 'test':
        return this.#test(step, rows);
      case 'filter':
        return this.#filter(step, rows);
    }
  }

  async #filter({ filter, slot }: PlanStep & { kind: 'filter' }, rows: readonly PlanRow[]): Promise<PlanRow[]> {
    this.#filters ??= new FilterEvaluator(this.view, this.budget);
    const byHorizon = new Map<number, number[]>();
    for (const row of rows) addToList(byHorizon, row[HORIZON], row[slot]);
    const passing = new Map<number, ReadonlySet<number>>();
    for (const [horizon, ids] of byHorizon) passing.set(horizon, await this.#filters.passing(filter, ids, horizon));
    return rows.filter((row) => passing.get(row[HORIZON])!.has(row[slot]));
  }

  #extend(rows: readonly PlanRow[], reach: Reach, mayBeOutOfView: boolean): PlanRow[] {
    const cost = 1 + Math.floor(rows[0].length / SLOTS_IN_A_ROW);
    const reached = rows.map(reach);
    this.budget.expect(reached.reduce((sum, ids) => sum + ids.length, 0) * cost);
    const extended: PlanRow[] = [];
    for (let at = 0; at < rows.length; at++) {
      const [row, ids] = [rows[at], reached[at]];
      this.budget.spend(ids.length * cost);
      const horizon = row[HORIZON];
      for (const id of ids) if (!mayBeOutOfView || this.view.position(id, horizon) <= horizon) extended.push(longer(row, id));
      this.budget.hold(extended.length * cost);
    }
    return extended;
  }

  #overlap(left: readonly number[], right: readonly number[]): boolean {
    if (left.length === 1 && right.length === 1) return left[0] === right[0];
    this.budget.spend((left.length + right.length) / SLOTS_IN_A_ROW);
    const among = new Set(right);
    return left.some((id) => among.has(id));
  }

  /** Rows that agree on the labels that the test names share one answer. */
  async #test({ exists, inputs, plan }: PlanStep & { kind: 'test' }, rows: readonly PlanRow[]): Promise<PlanRow[]> {
    const origins = new Map<string | number, number>();
    const starts: PlanRow[] = [];
    const byOneFact = inputs.length === 1 && rows.every((row) => row[HORIZON] === rows[0][HORIZON]);
    const asked = rows.map((row) => {
      const key = byOneFact ? row[inputs[0]] : `${row[HORIZON]} ${inputs.map((slot) => row[slot]).join()}`;
      const ask = () =>
        starts.push(
          startRow(
            row[HORIZON],
            inputs.map((slot) => row[slot]),
            starts.length,
          ),
        ) - 1;
      return getOrAdd(origins, key, ask);
    });
    const found = new Set((await this.run(plan, starts)).map((row) => row[ORIGIN]));
    return rows.filter((_, at) => found.has(asked[at]) === exists);
  }

  async #follow({ from, hops }: Route, rows: readonly PlanRow[]): Promise<Reach> {
    if (hops.length === 0) return (row) => [row[from]];
    const tables: Map<number, readonly number[]>[] = [];
    let frontier = new Set<number>();
    for (const row of rows) frontier.add(row[from]);
    for (const [index, hop] of hops.entries()) {
      // An earlier version or an unlisted fact may be out of view although its successor is in it.
      const checksView = (hop.kind === 'up' ? hop : hops[index + 1])?.role === PRIOR || this.view.graph.unlisted.has(hop.type);
      const table = new Map<number, readonly number[]>();
      tables.push(table);
      frontier = await this.#hop(hop, frontier, table, checksView);
    }
    if (hops.at(-1)!.kind === 'down') await this.view.fetchPositions(frontier);
    if (tables.length === 1) return (row) => tables[0].get(row[from])!;
    const reached = new Map<number, readonly number[]>();
    const through = (ids: readonly number[], table: Map<number, readonly number[]>): readonly number[] => {
      if (ids.length === 1) return table.get(ids[0])!;
      for (const id of ids) this.budget.spend(table.get(id)!.length);
      return [...new Set(ids.flatMap((id) => table.get(id)!))];
    };
    return (row) => getOrAdd(reached, row[from], () => tables.reduce(through, [row[from]]));
  }

  /** Records in the table where the hop leads from each fact, and returns all the facts that it reaches. */
  async #hop(hop: Hop, from: Set<number>, table: Map<number, readonly number[]>, checksView: boolean): Promise<Set<number>> {
    const { graph } = this.view;
    await this.budget.takeTurn();
    await (hop.kind === 'up' ? graph.fetch(from) : graph.fetchSuccessors(from, hop.link, this.budget));
    const stopped = hop.kind === 'up' ? await this.#stopped(hop, from) : undefined;
    const reached = new Set<number>();
    for (const id of from) {
      const next = hop.kind === 'down' ? graph.successors(id, hop.link) : stopped?.has(id) ? [] : idsIn(graph.fact(id), hop.role);
      table.set(id, next);
      for (const to of next) reached.add(to);
    }
    if (hop.kind === 'down' && !hop.guard && !checksView) return reached;
    await graph.fetch(reached);
    const { size } = reached;
    if (hop.kind === 'down') for (const id of (await this.#stopped(hop, reached)) ?? []) reached.delete(id);
    else for (const id of reached) if (graph.fact(id).type !== hop.type) reached.delete(id);
    if (checksView) {
      await this.view.fetchPositions(reached);
      for (const id of reached) if (graph.fact(id).purged || this.view.position(id) === Infinity) reached.delete(id);
    }
    if (reached.size < size)
      for (const [id, next] of table)
        table.set(
          id,
          next.filter((to) => reached.has(to)),
        );
    return reached;
  }

  async #stopped({ guard }: Hop, holders: Set<number>): Promise<Set<number> | undefined> {
    const { graph } = this.view;
    const facts = await guard?.(
      graph,
      [...holders].map((id) => graph.fact(id)),
    );
    return facts && new Set(facts.map(({ id }) => id));
  }
}

export function factsOfRow(row: PlanRow): number[] {
  return row.slice(FIRST_SLOT);
}
