// Compiles the text of attributes. Results are cached, so that all the rows of a list share them.

import type { FieldType } from '../../model/field-types.ts';
import type { Model } from '../../model/model.ts';
import type { Query, Scope } from '../scope.ts';
import type { Expression } from '../tree.ts';
import { cached } from '../cache.ts';
import { isJinaga, readJinagaQuery } from './jinaga-query.ts';
import { PathReader, scan } from './reader.ts';
import { queryOf } from './scopes.ts';
import type { ReadAs } from './selection-builder.ts';

export interface CompiledSortKey {
  readonly query: Query;
  readonly descending: boolean;
  /** The declared type of its values, which decides their order. */
  readonly valueType: FieldType | undefined;
}

function typedQuery({ scope, builder }: PathReader, expression: Expression, want: ReadAs): Query {
  const read = builder.read(expression, want);
  return { ...queryOf(scope, read), valueType: builder.valueTypeOf(read) };
}

/** Compiles a path, an expression, or a specification in Jinaga's language. Empty text means the scope's subject. */
export function compileQuery(text: string, scope: Scope, model: Model | undefined, want: ReadAs): Query {
  return cached(scope, model, want, text, () => {
    const scanner = scan(text.trim() ? text : '.');
    if (isJinaga(text)) return queryOf(scope, readJinagaQuery(text, scope));
    const reader = new PathReader(scanner, scope, model);
    const expression = reader.expression();
    reader.end();
    return typedQuery(reader, expression, want);
  });
}

/** Compiles sort keys such as `-createdAt, .Title` in the scope of a row. */
export function compileSort(text: string, scope: Scope, model: Model | undefined): readonly CompiledSortKey[] {
  return cached(scope, model, 'sort', text, () => {
    const scanner = scan(text);
    const reader = new PathReader(scanner, scope, model);
    const keys: CompiledSortKey[] = [];
    // The text of the key before, unless a comma has ended it.
    let former = '';
    while (!scanner.atEnd) {
      const { offset } = scanner;
      const sign = scanner.match(/[-+]/y) ?? '';
      const query = typedQuery(reader, reader.sortKey(), 'value');
      const key = text.slice(offset + sign.length, scanner.offset).trim();
      // "a -b" is two keys, but "a - b" and "a-b" look like a calculation.
      if (former && sign && !/^\s.\S/.test(text.slice(offset - 1))) {
        scanner.fail(`Write "(${former} ${sign} ${key})" to calculate, or "${former}, ${sign}${key}" to sort by both.`, offset);
      }
      keys.push({ query, descending: sign === '-', valueType: query.valueType });
      former = scanner.accept(',') ? '' : key;
    }
    return keys;
  });
}

/** Splits `text [[path]]` into its texts, none of them empty, and its queries. */
export function compileTemplate(text: string, scope: Scope, model: Model | undefined): readonly (string | Query)[] {
  return cached(scope, model, 'template', text, () => {
    const scanner = scan(text);
    const reader = new PathReader(scanner, scope, model);
    const opening = /\[\[(?!\[)/g;
    const parts: (string | Query)[] = [];
    let done = 0;
    for (let found; (found = opening.exec(text)); opening.lastIndex = done) {
      scanner.offset = found.index;
      scanner.expect('[[');
      parts.push(text.slice(done, found.index), typedQuery(reader, reader.expression(), 'value'));
      done = scanner.offset + 2;
      scanner.expect(']]');
    }
    return [...parts, text.slice(done)].filter(Boolean);
  });
}
