import type { FactReference } from '../fact/record.ts';
import { toRecord } from '../fact/to-record.ts';
import { findsSuccessors } from '../specification/rewrite.ts';
import type { Specification } from '../specification/tree.ts';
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

/** Whether the givens may have left the share. An own write below them that was never shared is still a result. */
export function mayBeHidden({ matches }: Specification): boolean {
  return findsSuccessors(matches);
}
