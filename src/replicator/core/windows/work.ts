import { Binding } from '../../../engine/binding.ts';
import { FactNode } from '../../../engine/fact-node.ts';
import { Graph } from '../../../engine/graph.ts';
import type { Item } from '../../../engine/item.ts';
import { LiveValue } from '../../../engine/live-value.ts';
import type { FactReference } from '../../../fact/record.ts';
import { momentOf } from '../../../model/calendar.ts';
import type { Policy } from '../../../policy/rules.ts';
import type { WindowRequest } from '../../../protocol/window.ts';
import type { Expression } from '../../../specification/tree.ts';
import { FactlineError } from '../../../text/error.ts';
import type { CoreLimits } from '../contract.ts';
import type { StopSignal } from '../feeds/stop-signal.ts';
import { Budget } from '../limits/budget.ts';
import { claiming, type MemoryAccount } from '../limits/memory-pool.ts';
import type { Excerpt } from '../query/excerpt.ts';
import type { StateFinder } from '../shares/fact-states.ts';
import { verdictRulesOf } from '../shares/verdicts.ts';
import type { Snapshot } from '../store/snapshot.ts';
import type { Sight, SightView } from './sight.ts';

/** The engine runs without a pause, so its steps are bounded. The bound grows with the number of facts and with their size. */
const [FREE_STEPS, STEPS_PER_FACT, STEPS_PER_BYTE] = [200_000, 100, 1 / 16];

/** The facts of some labels. A user who is not in the caller's share has a number above every fact's, and so no successors. */
export type Labelled = ReadonlyMap<string, number>;

/** What stays the same while one answer is worked out. */
export interface WorkContext {
  readonly request: WindowRequest;
  readonly absentUsers: ReadonlyMap<number, FactReference>;
  readonly policy: Policy | undefined;
  readonly states: StateFinder;
  readonly limits: CoreLimits;
  readonly memory: MemoryAccount;
  readonly address: string;
  readonly signal: StopSignal;
  /** It lets other requests have their turn between the steps. */
  readonly turns: Budget;
}

/** An excerpt in the engine. */
export interface Loaded {
  readonly nodes: ReadonlyMap<number, FactNode>;
  itemsOf(expression: Expression, facts: Labelled): readonly Item[];
}

/** It ends the work of a caller who has gone. Others who wait for the same answer then start it again. */
export class Abandoned extends Error {}

/** Work on a window, at one commit and with one caller's sight. It goes in steps, so that its memory does not grow. */
export class WindowWork {
  readonly context: WorkContext;
  readonly sight: Sight;
  snapshot: Snapshot;

  constructor(context: WorkContext, snapshot: Snapshot, sight: Sight) {
    this.context = context;
    this.snapshot = snapshot;
    this.sight = sight;
  }

  async step<Result>(work: (view: SightView, budget: Budget) => Promise<Result>, rows?: number): Promise<Result> {
    const { limits, memory, signal, turns } = this.context;
    await turns.takeTurn();
    if (signal.aborted) throw new Abandoned();
    this.snapshot = this.snapshot.trimmed();
    const bounds = { ...limits, rows: Math.min(limits.rows, rows ?? Infinity) };
    return claiming(memory, (claim) => work(this.sight.viewOf(this.snapshot), new Budget({ ...bounds, claim })));
  }

  /**
   * Puts an excerpt into the engine as a device would hold it, with the verdicts on `types` and with replaced versions marked.
   * `versions` are the types whose current versions are read.
   */
  async load(
    excerpt: Excerpt,
    view: SightView,
    budget: Budget,
    { types, versions }: { readonly types: ReadonlySet<string>; readonly versions: ReadonlySet<string> },
  ): Promise<Loaded> {
    const { request, absentUsers, policy, states } = this.context;
    const { variables = {}, timeZone, today } = request;
    const engine = Object.assign(new Graph(), { model: policy?.model, timeZone, hasVerdicts: !!policy });
    if (today) engine.clock.now = () => momentOf(today, timeZone);
    for (const id of absentUsers.keys()) excerpt.facts.delete(id);
    const nodes = await excerpt.loadInto(engine);
    engine.insert([...nodes.values()]);

    const facts = [...nodes.keys()].map((id) => view.graph.fact(id));
    const rules = policy ? verdictRulesOf(policy).filter(({ withheld }) => [...withheld].some((type) => types.has(type))) : [];
    const doubted = facts.filter(({ type }) => versions.has(type) || rules.some((rule) => rule.type === type));
    const objections = await states.objectionsTo(view.graph, doubted, budget);
    for (const [id, { replaced, withheld }] of await states.toldOf(objections, undefined, policy && view)) {
      engine.override(nodes.get(id)!, { replaced, withheld: withheld?.map(({ type }) => type) });
    }

    let steps = facts.reduce((sum, { size }) => sum + STEPS_PER_FACT + size * STEPS_PER_BYTE, FREE_STEPS);
    engine.onSteps = (count) => {
      if ((steps -= count) >= 0) return;
      throw new FactlineError('limit-exceeded', 'This query takes too many steps for each fact that it reads. Ask for less.');
    };
    const strings = Object.entries(variables).reduce<Binding | undefined>(
      (outer, pair) => new Binding(...pair, outer),
      undefined,
    );
    const nodeOf = (id: number): FactNode => nodes.get(id) ?? FactNode.stub(absentUsers.get(id)!);
    const itemsOf: Loaded['itemsOf'] = (expression, labelled) => {
      let row = strings;
      for (const [label, id] of labelled) row = new Binding(label, nodeOf(id), row);
      const value = new LiveValue(engine, expression, row);
      const items = [...value.items];
      value.stop();
      return items;
    };
    return { nodes, itemsOf };
  }
}
