// Compiles a list's `group`, and makes the scope that has `$key` and `$rows`.

import { commonType } from '../../model/field-types.ts';
import type { Model } from '../../model/model.ts';
import { cached } from '../cache.ts';
import { selectionsIn } from '../conditions.ts';
import { renamed } from '../names.ts';
import type { Query, Scope } from '../scope.ts';
import type { Expression, ForEach, Groups, Selection } from '../tree.ts';
import { compileSort, type CompiledSortKey } from './compile.ts';
import { PathReader, refuse, scan } from './reader.ts';
import { innerName, queryOf, resultTypes, rowScope, typeOfItems } from './scopes.ts';

function partsOf(expression: Expression): Expression[] {
  return expression.kind === 'union' ? expression.parts.flatMap(partsOf) : [expression];
}

function isFacts(expression: Expression): expression is Selection & { projection: { label: string } } {
  return expression.kind === 'selection' && expression.projection.kind === 'fact' && expression.distinct;
}

function readKey(text: string, row: Scope, model: Model | undefined) {
  const reader = new PathReader(scan(text), row, model);
  const { builder } = reader;
  const expression = builder.read(reader.expression(), 'value');
  reader.end();
  const gives = /^(comparison|not|and|or)$/.test(expression.kind) ? 'bool' : builder.valueTypeOf(expression);
  const branchesOf = (part: Expression): Expression[] =>
    part.kind === 'choice'
      ? [part.then, part.otherwise].flatMap(branchesOf)
      : part.kind === 'union'
        ? part.parts.flatMap(branchesOf)
        : [part];
  const branches = branchesOf(expression);
  return { expression, branches, gives, types: branches.map((part) => builder.typeOf(part)) };
}

/**
 * The query for the groups of a list's facts. In the scope of a group, each label stands for a set of facts. To the
 * replicator it is a row of the list like any other, so the tags in all groups share their feeds.
 */
export function compileGroups(list: Query, text: string, model: Model | undefined): Query {
  return cached(list, model, 'groups', text, () => {
    const selections = partsOf(list.expression);
    if (!selections.every(isFacts)) refuse('"group" needs a path to facts in "spec", as in spec="Expense" group="month(on)".');
    const keys = selections.map((selection) => {
      const key = readKey(text, rowScope(list, typeOfItems(selection, list.given)), model);
      const { matches, projection } = selection;
      const forEach = (value: Expression): ForEach => ({
        kind: 'each',
        matches,
        label: projection.label,
        value: renamed(value, (name) => (name === list.rowLabel ? projection.label : name)),
      });
      return { ...key, part: forEach(key.expression), paths: key.branches.map((branch) => selectionsIn(forEach(branch))[1]) };
    });
    const [type, ...others] = new Set(keys.flatMap(({ types }) => types));
    if (others.length > 0) refuse('"group" must give either values, or facts of one type.');

    let scope = list.scope;
    const rows = resultTypes(list).map((rowType) => {
      const label = { name: innerName(scope), type: rowType };
      scope = { parent: scope, labels: [label], bindsSets: true, source: { ...list, rowLabel: label.name } };
      return label;
    });
    const name = innerName(scope);
    const gives = commonType(keys.map((key) => key.gives));
    const key = { name, ...(type ? { type } : gives && { gives }) };
    const groups: Groups = { kind: 'groups', parts: keys.map(({ part }) => part), rows, key };
    const toKeys = type && queryOf(list.scope, { kind: 'union', parts: keys.flatMap(({ paths }) => paths) });
    const bound = toKeys ? { labels: [{ name, type }], source: { ...toKeys, rowLabel: name } } : { labels: [], variable: name };
    return {
      ...queryOf(list.scope, groups),
      rowLabel: undefined,
      groupScope: { parent: scope, ...bound, bindsSets: true, groups },
    };
  });
}

/** Orders groups by their keys. It names the key afresh, since a scope of the page may have taken the name `$key`. */
export function keyOrderOf(group: Scope, model: Model | undefined): CompiledSortKey {
  return cached(group, model, 'key order', '', () => compileSort('$key', { ...group, name: 'key' }, model)[0]);
}
