import type { Projection } from '../tree.ts';
import { declarationOf, pickedName, pickMember, type Picker } from './members.ts';
import {
  checked,
  ownerRoleOf,
  type Composable,
  type FieldOf,
  type ObjectShape,
  type Path,
  type RowOfShape,
  type RowShape,
  type ShapePart,
  type Steps,
  type Stored,
} from './steps.ts';

/** An absent field is `undefined` in results, even where a class allows null. */
type FieldValue<Value> = Stored<Value extends null ? undefined : Value>;

/** What `property` can take from the fact at the end of its path. */
type ChoiceFrom<Target> = FieldOf<Target> | ((fact: Target) => unknown) | ObjectShape<Target>;

type Chosen<Target, Choice> = Choice extends keyof Target
  ? Stored<Target[Choice]>
  : Choice extends (fact: never) => infer Value
    ? Stored<Value>
    : RowOfShape<Choice>;

/** Tells parts from the functions that pick a member. */
const parts = new WeakSet<object>();

function part<T, Value>(project: (subject: Steps<T>) => Projection): ShapePart<T, Value> {
  const made = (subject: Steps<T>) => ({ matches: [], projection: project(subject) });
  parts.add(made);
  return made;
}

/** A field of the fact: `field('body')` or `field((tweet) => tweet.body)`. */
export function field<T, Name extends FieldOf<T>>(name: Name): ShapePart<T, FieldValue<T[Name & keyof T]>>;
export function field<T, Value>(pick: (fact: T) => Value): ShapePart<T, FieldValue<Value>>;
export function field(picker: Picker): ShapePart<unknown, unknown> {
  if (typeof picker === 'function' && !pickedName(picker)) return itself();
  return part(({ type, label }) => ({ kind: 'field', label, field: pickMember(type, picker, 'field').name }));
}

/** The fact itself. */
export function itself<T>(): ShapePart<T, Stored<T>> {
  return part(({ projection }) => projection);
}

/** The fact's hash. */
export function hash<T>(): ShapePart<T, string> {
  return part(({ label }) => ({ kind: 'hash', label }));
}

/**
 * One value from the end of a path, or `fallback` while there is none. Of a mutable property it takes the winner.
 * With a replicator, an observer gives `undefined` until it knows whether there is one.
 * The value is the field `value`, unless another field, `(fact) => fact`, or an object of parts is given.
 */
export function property<T, Target extends { readonly value?: unknown }, Fallback>(
  path: Path<T, Target>,
  fallback: Fallback,
): ShapePart<T, NonNullable<Stored<Target['value']>> | Fallback | undefined>;
export function property<T, Target, Choice extends ChoiceFrom<Target>, Fallback>(
  path: Path<T, Target>,
  choice: Choice,
  fallback: Fallback,
): ShapePart<T, NonNullable<Chosen<Target, Choice>> | Fallback | undefined>;
export function property(path: Path<unknown, unknown>, ...rest: unknown[]): ShapePart<unknown, unknown> {
  const [choice, fallback] = rest.length > 1 ? rest : ['value', rest[0]];
  const isShape = typeof choice === 'object' || parts.has(choice as object);
  const shape = isShape ? (choice as RowShape<unknown>) : field(choice as string);
  return part((subject) => {
    const { matches, projection } = currentOf(checked(path(subject))).select(shape);
    return { kind: 'single', matches, projection, fallback };
  });
}

/** A list for each row: the facts at the end of a path, or a shape of each. */
export function collection<T, Row>(rows: ShapePart<T, Row>): ShapePart<T, Row[]>;
export function collection<T, Target, Row>(
  path: Path<T, Target>,
  shape: ShapePart<Target, Row> | Composable<Target, Row>,
): ShapePart<T, Row[]>;
export function collection<T, Target, S extends ObjectShape<Target>>(
  path: Path<T, Target>,
  shape: S,
): ShapePart<T, RowOfShape<S>[]>;
export function collection(path: ShapePart<unknown, unknown>, shape?: RowShape<unknown>): ShapePart<unknown, unknown> {
  return part((subject) => {
    const shaped = (from: Steps<unknown>) => checked(path(from) as Steps<unknown>).select(shape!);
    const { matches, projection } = subject.select(shape ? shaped : path);
    return { kind: 'collection', matches, projection };
  });
}

/**
 * A class does not say whether it is a mutable property. Taking its candidates is right either way, since `property` then
 * picks the lowest hash.
 */
function currentOf(steps: Steps<unknown>): Steps<unknown> {
  const last = steps.matches.at(-1);
  if (!last || !ownerRoleOf(steps) || last.conditions.some(({ kind }) => kind === 'current')) return steps;
  return declarationOf(steps.type) ? steps.current() : steps.candidates();
}
