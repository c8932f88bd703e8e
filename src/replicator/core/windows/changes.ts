import type { Policy } from '../../../policy/rules.ts';
import { Budget, isOverBudget } from '../limits/budget.ts';
import { Evaluation } from '../query/evaluation.ts';
import { type FactsByType, groupByType } from '../query/tracer.ts';
import { wholeView } from '../query/view.ts';
import { verdictRulesOf } from '../shares/verdicts.ts';
import type { Snapshot } from '../store/snapshot.ts';
import { priorIds } from '../store/stored-fact.ts';

/** After more new facts than this, it is cheaper to work a window out afresh. */
const MOST_CHANGES = 20_000;
const TRACED_ROWS = 200_000;

async function find(older: Snapshot, newer: Snapshot, policy: Policy | undefined): Promise<FactsByType> {
  const { graph, shares } = newer;
  const span = [older.state.head, newer.state.head] as const;
  const budget = new Budget({ rows: TRACED_ROWS });
  const added = await graph.between(...span);
  const moved = policy ? [...(await shares.changed('since', ...span)), ...(await shares.changed('until', ...span))] : [];
  budget.spend(moved.length);
  const ids = new Set([...added.flatMap((fact) => [fact.id, ...priorIds(fact)]), ...moved.map(({ fact }) => fact)]);
  const evaluations = [older, newer].map((snapshot) => new Evaluation(wholeView(snapshot.graph), budget));
  // A verdict can change while its evidence does not, if the rule asks more of that evidence.
  for (const rule of policy ? verdictRulesOf(policy) : []) {
    const touched = await rule.touchedBy(evaluations[1], groupByType(added));
    for (const evaluation of evaluations) {
      const stored = touched.filter((id) => id <= evaluation.view.graph.head);
      for (const evidence of (await rule.failures(evaluation, stored)).values()) for (const id of evidence) ids.add(id);
    }
  }
  await graph.fetch(ids);
  return groupByType([...ids].map((id) => graph.fact(id)).filter(({ purged }) => !purged));
}

/**
 * The facts that may count differently at two commits: those that came, were replaced, entered or left a share, or are the
 * evidence of a verdict. It gives nothing if they cannot be listed. A purge is such a case, since it takes away the edges
 * along which its facts would be traced.
 */
export function changesBetween(
  older: Pick<Snapshot, 'state' | 'epoch'>,
  newer: Snapshot,
  policy: Policy | undefined,
): Promise<FactsByType | undefined> {
  const [before, after] = [older.state, newer.state];
  const isListable =
    older.epoch === newer.epoch &&
    before.generation === after.generation &&
    before.erasures === after.erasures &&
    after.head - before.head <= MOST_CHANGES;
  if (!isListable) return Promise.resolve(undefined);
  return newer.once(`changes ${before.head}`, () =>
    find(newer.at(before), newer, policy).catch((error) => (isOverBudget(error) ? undefined : Promise.reject(error))),
  );
}
