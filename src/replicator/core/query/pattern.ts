// A pattern is a list of matches without their order: labels, and the joins and tests between them.
// That lets a plan start from any label.

import { PRIOR } from '../../../fact/versions.ts';
import type { Model } from '../../../model/model.ts';
import {
  notReplaced,
  selectionsIn,
  stepsDown,
  testsOf,
  testsReplacement,
  withPathsOnly,
} from '../../../specification/conditions.ts';
import type { Expression, Label, Match, PathCondition, Role } from '../../../specification/tree.ts';
import { FactlineError } from '../../../text/error.ts';
import type { StoredGraph } from '../store/graph.ts';
import { CLAIM_TYPE, type StoredFact } from '../store/stored-fact.ts';

/** Labels are told apart by identity, since blocks may use a name again. */
export type LabelsByName = ReadonlyMap<string, Label>;

/** Of some facts that hold a role, returns those whose role a step may not use in either direction. */
export type Guard = (graph: StoredGraph, holders: readonly StoredFact[]) => StoredFact[] | Promise<StoredFact[]>;

export interface JoinEnd {
  readonly label: Label;
  readonly roles: readonly (Role & { readonly guard?: Guard | undefined })[];
}

/** Holds when the facts that both ends reach through their roles have one in common. The first is the later label's. */
export type Join = readonly [JoinEnd, JoinEnd];

export interface Test {
  readonly exists: boolean;
  readonly pattern: JoinPattern;
  /** The labels outside it that it names. */
  readonly free: readonly Label[];
  /** It tests that a version is not replaced. Once it has failed, it fails for good. */
  readonly isFinal?: boolean;
  /** If there is one, this is the test, and the pattern is empty. */
  readonly filter?: Filter;
}

/** A test of values or winners on one fact, which the device's engine evaluates. */
export interface Filter {
  readonly test: Expression;
  readonly label: Label;
  /** It says which fields have the wrong type, and so read as absent. */
  readonly model: Model;
}

export interface JoinPattern {
  /** The labels that it declares, in order. */
  readonly labels: readonly Label[];
  readonly joins: readonly Join[];
  readonly tests: readonly Test[];
}

const NO_PATTERN: JoinPattern = { labels: [], joins: [], tests: [] };

/** Givens are read as matches with no paths. The scope that comes back has the new labels. Filters need the model. */
export function patternOf(
  matches: readonly Match[],
  outer: LabelsByName = new Map(),
  model?: Model,
): JoinPattern & { readonly scope: LabelsByName } {
  const scope = new Map(outer);
  const labels: Label[] = [];
  const joins: Join[] = [];
  const tests: Test[] = [];
  for (const { name, type, conditions } of matches) {
    const label = { name, type };
    labels.push(label);
    const hidden = scope.get(name);
    scope.set(name, label);
    for (const written of conditions) {
      // A step onto a mutable property means all its candidates.
      const condition = written.kind === 'current' ? notReplaced(label, written.owner, `${name} next`) : written;
      if (condition.kind === 'path') {
        joins.push([
          { label, roles: condition.left },
          { label: (condition.label === name && hidden) || scope.get(condition.label)!, roles: condition.right },
        ]);
      } else if (condition.kind === 'existential') {
        const isFinal = testsReplacement(condition, name);
        const claims = isFinal ? [[{ ...condition.matches[0], type: CLAIM_TYPE }]] : [];
        for (const inner of [condition.matches, ...claims]) {
          const pattern = patternOf(inner, scope, model);
          tests.push({ exists: condition.exists, pattern, free: freeLabels(pattern), isFinal });
        }
      } else if (model) {
        tests.push({ exists: true, pattern: NO_PATTERN, free: [label], filter: { test: condition.test, label, model } });
      } else {
        throw new FactlineError('invalid-specification', `A replicator cannot evaluate a ${condition.kind} condition.`);
      }
    }
  }
  return { labels, joins, tests, scope };
}

export function freeLabels({ labels, joins, tests }: JoinPattern): Label[] {
  const named = new Set([...joins.map(([, earlier]) => earlier.label), ...tests.flatMap(({ free }) => free)]);
  return [...named].filter((label) => !labels.includes(label));
}

/**
 * The leaves are the labels that are neither an ancestor of another label nor the same as an earlier one. A tuple is
 * in view when its leaves are, because an ancestor is in view whenever its descendant is. That is not so for an earlier version.
 */
export function leavesOf({ labels, joins }: JoinPattern): Label[] {
  const firm = joins.filter((join) => !join.some(({ roles }) => roles.some(({ name }) => name === PRIOR)));
  const implied = new Set(firm.map((join) => join.find(({ roles }) => roles.length === 0)?.label));
  return labels.filter((label) => !implied.has(label));
}

export function withoutTests(pattern: JoinPattern): JoinPattern {
  return { labels: pattern.labels, joins: pattern.joins, tests: [] };
}

/** One way in which a fact that comes or goes can change a tuple: it is the fact of `seed` in a row of `pattern`. */
export interface Influence {
  /** It has no tests, and its labels begin with those of the tuple. */
  readonly pattern: JoinPattern;
  readonly seed: Label;
}

/** The ways in which a fact changes a tuple by being one of its facts. */
export function memberInfluences(pattern: JoinPattern): Influence[] {
  const bare = withoutTests(pattern);
  return leavesOf(pattern).map((seed) => ({ pattern: bare, seed }));
}

/** The ways in which a fact changes a tuple by being evidence in one of its tests, at any depth. */
export function evidenceInfluences(outer: JoinPattern): Influence[] {
  return outer.tests.flatMap(({ pattern: inner, filter }) => {
    if (filter) {
      return stepsReadBy(filter.test).map((steps) => {
        const { labels, joins } = patternOf(steps, new Map([[filter.label.name, filter.label]]));
        return {
          pattern: { labels: [...outer.labels, ...labels], joins: [...outer.joins, ...joins], tests: [] },
          seed: labels.at(-1)!,
        };
      });
    }
    const joined = { labels: [...outer.labels, ...inner.labels], joins: [...outer.joins, ...inner.joins], tests: inner.tests };
    return [...memberInfluences(joined).filter(({ seed }) => inner.labels.includes(seed)), ...evidenceInfluences(joined)];
  });
}

/** For each kind of fact whose arrival can change an expression, the steps that lead to it. */
function stepsReadBy(test: Expression, before: readonly Match[] = []): Match[][] {
  return selectionsIn(test).flatMap(({ matches }) =>
    matches.flatMap((match, index) => {
      const steps = [...before, ...matches.slice(0, index + 1).map(withPathsOnly)];
      const found = stepsDown(match) ? [steps] : [];
      for (const condition of match.conditions) {
        if (condition.kind !== 'current') continue;
        // Any version of the same owner can replace this one, or win over it. A step from the owner finds them already.
        const [replaces, sameOwner] = notReplaced(match, condition.owner, '').matches[0].conditions;
        const isFromOwner = (match.conditions[0] as PathCondition).left[0]?.name === condition.owner.name;
        if (!isFromOwner) found.push([...steps, { name: '', type: match.type, conditions: [sameOwner] }]);
        found.push([...steps, { name: '', type: CLAIM_TYPE, conditions: [replaces] }]);
      }
      return [...found, ...testsOf(match).flatMap((inner) => stepsReadBy(inner, steps))];
    }),
  );
}
