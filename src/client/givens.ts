import type { FactReference } from '../fact/record.ts';
import { toRecord } from '../fact/to-record.ts';
import { FIELD_TYPES } from '../model/field-types.ts';
import type { Secret } from '../protocol/secret.ts';
import { findsSuccessors } from '../specification/rewrite.ts';
import type { Specification } from '../specification/tree.ts';
import type { RootedQuery } from '../sync/index.ts';
import { FactlineError } from '../text/error.ts';

/** The references of a call's givens, by label. There are none while one of them is null, as it is while it loads. */
export function readGivens({ given }: Specification, values: readonly unknown[]): Map<string, FactReference> | undefined {
  if (values.length !== given.length) {
    const wanted = given.map(({ name, type }) => `${name}: ${type}`).join(', ');
    const message = `The specification takes (${wanted}), but ${values.length} given${values.length === 1 ? ' was' : 's were'} passed. Pass one fact for each.`;
    throw new FactlineError('invalid-specification', message);
  }
  if (values.some((value) => value === null || value === undefined)) return undefined;
  return new Map(
    given.map(({ name, type }, index) => {
      const reference = toRecord(values[index]);
      if (reference.type === type) return [name, reference];
      throw new FactlineError(
        'invalid-specification',
        `The given "${name}" must be a ${type}, but a ${reference.type} was passed.`,
      );
    }),
  );
}

/** The query for one fact and its ancestors. */
export function queryForFact(reference: FactReference): { source: Specification; roots: Map<string, FactReference> } {
  const given = [{ name: 'fact', type: reference.type, conditions: [] }];
  return { source: { given, matches: [], projection: { kind: 'fact', label: 'fact' } }, roots: new Map([['fact', reference]]) };
}

/** The query for the fact that a secret opens. */
export function queryForSecret(secret: Secret): RootedQuery {
  return { source: queryForFact({ type: secret.type, hash: '' }).source, roots: new Map(), secret };
}

/** Reads the `{ id }` of `client.get`. A value that is no guid opens nothing, as it may come from a mistyped link. */
export function readSecret(type: string, by: object): Secret | undefined {
  const entries = Object.entries(by);
  if (entries.length !== 1) throw new FactlineError('invalid-fact', 'Name a fact by its hash, or by one guid, as in { id }.');
  const [[member, value]] = entries;
  return FIELD_TYPES.guid.accepts(value) ? { type, member, value } : undefined;
}

/** Whether the givens may have left the share. An own write below them that was never shared is still a result. */
export function mayBeHidden({ matches }: Specification): boolean {
  return findsSuccessors(matches);
}
