// Lists the places where a query steps to successors, each with the steps that its feed takes to get there.

import { chainsAfterScopes, withoutJoinsToRows } from './compose.ts';
import { withPathsOnly } from './conditions.ts';
import { chainOf } from './path/scopes.ts';
import { after, type Chain } from './portable.ts';
import type { Query, Scope } from './scope.ts';
import type { Match, PathCondition, Specification } from './tree.ts';

export interface SuccessorStep {
  readonly path: PathCondition;
  /** These lead from the roots to the facts from which the step starts, which their last match binds. */
  readonly chainsToStart: readonly Chain[];
  /** The types that those chains step down to, in their conditions too. */
  readonly leadingTypes: readonly string[];
  /** If the step starts at the row of a scope, these are the matches that find the row. */
  readonly rowMatches: readonly Match[] | undefined;
}

export function pathOf(match: Match): PathCondition {
  return match.conditions[0] as PathCondition;
}

function typesSteppedTo(chain: Chain): string[] {
  return chain.flatMap((match) => [
    ...(pathOf(match).left.length > 0 ? [match.type] : []),
    ...match.conditions.flatMap((condition) => (condition.kind === 'existential' ? typesSteppedTo(condition.matches) : [])),
  ]);
}

function stepAt(match: Match, before: Chain, scope: Scope | undefined): SuccessorStep {
  const path = pathOf(match);
  const start: Match = { name: '$start', type: path.left.at(-1)!.type, conditions: [{ ...path, left: [] }] };
  const chainsToStart = scope
    ? chainsAfterScopes([after(withoutJoinsToRows(before, scope), [start])], scope)
    : [after(before, [start])];
  const rows = chainOf(scope).find(({ labels }) => labels.some(({ name }) => name === path.label))?.source?.expression;
  return {
    path,
    chainsToStart,
    leadingTypes: [...new Set(chainsToStart.flatMap(typesSteppedTo))],
    rowMatches: rows?.kind === 'selection' ? rows.matches : undefined,
  };
}

const stepsBySource = new WeakMap<Query | Specification, ReadonlyMap<Match, SuccessorStep>>();

/** Gives the steps by their matches. For a query they include those of the scopes around it. */
export function successorStepsOf(source: Query | Specification): ReadonlyMap<Match, SuccessorStep> {
  const known = stepsBySource.get(source);
  if (known) return known;
  const steps = new Map<Match, SuccessorStep>();
  const visit = (part: unknown, before: Chain, scope: Scope | undefined): void => {
    if (typeof part !== 'object' || !part) return;
    const { matches = [], fallback: _, ...rest } = part as { matches?: Chain; fallback?: unknown };
    matches.forEach((match, index) => {
      const earlier = [...before, ...matches.slice(0, index)];
      if (pathOf(match).left.length > 0) steps.set(match, stepAt(match, earlier, scope));
      visit(match.conditions, [...earlier, withPathsOnly(match)], scope);
    });
    for (const inner of Object.values(rest)) visit(inner, [...before, ...matches], scope);
  };
  if ('expression' in source) {
    for (const { expression, scope } of [source, ...chainOf(source.scope).flatMap((each) => each.source ?? [])])
      visit(expression, [], scope);
  } else {
    visit(source, [], undefined);
  }
  stepsBySource.set(source, steps);
  return steps;
}
