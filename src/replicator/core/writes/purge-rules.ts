import type { Model } from '../../../model/model.ts';
import type { Policy } from '../../../policy/rules.ts';
import type { Budget } from '../limits/budget.ts';
import { Evaluation, factsOfRow, startRow } from '../query/evaluation.ts';
import { misfitGuard, withGuards } from '../query/guards.ts';
import { memberInfluences, patternOf } from '../query/pattern.ts';
import { type LookupPlan, planOf } from '../query/plan.ts';
import { groupByType, Tracer } from '../query/tracer.ts';
import { wholeView } from '../query/view.ts';
import { requiredIds, withAncestors } from '../store/ancestors.ts';
import type { DraftGraph } from '../store/draft.ts';
import { type Remnant, type SealRow, SEALS } from '../store/schema.ts';
import type { Change } from '../store/store.ts';
import { predecessorIds, priorIds } from '../store/stored-fact.ts';
import { claimPurged } from './claims.ts';

/** A later version can be read without the earlier ones, so it is their descendant only with `throughPrior`. */
async function withDescendants(draft: DraftGraph, root: number, throughPrior: boolean): Promise<Set<number>> {
  const found = new Set([root]);
  const descends = (id: number) => throughPrior || requiredIds(draft, draft.fact(id)).some((above) => found.has(above));
  for (let generation = [root]; generation.length > 0;) {
    const successors = await draft.allSuccessors(generation);
    await draft.fetch(successors);
    await draft.fetch(successors.flatMap((id) => priorIds(draft.fact(id))));
    generation = [...new Set(successors)].filter((id) => descends(id) && found.size < found.add(id).size);
  }
  return found;
}

/** Applies the purge rules. */
export class PurgeRules {
  readonly #rules: readonly { type: string; erasesRoot: boolean; plan: LookupPlan; tracer: Tracer }[];

  readonly #model: Model;

  constructor({ purge, model }: Policy) {
    this.#model = model;
    this.#rules = purge.map(({ when, erasesRoot }) => {
      const pattern = withGuards(patternOf([...when.given, ...when.matches]), (step) => misfitGuard(model, step));
      const [root] = pattern.labels;
      return {
        type: root.type,
        erasesRoot,
        plan: planOf(pattern, [root]),
        tracer: new Tracer(pattern, memberInfluences(pattern)),
      };
    });
  }

  /**
   * Adds to `draft.purged` whatever is purged because of the facts above `indexed`, up to `last`. Returns the new seals,
   * which mark each purged root and the descendants that it keeps, so that a late successor of one is purged on arrival.
   */
  async purge(draft: DraftGraph, indexed: number, last: number, budget: Budget): Promise<Change[]> {
    if (this.#rules.length === 0) return [];
    const evaluation = new Evaluation(wholeView(draft), budget);
    const facts = await draft.between(indexed, last);
    const older = [...new Set(facts.flatMap(predecessorIds))].filter((id) => id <= indexed);
    const sealed = older.length > 0 ? await draft.reader.select(SEALS, ['root'], { by: 'fact', among: older }) : [];
    const roots = new Set(sealed.map(({ root }) => root));
    const seeds = groupByType(facts);
    for (const { tracer } of this.#rules) for (const [root] of await tracer.trace(evaluation, seeds, last)) roots.add(root);

    const seals: SealRow[] = [];
    const erased = new Set<number>();
    const remnants = new Map<number, Remnant>();
    for (const root of roots) {
      const { evidence, erasesRoot } = await this.#evidence(evaluation, root);
      if (evidence.length === 0) continue;
      const sinceRoot = (generation: number[]) => generation.filter((id) => id >= root);
      const kept = new Set(
        (await withAncestors(draft, evidence, { keep: sinceRoot, throughPrior: true, view: wholeView(draft) })).map(
          ({ id }) => id,
        ),
      );
      for (const fact of await withDescendants(draft, root, !erasesRoot)) {
        if (!kept.has(fact)) erased.add(fact);
        else if (!erasesRoot) seals.push({ fact, root, since: last });
        else if (remnants.get(fact) !== 'root') remnants.set(fact, fact === root ? 'root' : 'marker');
      }
    }
    await draft.fetch([...erased, ...remnants.keys()]);
    for (const id of [...erased, ...remnants.keys()]) draft.purged.add(id);
    for (const [id, remnant] of remnants) if (!erased.has(id)) draft.remnants.set(id, remnant);
    await claimPurged(draft, this.#model);
    if (seals.length === 0) return [];
    const known = await draft.reader.select(SEALS, ['fact', 'root'], { by: 'root', among: [...roots] });
    const keys = new Set(known.map(({ fact, root }) => `${fact} ${root}`));
    const isNew = ({ fact, root }: SealRow) => !draft.purged.has(fact) && !keys.has(`${fact} ${root}`);
    return [{ kind: 'insert', table: SEALS, rows: seals.filter(isNew) }];
  }

  /** The facts by which any rule marks the root, and whether one of those rules erases it. */
  async #evidence(evaluation: Evaluation, root: number): Promise<{ evidence: number[]; erasesRoot: boolean }> {
    const { graph } = evaluation.view;
    await graph.fetch([root]);
    const found = { evidence: [] as number[], erasesRoot: false };
    for (const { type, plan, erasesRoot } of this.#rules) {
      if (type !== graph.fact(root).type || graph.fact(root).purged) continue;
      const rows = await evaluation.run(plan, [startRow(graph.last, [root])]);
      found.evidence = found.evidence.concat(rows.flatMap(factsOfRow));
      found.erasesRoot ||= erasesRoot && rows.length > 0;
    }
    return found;
  }
}
