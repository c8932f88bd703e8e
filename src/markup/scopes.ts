// The scope rules: what each tag reads in the scope around it, and which scope it gives to what is inside it.

import type { Model } from '../model/model.ts';
import { compileQuery, compileSort, type CompiledSortKey } from '../specification/path/compile.ts';
import { compileDescription, type Description } from '../specification/path/description.ts';
import { compileGroups, keyOrderOf } from '../specification/path/grouping.ts';
import { chainOf, factScope, resultTypes, rowScope, stringScope, valueScope } from '../specification/path/scopes.ts';
import { compileProperty } from '../specification/path/property.ts';
import type { Query, Scope } from '../specification/scope.ts';
import { FactlineError, quote } from '../text/error.ts';
import { didYouMean } from '../text/nearest-name.ts';
import { attributeOf, elementsIn, type MarkupElement, type MarkupParent } from './element.ts';
import { isStateSlot, refuseMarkup, tagRuleOf } from './tags.ts';

/**
 * The query in a tag's `spec`. There is none while a script has yet to set it. A `<fact-property>` without one shows
 * what is in scope, and a `<fact-action>` acts on that.
 */
export function compileSpec(element: MarkupElement, scope: Scope, model: Model): Query | undefined {
  const want = tagRuleOf(element)?.spec;
  const text = element.getAttribute('spec') ?? (element.localName === 'fact-property' ? '' : undefined);
  if (!want || text === undefined || (element.localName === 'fact-action' && !text.trim())) return undefined;
  const query = compileQuery(text, scope, model, want);
  const group = element.localName === 'fact-list' && attributeOf(element, 'group');
  if (element.localName === 'fact-list' && query.expression.kind === 'each') {
    refuseMarkup(
      'A list cannot show values that are worked out. List the facts, and put the last step in the row or in "group".',
    );
  }
  return group ? compileGroups(query, group, model) : query;
}

/** The fact that a `<fact-if can>` asks about. */
export function compileCan(element: MarkupElement, scope: Scope, model: Model): Description | undefined {
  const text = attributeOf(element, 'can');
  return text ? compileDescription(text, scope, model) : undefined;
}

/** The scope of a query's results, for each type that they can have. A result that is no fact has no type. */
export function rowScopes(element: MarkupElement, query: Query): Map<string | undefined, Scope> {
  const named = element.localName === 'fact-scope' && valueScope(query, attributeOf(element, 'as'));
  if (named) return new Map([[undefined, named]]);
  const types = resultTypes(query);
  return new Map(
    (types.length > 0 ? types : [undefined]).map((type) => [type, rowScope(query, type, attributeOf(element, 'as'))]),
  );
}

/** The key in a list's `order`, for rows with this scope. */
export function compileRankKey(list: MarkupElement, row: Scope, model: Model): CompiledSortKey | undefined {
  const text = attributeOf(list, 'order');
  if (!text) return undefined;
  if (compileProperty(text, row, model)?.member?.type === 'rank') return compileSort(text, row, model)[0];
  refuseMarkup('"order" takes a rank in a mutable property, as in order=".Place/rank". For any other order, use sort.');
}

/** The keys in a list's `order` and `sort`, for rows with this scope. Groups that it leaves tied are in the order of their keys. */
export function compileSortKeys(list: MarkupElement, row: Scope, model: Model): ReturnType<typeof compileSort> {
  const rank = compileRankKey(list, row, model);
  const keys = [...(rank ? [rank] : []), ...compileSort(list.getAttribute('sort') ?? '', row, model)];
  return row.groups ? [...keys, keyOrderOf(row, model)] : keys;
}

/** The scope that has `$error`: that of a list's children which are not rows, and of the error slots of other tags. */
export function errorScope(outer: Scope): Scope {
  return stringScope(outer, 'error');
}

/** Whether a child of a `<fact-scope>` is a slot that has `$error`. */
export function showsError(child: MarkupElement): boolean {
  return /^(error|denied)$/.test(child.getAttribute('slot') ?? '');
}

