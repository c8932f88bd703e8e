// Goes through markup with no data, and gives each element the scope that it will have in a live page.

import type { Model } from '../model/model.ts';
import { compares } from '../specification/conditions.ts';
import { compileQuery } from '../specification/path/compile.ts';
import type { Description } from '../specification/path/description.ts';
import { PAGE_SCOPE } from '../specification/path/scopes.ts';
import type { Query, Scope } from '../specification/scope.ts';
import { boundNames, compileBinding } from './bindings.ts';
import { attributeOf, childrenOf, idIn, unmasked, type MarkupElement, type MarkupParent } from './element.ts';
import {
  compileRankKey,
  compileScopeSource,
  compileSortKeys,
  compileSpec,
  errorScope,
  ownTemplates,
  rowScopes,
  showsError,
  sourceAttributeOf,
} from './scopes.ts';
import { refuseMarkup } from './tags.ts';

/** Templates that name each other multiply. One that stamps itself, as for a tree, stops at its first repeat. */
const MOST_STAMPS = 5000;

/** What is around an element. */
export interface Surroundings {
  readonly scope: Scope;
  /** The queries of the lists, scopes and conditions around it. */
  readonly queries: readonly Query[];
  /** The facts that the scopes around it describe. */
  readonly described: readonly Description[];
  /** The templates that it is stamped from. */
  readonly templates: readonly MarkupElement[];
  /** Whether its state slots would be those of a form or an action, which may stand at any depth. */
  readonly isInWriter: boolean;
}

export interface MarkupVisitor<E extends MarkupElement> {
  /** Called for an element, once for each scope that it can have. With `false`, the walk passes over its inside. */
  enter?(element: E, around: Surroundings): boolean;
  /** Called with the queries that an attribute needs in order to show something. */
  read?(queries: readonly Query[], element: E, attribute: string, around: Surroundings): void;
  /** Called when an attribute cannot be compiled, or `read` throws. The walk goes on without what depends on it. */
  mistake?(error: unknown, element: E, attribute: string): void;
  /** Finds the template that a list names. Without this, the walk passes over such rows. */
  templateById?(id: string): E;
  /** The content of a template, where that is kept apart from it. */
  contentOf?(template: E): MarkupParent<E> | undefined;
}

class Walker<E extends MarkupElement> {
  readonly #model: Model;
  readonly #visitor: MarkupVisitor<E>;
  /** A stack in place of recursion, since a page may nest to any depth. */
  readonly #waiting: [E, Surroundings][] = [];
  #stamps = 0;

  constructor(model: Model, visitor: MarkupVisitor<E>) {
    this.#model = model;
    this.#visitor = visitor;
  }

  walk(parent: MarkupParent<E>, scope: Scope): void {
    this.#enter(parent, { scope, queries: [], described: [], templates: [], isInWriter: false });
    for (let next; (next = this.#waiting.pop());) this.#visit(...next);
    if (this.#stamps > MOST_STAMPS) {
      refuseMarkup(`This page nests templates in more than ${MOST_STAMPS} ways, too many to check. Split it.`);
    }
  }

  #enter(parent: MarkupParent, around: Surroundings): void {
    for (const element of childrenOf(parent).reverse()) this.#waiting.push([element as E, around]);
  }

  #enterScope(parent: E, around: Surroundings): void {
    for (const element of childrenOf(parent).reverse()) {
      this.#waiting.push([element as E, showsError(element) ? { ...around, scope: errorScope(around.scope) } : around]);
    }
  }

  #visit(element: E, outer: Surroundings): void {
    const isErrorSlot = outer.isInWriter && attributeOf(element, 'slot') === 'error';
    const around = isErrorSlot ? { ...outer, scope: errorScope(outer.scope) } : outer;
    if (this.#visitor.enter?.(element, around) === false) return;
    for (const name of boundNames(element)) {
      this.#read(element, name, around, () =>
        compileBinding(element, name, around.scope, this.#model).filter((part) => typeof part !== 'string'),
      );
    }
    switch (element.localName) {
      case 'template':
        return;
      case 'fact-client':
        return this.#enter(element, { ...around, scope: PAGE_SCOPE, described: [] });
      case 'fact-scope':
        return this.#scope(element, { ...around, isInWriter: false }).forEach((inner) => this.#enterScope(element, inner));
      case 'fact-list':
        return this.#list(element, { ...around, isInWriter: false });
      case 'fact-form':
      case 'fact-action':
        return this.#enter(element, { ...around, isInWriter: true });
      case 'fact-if':
        this.#stamp(this.#ownTemplates(element), dependingOn(this.#spec(element, around), around));
        break;
      case 'fact-property':
        this.#spec(element, around);
    }
    this.#enter(element, around);
  }

