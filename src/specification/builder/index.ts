// The typed builders: specifications written as calls, with the types of their rows known to the compiler.

import type { FactOf, NamedType } from '../../model/typed.ts';
import { FactlineError } from '../../text/error.ts';
import type { BuiltSpecification } from '../to-specification.ts';
import { MOST_LABELS } from '../parse.ts';
import { refuse, typeNameOf } from './members.ts';
import { Steps, type BuiltRows, type Composable, type ObjectShape, type RowOfShape, type RowShape } from './steps.ts';

export { collection, field, hash, itself, property } from './parts.ts';
export type { Path, Steps, Stored } from './steps.ts';

type FactsOf<Types extends readonly NamedType[]> = { -readonly [Index in keyof Types]: FactOf<Types[Index]> };
type StepsFrom<Types extends readonly NamedType[]> = { -readonly [Index in keyof Types]: Steps<FactOf<Types[Index]>> };

/** A specification with one given. It can also be the shape of another's rows. */
export interface SpecificationFor<Given, Row> extends BuiltSpecification<[Given], Row>, Composable<Given, Row> {}

/**
 * One row that describes the given, as in `specificationFor(Tweet, { body: field('body') })`, or the rows that steps
 * reach from it, as in `specificationFor(Site, (site) => site.successors(Post).select({ … }))`.
 */
export function specificationFor<Type extends NamedType, S extends RowShape<FactOf<Type>>>(
  type: Type,
  shape: S,
): SpecificationFor<FactOf<Type>, RowOfShape<S>>;
/** Rows that steps reach from several givens: `specificationFor([Site, User], (site, user) => …)`. */
export function specificationFor<const Types extends readonly NamedType[], Row>(
  types: Types,
  rows: (...givens: StepsFrom<Types>) => BuiltRows<Row>,
): BuiltSpecification<FactsOf<Types>, Row>;
export function specificationFor(
  types: NamedType | readonly NamedType[],
  shape: object,
): BuiltSpecification & { readonly rowsFor: unknown } {
  const body = shape as ObjectShape<unknown> | ((...givens: Steps<unknown>[]) => BuiltRows<unknown>);
  let labels = 0;
  const newLabel = () => {
    if (++labels <= MOST_LABELS) return `f${labels}`;
    throw new FactlineError('limit-exceeded', `This specification has more than ${MOST_LABELS} labels. Split it up.`);
  };
  const givens = [types].flat().map((type) => new Steps<unknown>(type, newLabel));
  const given = givens.map(({ label, type }) => ({ name: label, type: typeNameOf(type), conditions: [] }));
  if (given.length === 0) refuse('A specification needs at least one given.');
  const rowsFor = (...subjects: Steps<unknown>[]) => {
    const [wanted, found] = [givens, subjects].map((list) => list.map(({ type }) => type.Type).join(' and '));
    if (wanted !== found) refuse(`This specification is for ${wanted}, but the steps end at ${found}.`);
    return subjects[0].select(typeof body === 'function' ? () => body(...subjects) : body);
  };
  const { matches, projection } = rowsFor(...givens);
  return { tree: { given, matches, projection }, rowsFor };
}
