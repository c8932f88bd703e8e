// Why a fact is refused, and the words for it.

import type { FactReference } from '../../../fact/record.ts';
import { type FactType, type Member, PRIOR, printType, USER_TYPE } from '../../../model/fact-type.ts';
import type { Model } from '../../../model/model.ts';
import type { WriteCondition } from '../../../policy/rules.ts';
import { quote } from '../../../text/error.ts';
import type { Way } from '../query/user-path.ts';
import { idsIn, predecessorIds, type StoredFact } from '../store/stored-fact.ts';
import type { DraftGraph } from '../store/draft.ts';

export type Refusal =
  | { readonly kind: 'no rule' | 'not admitted' | 'foreign prior' }
  | { readonly kind: 'misfit'; readonly message: string }
  | { readonly kind: 'condition'; readonly condition: WriteCondition }
  /** `way` is one by which a rule did reach the caller from the new fact, whose number is `id`. */
  | { readonly kind: 'not through each'; readonly id: number; readonly way: Way };

/** A refusal prints no more declarations than this. */
const MOST_DECLARATIONS = 20;

export function describeFact({ type, hash }: FactReference): string {
  return `${quote(type, 200)} ${hash}`;
}

export async function explain(refusal: Refusal, draft: DraftGraph, model: Model, isAnonymous: boolean): Promise<string> {
  switch (refusal.kind) {
    case 'no rule':
      return 'No rule lets anyone create that type; an "allow" rule in the policy would.';
    case 'not admitted':
      return isAnonymous ? 'Its rules admit only certain users. Sign in first.' : 'Its rules do not admit this user.';
    case 'foreign prior':
      return `Its "${PRIOR}" names a version that belongs to another owner. Name only versions of the same owner.`;
    case 'misfit':
      return refusal.message;
    case 'condition':
      return `It fails this part of its rule: if ${refusal.condition.text}`;
    case 'not through each':
      return explainBranches(refusal.id, refusal.way, draft, model);
  }
}

async function explainBranches(id: number, way: Way, draft: DraftGraph, model: Model): Promise<string> {
  // Declaring an array helps only if it holds users, or is part of an older fact.
  const helped = way.findLast(
    ({ holder, taken }) => !model.get(holder.type) && (holder.id !== id || draft.fact(taken).type === USER_TYPE),
  );
  const { holder, role } = helped ?? way[0];
  const cause = `"${role}" of ${holder.type} holds several facts, and the rules must admit this user through each of them.`;
  if (!helped) return cause;
  const lines = (await inferTypes(draft, model, holder)).map(printType).join('\n');
  return `${cause} If one is meant to be enough, declare the array in a .model file beside the policy:\n${lines}`;
}

/** Declarations that the fact fits, with those of its ancestors that the model lacks, so that they can be pasted. */
async function inferTypes(draft: DraftGraph, model: Model, fact: StoredFact): Promise<FactType[]> {
  const samples = new Map([[fact.type, fact]]);
  const types: FactType[] = [];
  for (const sample of samples.values()) {
    await draft.fetch(predecessorIds(sample));
    const members: Member[] = [];
    for (const [name, held] of Object.entries(sample.roles)) {
      const [first] = idsIn(sample, name).map((id) => draft.fact(id));
      // An empty array does not show its type. These are the two usual ones.
      const type = first?.type ?? (name === PRIOR ? sample.type : USER_TYPE);
      members.push({ kind: 'predecessor', name, type, optional: false, many: Array.isArray(held) });
      if (!model.get(type) && !samples.has(type) && samples.size < MOST_DECLARATIONS) samples.set(type, first);
    }
    for (const [name, value] of Object.entries(await draft.fieldsOf(sample))) {
      const type = typeof value === 'number' ? 'float' : typeof value === 'boolean' ? 'bool' : 'string';
      members.push({ kind: 'field', name, type, optional: value === null });
    }
    types.push({ name: sample.type, members });
  }
  return types;
}
