// Makes scopes and looks things up in them. A scope at depth 3 binds `s3`, and the steps that lead to it `s3_…`.

import { USER_TYPE } from '../../model/fact-type.ts';
import { FactlineError } from '../../text/error.ts';
import { ME, type Query, type Scope } from '../scope.ts';
import type { Expression, Label, Selection } from '../tree.ts';
import { cached } from '../cache.ts';
import { namesIn } from '../names.ts';

/** The scope outside every element. Only `$me` can be named in it. */
export const PAGE_SCOPE: Scope = { labels: [] };

export const ME_LABEL: Label = { name: ME, type: USER_TYPE };

/** A scope and those around it, from the nearest outwards. */
export function chainOf(scope: Scope | undefined): Scope[] {
  return scope ? [scope, ...chainOf(scope.parent)] : [];
}

/** Every fact that can be named in a scope, from the nearest outwards. */
export function labelsIn(scope: Scope): Label[] {
  return [...chainOf(scope).flatMap(({ labels }) => labels), ME_LABEL];
}

/** The name of what a scope directly inside this one binds. */
export function innerName(scope: Scope): string {
  return `s${chainOf(scope).length}`;
}

/** The facts that scopes stand for, from the nearest outwards; a row's subject comes before its other labels. */
export function factsIn(scope: Scope): readonly Label[] {
  return cached(scope, undefined, 'facts in scope', '', () => {
    const labels = labelsIn(scope);
    return chainOf(scope).flatMap(({ subject, labels: own, bindsSets }) => [
      ...labels.filter(({ name }) => subject && 'label' in subject && subject.label === name),
      ...(bindsSets ? [] : own),
    ]);
  });
}

export function nearestFact(scope: Scope, type?: string): Label | undefined {
  return factsIn(scope).find((label) => !type || label.type === type);
}

function inside(parent: Scope, as: string | null | undefined, parts: Omit<Scope, 'parent' | 'name'>): Scope {
  const name = as?.trim().replace(/^\$/, '') || undefined;
  if (name === ME) throw new FactlineError('invalid-markup', '$me is always the current user. Choose another name.');
  return { parent, name, ...parts };
}

/** The scope of a fact that is supplied directly, not found by a query. Bind the fact to `labels[0].name`. */
export function factScope(parent: Scope, type: string, as?: string | null): Scope {
  return cached(parent, undefined, 'fact', `${type} ${as ?? ''}`, () => {
    const name = innerName(parent);
    return inside(parent, as, { labels: [{ name, type }], subject: { kind: 'fact', label: name } });
  });
}

/** The scope of a live string. Bind it to `variable`. */
export function stringScope(parent: Scope, as: string): Scope {
  return cached(parent, undefined, 'string', as, () => inside(parent, as, { labels: [], variable: innerName(parent) }));
}

/** The scope that gives a name to the value of a query, if that is worked out and not found along a path. Bind it to `variable`. */
export function valueScope(query: Query, as: string | undefined): Scope | undefined {
  if (!as || selectionsOf(query.expression).length > 0) return undefined;
  return cached(query, undefined, 'value', as, () =>
    inside(query.scope, as, { labels: [], variable: innerName(query.scope), named: query }),
  );
}

/** The selections that an expression's items can come from. */
export function selectionsOf(expression: Expression): Selection[] {
  if (expression.kind === 'union') return expression.parts.flatMap(selectionsOf);
  if (expression.kind === 'choice') return [expression.then, expression.otherwise].flatMap(selectionsOf);
  return expression.kind === 'selection' ? [expression] : [];
}

/** The type of the facts that a selection's items are, or are read from. */
export function typeOfItems({ matches, projection }: Selection, outer: readonly Label[]): string | undefined {
  return 'label' in projection ? [...matches, ...outer].find(({ name }) => name === projection.label)?.type : undefined;
}

/** The types that the facts of a query's items can have. */
export function resultTypes({ expression, given }: Query): string[] {
  return [...new Set(selectionsOf(expression).flatMap((selection) => typeOfItems(selection, given) ?? []))];
}

/** The scope of those items of a query whose fact has this type. `Query.rowLabel` says what to bind. */
export function rowScope(query: Query, factType: string | undefined, as?: string | null): Scope {
  const { scope, expression, given, rowLabel, groupScope } = query;
  const type = rowLabel && factType;
  return cached(query, undefined, 'row', `${type} ${as ?? ''}`, () => {
    if (groupScope) return inside(groupScope.parent!, as, groupScope);
    if (!rowLabel) {
      const { matches, projection } = expression as Selection;
      const labels = matches.map(({ name, type }) => ({ name, type }));
      return inside(scope, as, { labels, subject: projection, source: query });
    }
    const projection = selectionsOf(expression).find((part) => typeOfItems(part, given) === type)?.projection;
    if (!type || !projection || projection.kind === 'object') return inside(scope, as, { labels: [], source: query });
    const subject = { ...projection, label: rowLabel };
    return inside(scope, as, { labels: [{ name: rowLabel, type }], subject, source: query });
  });
}

export function queryOf(scope: Scope, expression: Expression): Query {
  const names = namesIn(expression);
  const hasOwnRows = expression.kind === 'selection' && !expression.distinct;
  return {
    scope,
    expression,
    given: labelsIn(scope).filter(({ name }) => names.has(name)),
    variables: chainOf(scope).flatMap(({ variable }) => (variable && names.has(variable) ? [variable] : [])),
    rowLabel: hasOwnRows ? undefined : innerName(scope),
  };
}
