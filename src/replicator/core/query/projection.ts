// The results of a specification, as plain data.

import { type FactReference, type Fields, referenceTo } from '../../../fact/record.ts';
import type { Model } from '../../../model/model.ts';
import { hasWrongType } from '../../../model/validate.ts';
import type { Label, Match, Projection, Specification } from '../../../specification/tree.ts';
import { FactlineError } from '../../../text/error.ts';
import { withAncestors } from '../store/ancestors.ts';
import { bodiesOf, mapRoles } from '../store/records.ts';
import { predecessorIds } from '../store/stored-fact.ts';
import { type Evaluation, factsOfRow, HORIZON, ORIGIN, type PlanRow, startRow } from './evaluation.ts';
import { type LabelsByName, patternOf } from './pattern.ts';
import { planOf } from './plan.ts';
import { idsInView } from './view.ts';

/** This many characters count as one row of the budget. */
const ROW_SIZE = 128;

interface Rows {
  readonly rows: readonly PlanRow[];
  readonly slots: ReadonlyMap<Label, number>;
  readonly scope: LabelsByName;
  /** It gathers the facts of these rows and of their child lists. */
  readonly facts: Set<number>;
}

function withFacts(rows: readonly PlanRow[], facts: Set<number>): Pick<Rows, 'rows' | 'facts'> {
  for (const row of rows) for (const id of factsOfRow(row)) facts.add(id);
  return { rows, facts };
}

export async function topRows(
  evaluation: Evaluation,
  { given, matches }: Specification,
  facts: readonly FactReference[],
): Promise<Rows> {
  const ids = await idsInView(evaluation.view, facts);
  const pattern = patternOf([...given, ...matches]);
  const plan = planOf(pattern, pattern.labels.slice(0, given.length));
  const start = ids.every((id) => id !== undefined) ? [startRow(evaluation.view.graph.head, ids)] : [];
  return { ...withFacts(await evaluation.run(plan, start), new Set()), slots: plan.slots, scope: pattern.scope };
}

/** The rows of a child list for all outer rows at once. The origin of each is the index of its outer row. */
async function childRows(evaluation: Evaluation, matches: readonly Match[], outer: Rows): Promise<Rows> {
  const pattern = patternOf(matches, outer.scope);
  const plan = planOf(pattern, [...outer.slots.keys()]);
  evaluation.budget.spend(outer.rows.length);
  const start = outer.rows.map((row, origin) => startRow(row[HORIZON], factsOfRow(row), origin));
  return { ...withFacts(await evaluation.run(plan, start), outer.facts), slots: plan.slots, scope: pattern.scope };
}

/** A field of another type than the model declares reads as absent, as it does on devices. */
function readable(model: Model | undefined, { type }: FactReference, fields: Fields = {}): Fields {
  const declared = model?.get(type);
  return declared
    ? Object.fromEntries(Object.entries(fields).filter(([name, value]) => !hasWrongType(declared, name, value)))
    : fields;
}

/** An ancestor is one object however often it appears, but it is paid for each time, as it will be written each time. */
async function wholeFacts({ view, budget }: Evaluation, ids: readonly number[], model?: Model): Promise<unknown[]> {
  const { graph } = view;
  const keep = async (generation: number[]) => {
    await view.fetchPositions(generation);
    return generation.filter((id) => view.position(id) < Infinity);
  };
  const facts = await withAncestors(graph, ids, { keep, view, throughPrior: true });
  const sizes = new Map<number, number>();
  for (const fact of facts)
    sizes.set(
      fact.id,
      predecessorIds(fact).reduce((sum, id) => sum + (sizes.get(id) ?? 0), fact.size),
    );
  for (const id of ids) budget.spend((sizes.get(id) ?? 0) / ROW_SIZE);
  const bodies = await bodiesOf(graph, facts);
  const objects = new Map<number, object>();
  for (const fact of facts) {
    objects.set(fact.id, {
      ...readable(model, fact, bodies.get(fact.id)?.fields),
      // An earlier version or unlisted fact that is not in view is only named.
      ...mapRoles(fact, (id) => objects.get(id) ?? referenceTo(graph.fact(id))),
      type: fact.type,
    });
  }
  return ids.map((id) => objects.get(id));
}

/** One value for each row. */
export async function project(evaluation: Evaluation, projection: Projection, source: Rows, model?: Model): Promise<unknown[]> {
  const {
    view: { graph },
    budget,
  } = evaluation;
  const { rows, slots, scope } = source;
  if (rows.length === 0) return [];
  await budget.takeTurn();
  if (projection.kind === 'object') {
    const columns: unknown[][] = [];
    for (const member of projection.members) columns.push(await project(evaluation, member.projection, source, model));
    return rows.map((_, at) => Object.fromEntries(projection.members.map(({ name }, column) => [name, columns[column][at]])));
  }
  if (projection.kind === 'collection') {
    const children = await childRows(evaluation, projection.matches, source);
    const lists = rows.map((): unknown[] => []);
    (await project(evaluation, projection.projection, children, model)).forEach((item, at) =>
      lists[children.rows[at][ORIGIN]].push(item),
    );
    return lists;
  }
  if (projection.kind === 'single' || projection.kind === 'url-hash') {
    throw new FactlineError('invalid-specification', `A replicator cannot evaluate a ${projection.kind} projection.`);
  }

  const slot = slots.get(scope.get(projection.label)!)!;
  const ids = rows.map((row) => row[slot]);
  if (projection.kind === 'fact') return wholeFacts(evaluation, ids, model);
  await graph.fetch(ids);
  if (projection.kind === 'hash') {
    budget.spend(ids.length);
    return ids.map((id) => graph.fact(id).hash);
  }
  for (const id of ids) budget.spend(graph.fact(id).size / ROW_SIZE / 2);
  const bodies = await bodiesOf(
    graph,
    [...new Set(ids)].map((id) => graph.fact(id)),
  );
  return ids.map((id) => {
    const body = bodies.get(id);
    if (projection.kind !== 'field') return body && new Date(body.seen).toISOString();
    const fields = readable(model, graph.fact(id), body?.fields);
    return Object.hasOwn(fields, projection.field) ? fields[projection.field] : undefined;
  });
}
