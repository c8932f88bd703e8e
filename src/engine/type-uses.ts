// What a view does with the types that it finds as successors. That decides which of them a policy must share with it.

import { PRIOR } from '../fact/versions.ts';
import { cached } from '../specification/cache.ts';
import { selectionsIn, stepsDown, testsReplacement } from '../specification/conditions.ts';
import { queryOf } from '../specification/path/scopes.ts';
import type { Query } from '../specification/scope.ts';
import type { Condition, Expression, Match, Projection, Specification } from '../specification/tree.ts';
import { withNoSuccessors } from './no-successors.ts';

export interface TypeUses {
  /** It shows, counts or requires facts of these types, so it needs the facts themselves. */
  readonly needed: ReadonlySet<string>;
  /** It acts on there being no such fact, as `[!.Deleted]` does. A verdict can stand in for the fact. */
  readonly tested: ReadonlySet<string>;
  /** It asks for all their versions. Only those that are mutable properties have any. */
  readonly withHistory: ReadonlySet<string>;
}

type Use = 'needed' | 'tested';

/** Whether the truth of an expression says only that some fact exists. */
function isTestOfExistence(expression: Expression): boolean {
  if (expression.kind === 'union') return expression.parts.every(isTestOfExistence);
  return expression.kind === 'selection' && expression.projection.kind !== 'field';
}

/** The query as a test, if it only asks whether some successor exists. The engine applies verdicts to tests alone. */
export function asTest(query: Query): Query {
  return cached(query, undefined, 'test', '', () => {
    const { scope, expression: test } = query;
    if (!isTestOfExistence(test) || !selectionsIn(test).some(({ matches }) => matches.some(stepsDown))) return query;
    return queryOf(scope, {
      kind: 'choice',
      test,
      then: { kind: 'literal', value: true },
      otherwise: { kind: 'union', parts: [] },
    });
  });
}

class UseFinder implements TypeUses {
  readonly needed = new Set<string>();
  readonly tested = new Set<string>();
  readonly withHistory = new Set<string>();

  value(expression: Expression, use: Use): void {
    switch (expression.kind) {
      case 'selection':
        return this.rows(expression.matches, expression.projection, use);
      case 'each':
        this.rows(expression.matches, undefined, use);
        return this.value(expression.value, use);
      case 'not':
        return this.#truth(expression.of, use);
      case 'and':
      case 'or':
        return [expression.left, expression.right].forEach((side) => this.#truth(side, use));
      case 'choice':
        this.#truth(expression.test, use);
        return [expression.then, expression.otherwise].forEach((branch) => this.value(branch, use));
      default:
        for (const operand of Object.values(expression).flat()) if (operand?.kind) this.value(operand, use);
    }
  }

  rows(matches: readonly Match[], projection: Projection | undefined, use: Use): void {
    for (const match of matches) {
      const { name, type, conditions } = match;
      const isCurrent = conditions.some((condition) => condition.kind === 'current' || testsReplacement(condition, name));
      const stepsToPrior = conditions.some((path) => path.kind === 'path' && path.right.some((role) => role.name === PRIOR));
      if (stepsDown(match)) this[use].add(type);
      if (use === 'needed' && (stepsToPrior || (stepsDown(match) && !isCurrent))) this.withHistory.add(type);
      for (const condition of conditions) if (!testsReplacement(condition, name)) this.#condition(condition, use);
    }
    if (projection) this.#projection(projection, use);
  }

  #projection(projection: Projection, use: Use): void {
    if (projection.kind === 'object') for (const member of projection.members) this.#projection(member.projection, use);
    else if ('matches' in projection) this.rows(projection.matches, projection.projection, use);
  }

  #truth(expression: Expression, use: Use): void {
    this.value(expression, isTestOfExistence(expression) ? 'tested' : use);
  }

  #condition(condition: Condition, use: Use): void {
    if (condition.kind === 'existential') this.rows(condition.matches, undefined, condition.exists ? use : 'tested');
    else if (condition.kind === 'filter') this.#filter(condition.test, true, use);
  }

  /** `helps` is whether the truth of this part of a condition lets a row pass. */
  #filter(test: Expression, helps: boolean, use: Use): void {
    if (test.kind === 'not') return this.#filter(test.of, !helps, use);
    if (test.kind === 'and' || test.kind === 'or')
      return [test.left, test.right].forEach((side) => this.#filter(side, helps, use));
    const isRequired = withNoSuccessors(test) === !helps;
    // A path that only climbs, as in `[post[!.Deleted]]`, is always there, and its own conditions decide.
    const onlyClimbs = test.kind === 'selection' && !test.matches.some(stepsDown);
    this.value(test, isRequired || (onlyClimbs && helps) ? use : 'tested');
  }
}

const usesBySource = new WeakMap<Query | Specification, TypeUses>();

/** For a query, this leaves out the scopes around it, which are views of their own. */
export function typeUsesOf(source: Query | Specification): TypeUses {
  if (!usesBySource.has(source)) {
    const finder = new UseFinder();
    if ('expression' in source) finder.value(source.expression, 'needed');
    else finder.rows([...source.given, ...source.matches], source.projection, 'needed');
    usesBySource.set(source, finder);
  }
  return usesBySource.get(source)!;
}