/** The templates that a list or a condition stamps. Those of nested ones, of state slots and of what `skips` are not. */
export function ownTemplates<E extends MarkupElement>(owner: MarkupParent<E>, skips?: (element: E) => boolean): E[] {
  const isOwn = (element: E): boolean => !isStateSlot(element) && !skips?.(element);
  const inside = elementsIn(
    owner,
    (element) => isOwn(element) && !/^(template|fact-list|fact-if|fact-property)$/.test(element.localName),
  );
  return inside.filter((element) => element.localName === 'template' && isOwn(element));
}

/** Where a `<fact-scope>` gets what it provides. `attribute` is the one that decides this. */
export type ScopeSource =
  | { readonly attribute: 'fact'; readonly description: Description; readonly scope: Scope }
  | { readonly attribute: 'spec'; readonly query: Query }
  /** A fact whose hash is in `hash`, or comes from `param` or `input`. With `by`, that text is its guid in that member. */
  | { readonly attribute: 'type'; readonly type: string; readonly by: string | undefined; readonly scope: Scope }
  /** A live string. */
  | { readonly attribute: 'param' | 'input'; readonly scope: Scope };

/** The first attribute that applies. There is none while a script has yet to give the scope its fact. */
export function sourceAttributeOf(element: MarkupElement): ScopeSource['attribute'] | undefined {
  return (['fact', 'spec', 'type', 'param', 'input'] as const).find((name) => attributeOf(element, name));
}

export function compileScopeSource(element: MarkupElement, outer: Scope, model: Model): ScopeSource | undefined {
  const attribute = sourceAttributeOf(element);
  if (!attribute) return undefined;
  if (attribute !== 'type' && attributeOf(element, 'by'))
    refuseMarkup('"by" goes with "type", as in type="Invite" by="id" param="invite".');
  const [text, as] = [attributeOf(element, attribute)!, attributeOf(element, 'as')];
  switch (attribute) {
    case 'fact': {
      const description = compileDescription(text, outer, model);
      return { attribute, description, scope: describedScope(text, description.type.name, outer, model, as) };
    }
    case 'spec':
      return { attribute, query: compileSpec(element, outer, model)! };
    case 'type':
      if (!model.isEmpty && !model.get(text)) {
        const known = model.types.map(({ name }) => name);
        throw new FactlineError('invalid-path', `The model has no type ${quote(text)}.${didYouMean(text, known)}`);
      }
      return { attribute, type: text, by: secretMemberOf(element, text, model), scope: factScope(outer, text, as) };
    default:
      return { attribute, scope: stringScope(outer, as ?? text.replace(/^#/, '')) };
  }
}

function secretMemberOf(element: MarkupElement, type: string, model: Model): string | undefined {
  const by = attributeOf(element, 'by');
  if (!by) return undefined;
  if (attributeOf(element, 'hash')) refuseMarkup('"by" takes its guid from "param" or "input". Remove "hash".');
  const guids = model.get(type)?.members.flatMap((member) => (member.type === 'guid' ? member.name : []));
  if (guids && !guids.includes(by))
    refuseMarkup(`${quote(by)} is no guid of ${type}.${didYouMean(by, guids) || ' Add "id: guid" to it.'}`);
  return by;
}

/**
 * In a row, a described fact is one of those that its description finds when read as a path. With that path as the
 * source of the scope, the elements inside need one feed for all rows.
 */
function describedScope(text: string, type: string, outer: Scope, model: Model, as: string | undefined): Scope {
  if (chainOf(outer).some(({ source }) => source)) {
    try {
      const query = compileQuery(text, outer, model, 'facts');
      if (resultTypes(query)[0] === type) return rowScope(query, type, as);
    } catch {
      // No step leads from the row to this type, so each described fact is a root of its own.
    }
  }
  return factScope(outer, type, as);
}
