// Applies the `derive` rules: it writes a new version of a property whenever its expression has come to another value.
//
// The versions are ordinary facts. So `share` rules decide who reads them, and devices need to know nothing of this.

import { createRecord } from '../../../fact/hash.ts';
import { type Fields, referenceTo, type Scalar } from '../../../fact/record.ts';
import { PRIOR } from '../../../fact/versions.ts';
import { toDecimal } from '../../../model/decimal.ts';
import { type FieldMember, ownerOf } from '../../../model/fact-type.ts';
import { FIELD_TYPES } from '../../../model/field-types.ts';
import type { Model } from '../../../model/model.ts';
import type { DeriveRule } from '../../../policy/rules.ts';
import { factsAt } from '../../../specification/conditions.ts';
import { valueMemberOf } from '../../../specification/path/selection-builder.ts';
import type { Expression, Role } from '../../../specification/tree.ts';
import { addToList, slicesOf } from '../collections.ts';
import type { Budget } from '../limits/budget.ts';
import { Evaluation } from '../query/evaluation.ts';
import { Excerpt } from '../query/excerpt.ts';
import { FilterEvaluator } from '../query/filters.ts';
import { evidenceInfluences, memberInfluences, patternOf } from '../query/pattern.ts';
import { type FactsByType, groupByType, Tracer } from '../query/tracer.ts';
import { wholeView } from '../query/view.ts';
import type { DraftGraph } from '../store/draft.ts';
import { bodiesOf } from '../store/records.ts';
import { idsIn, type StoredFact } from '../store/stored-fact.ts';

const OWNERS_AT_ONCE = 200;

export class Deriver {
  readonly #rule: DeriveRule;
  readonly #model: Model;
  readonly #role: Role;
  readonly #member: FieldMember;
  /** The current versions of the property. */
  readonly #candidates: Expression;
  readonly #tracer: Tracer;

  constructor(rule: DeriveRule, model: Model) {
    const { type, owner, value } = (this.#rule = rule);
    const declared = model.get(type)!;
    this.#model = model;
    this.#role = { name: ownerOf(declared)!.name, type: owner.type };
    this.#member = valueMemberOf(declared) as FieldMember;
    const fromOwner = { kind: 'path', left: [this.#role], label: owner.name, right: [] } as const;
    this.#candidates = factsAt([
      { name: 'version', type, conditions: [fromOwner, { kind: 'current', owner: this.#role, winner: false }] },
    ]);
    // An import can bring versions of the property itself, so those concern it too.
    const test: Expression = { kind: 'union', parts: [value, this.#candidates] };
    const pattern = patternOf([{ ...owner, conditions: [{ kind: 'filter', test }] }], undefined, model);
    this.#tracer = new Tracer(pattern, [...memberInfluences(pattern), ...evidenceInfluences(pattern)]);
  }

  /** Brings up to date the values that some facts concern, which are new in the draft or are purged by it. */
  async update(draft: DraftGraph, changed: FactsByType, budget: Budget): Promise<void> {
    const tuples = await this.#tracer.trace(new Evaluation(wholeView(draft), budget), changed, draft.last);
    await this.#write(draft, [...new Set(tuples.map(([owner]) => owner))], budget);
  }

  /** Brings up to date the values of the owners among some stored facts. */
  rebuild(draft: DraftGraph, facts: readonly StoredFact[], budget: Budget): Promise<void> {
    return this.#write(draft, groupByType(facts).get(this.#rule.owner.type) ?? [], budget);
  }

  async #write(draft: DraftGraph, all: readonly number[], budget: Budget): Promise<void> {
    const { type, owner, value } = this.#rule;
    const [role, { name }] = [this.#role.name, this.#member];
    const view = wholeView(draft, draft.last, draft.purged);
    await draft.fetch(all);
    const standing = all.filter((id) => !draft.purged.has(id) && !draft.fact(id).purged);
    for (const owners of slicesOf(standing, OWNERS_AT_ONCE)) {
      const values = await new FilterEvaluator(view, budget).valuesOf(
        { test: value, label: owner, model: this.#model },
        owners,
        draft.last,
      );
      const excerpt = new Excerpt(view, budget, draft.last);
      await excerpt.gather(this.#candidates, new Map([[owner.name, owners]]));
      const candidates = [...excerpt.candidates].map((id) => draft.fact(id));
      const bodies = await bodiesOf(draft, candidates);
      const byOwner = new Map<number, StoredFact[]>();
      for (const version of candidates) for (const id of idsIn(version, role)) addToList(byOwner, id, version);

      const records = owners.flatMap((id, index) => {
        const [fields, prior] = [this.#fieldsFor(values[index]), byOwner.get(id) ?? []];
        const isCurrent = prior.length < 2 && (prior[0] && bodies.get(prior[0].id)?.fields[name]) === fields[name];
        return isCurrent
          ? []
          : createRecord(type, fields, { [role]: referenceTo(draft.fact(id)), [PRIOR]: prior.map(referenceTo) });
      });
      await draft.fetchReferences([...records, ...candidates, ...owners.map((id) => draft.fact(id))]);
      draft.addNew(records, null, () => Date.now());
    }
  }

  /** A value that the field cannot hold, such as the average of nothing, leaves it absent. */
  #fieldsFor(value: unknown): Fields {
    const { name, type } = this.#member;
    const isNumeral = typeof value === 'string' && (type === 'float' || type === 'double');
    const held =
      type === 'decimal' ? toDecimal(String(value)) : type === 'bool' ? Boolean(value) : isNumeral ? Number(value) : value;
    return FIELD_TYPES[type].accepts(held) ? { [name]: held as Scalar } : {};
  }
}