  #scope(element: E, around: Surroundings): Surroundings[] {
    const attribute = sourceAttributeOf(element);
    if (attribute === 'spec') return this.#rows(element, around);
    const source = attribute && this.#try(element, attribute, () => compileScopeSource(element, around.scope, this.#model));
    if (!source || source.attribute === 'spec') return [];
    if (source.attribute !== 'fact') return [{ ...around, scope: source.scope }];
    const { description, scope } = source;
    const queries = this.#read(element, 'fact', around, () => description.queries);
    return [{ ...dependingOn(queries, around), scope, described: [...around.described, description] }];
  }

  #list(list: E, around: Surroundings): void {
    for (const row of this.#rows(list, around)) {
      const ranks = this.#read(list, 'order', row, () => [compileRankKey(list, row.scope, this.#model)?.query ?? []].flat());
      // A mistake in `order` would show again among the keys.
      if (ranks.length > 0 || !attributeOf(list, 'order')) {
        this.#read(list, 'sort', row, () =>
          compileSortKeys(list, row.scope, this.#model)
            .slice(ranks.length)
            .map(({ query }) => query),
        );
      }
      if (attributeOf(list, 'item')) continue;
      const id = idIn(list, 'template');
      const template = id ? this.#try(list, 'template', () => this.#visitor.templateById?.(id)) : this.#ownTemplates(list)[0];
      if (template) this.#stamp([template], row);
    }
    this.#enter(list, { ...around, scope: errorScope(around.scope) });
  }

  #rows(element: E, around: Surroundings): Surroundings[] {
    return this.#spec(element, around).flatMap((query) => {
      const scopes = this.#try(element, 'as', () => [...rowScopes(element, query).values()]) ?? [];
      return scopes.map((scope) => ({ ...dependingOn([query], around), scope }));
    });
  }

  #spec(element: E, around: Surroundings): readonly Query[] {
    // A list whose `spec` compiles can only fail in its `group`.
    const isGrouped = element.localName === 'fact-list' && attributeOf(element, 'group') && attributeOf(element, 'spec');
    if (isGrouped) {
      const list = this.#try(element, 'spec', () =>
        compileQuery(element.getAttribute('spec')!, around.scope, this.#model, 'facts'),
      );
      if (!list || !this.#try(element, 'group', () => compileSpec(element, around.scope, this.#model))) return [];
    }
    return this.#read(element, 'spec', around, () => {
      const query = compileSpec(element, around.scope, this.#model);
      return query ? [query] : [];
    });
  }

  #ownTemplates(element: E): E[] {
    return ownTemplates(element) as E[];
  }

  #stamp(templates: readonly E[], around: Surroundings): void {
    for (const template of templates.toReversed()) {
      if (around.templates.includes(template) || ++this.#stamps > MOST_STAMPS) continue;
      this.#enter(this.#visitor.contentOf?.(template) ?? template, { ...around, templates: [...around.templates, template] });
    }
  }

  #read(element: E, attribute: string, around: Surroundings, compile: () => readonly Query[]): readonly Query[] {
    const read = (): readonly Query[] => {
      const queries = compile();
      this.#visitor.read?.(queries, element, attribute, around);
      return queries;
    };
    return this.#try(element, attribute, read) ?? [];
  }

  #try<T>(element: E, attribute: string, compile: () => T): T | undefined {
    try {
      return compile();
    } catch (error) {
      this.#visitor.mistake?.(error, element, attribute);
      return undefined;
    }
  }
}

function dependingOn(queries: readonly Query[], around: Surroundings): Surroundings {
  return { ...around, queries: [...around.queries, ...queries] };
}

/** Visits the elements inside `parent`, which has this scope, in document order. */
export function walkMarkup<E extends MarkupElement>(
  parent: MarkupParent<E>,
  scope: Scope,
  model: Model,
  visitor: MarkupVisitor<E>,
): void {
  new Walker(model, visitor).walk(parent, scope);
}

export interface RowQuery {
  readonly query: Query;
  /** Whether only its truth matters. */
  readonly isTest: boolean;
  /** The lists inside the row that it belongs to. */
  readonly innerLists: readonly { readonly mayHaveWindow: boolean }[];
}

/**
 * The queries that every row of a list is sure to read, so that they can load together with the list. A mistake is
 * passed over here, because its element reports it once a row has it.
 */
export function queriesOfRows<E extends MarkupElement>(
  content: MarkupParent<E>,
  row: Scope,
  model: Model,
  contentOf?: MarkupVisitor<E>['contentOf'],
): RowQuery[] {
  const found: RowQuery[] = [];
  const lists = new Map<Query, RowQuery['innerLists'][number]>();
  const conditional = new Set<MarkupElement>();
  walkMarkup(content, row, model, {
    enter(element, { scope, templates }) {
      if (element.localName === 'fact-if') for (const template of ownTemplates(element)) conditional.add(template);
      // These have a fact, a client or a `live` of their own, which the list cannot stand in for.
      const isApart = /^fact-(scope|client)$/.test(element.localName) || unmasked(element).getAttribute('live') !== null;
      // A scope with `$error` belongs to a slot, which is no part of what a row is sure to show.
      return !isApart && !(scope !== row && scope.variable) && !templates.some((template) => conditional.has(template));
    },
    read(queries, element, attribute, around) {
      const tag = attribute === 'spec' && element.localName;
      for (const query of queries) {
        const hasLimit = ['limit', 'more'].some((name) => attributeOf(element, name));
        if (tag === 'fact-list') lists.set(query, { mayHaveWindow: hasLimit || compares(query.expression) });
        found.push({
          query,
          isTest: tag === 'fact-if',
          innerLists: [...around.queries, query].flatMap((each) => lists.get(each) ?? []),
        });
      }
    },
    contentOf: (template) => contentOf?.(template),
  });
  return found;
}
