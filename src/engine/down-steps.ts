import { chainOf } from '../specification/path/scopes.ts';
import type { Query, Scope } from '../specification/scope.ts';
import type { Match } from '../specification/tree.ts';
import { Binding } from './binding.ts';
import { traversalOf } from './traversal.ts';

/** A step from a fact of the type `from` to the facts of `type` that name it in `role`. */
export interface DownStep {
  readonly from: string;
  readonly type: string;
  readonly role: string;
}

export const isSameStep = (left: DownStep, right: DownStep): boolean =>
  left.type === right.type && left.role === right.role && left.from === right.from;

export const downStepsOf = ({ expression, scope }: Query): DownStep[] => downStepsIn(expression, scope);

/** The steps to successors that the engine takes for any part of a tree. Those of its first match come first. */
export function downStepsIn(tree: unknown, scope?: Scope): DownStep[] {
  const steps: DownStep[] = [];
  const visit = (part: unknown, row: Binding | undefined): void => {
    if (typeof part !== 'object' || !part) return;
    const { matches = [], ...rest } = part as { matches?: Match[] };
    for (const match of matches) {
      const { anchor, descent, conditions } = traversalOf(match, row);
      steps.push(...descent.map(({ type, name }, index) => ({ from: anchor.left.at(-1 - index)!.type, type, role: name })));
      for (const each of conditions) {
        if (each.kind === 'current') steps.push({ from: each.owner.type, type: match.type, role: each.owner.name });
      }
      visit(conditions, (row = new Binding(match.name, '', row)));
    }
    for (const member of Object.values(rest)) visit(member, row);
  };
  // The engine chooses among a match's paths by the order in which their labels were bound.
  const labels = chainOf(scope).flatMap((each) => each.labels.toReversed());
  visit(
    tree,
    labels.reduceRight<Binding | undefined>((outer, { name }) => new Binding(name, '', outer), undefined),
  );
  return steps;
}
