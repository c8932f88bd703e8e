import { ownerOf } from '../../model/fact-type.ts';
import type { FactOf, NamedType } from '../../model/typed.ts';
import { joinsTo } from '../parse.ts';
import type { Condition, Match, PathCondition, Projection, Role } from '../tree.ts';
import { checkName, declarationOf, pickMember, refuse, roleBetween, typeNameOf, type Picker } from './members.ts';

/** A fact as results hold it: plain data, with dates as ISO text. */
export type Stored<T> = T extends Date
  ? string
  : T extends readonly (infer Item)[]
    ? readonly Stored<Item>[]
    : T extends object
      ? { readonly [Key in keyof T as T[Key] extends (...values: never[]) => unknown ? never : Key]: Stored<T[Key]> }
      : T;

type Scalar = string | number | boolean | Date | null | undefined;

/** The one fact, or each of the facts, that a role holds. */
type Held<Value> = NonNullable<Value> extends readonly (infer Item)[] ? Item : NonNullable<Value>;

type Matching<T, Key extends keyof T, Wanted> = unknown extends T[Key] ? Key : Wanted extends Held<T[Key]> ? Key : never;

/** While the compiler has not yet inferred `T`, any name must pass. */
export type FieldOf<T> = unknown extends T
  ? string
  : string & { [Key in keyof T]-?: unknown extends T[Key] ? Key : T[Key] extends Scalar ? Key : never }[keyof T];

type RoleOf<T> = string & { [Key in keyof T]-?: T[Key] extends Scalar ? never : Key }[keyof T];

/** A role of `T` that can hold a `Predecessor`, by name or as a function that picks it. */
type RoleHolding<T, Predecessor> =
  (string & { [Key in keyof T]-?: Matching<T, Key, Predecessor> }[keyof T]) | ((fact: T) => object | null | undefined);

/** A way from a fact to others. Plain functions of this type are how steps are named and reused. */
export type Path<From, To> = (from: Steps<From>) => Steps<To>;

/** The facts of type `T` that a chain of steps reaches. Each method gives a new chain, and leaves this one as it is. */
export class Steps<T> implements BuiltRows<Stored<T>> {
  declare readonly phantom?: { readonly row: Stored<T>; readonly fact: T };
  readonly type: NamedType;
  /** The label of the fact in hand: that of the last match, if there is one. */
  readonly label: string;
  readonly matches: readonly Match[];
  readonly #newLabel: () => string;

  constructor(type: NamedType, newLabel: () => string, label = newLabel(), matches: readonly Match[] = []) {
    this.type = type;
    this.label = label;
    this.matches = matches;
    this.#newLabel = newLabel;
  }

  get projection(): Projection {
    return { kind: 'fact', label: this.label };
  }

  /** The facts of `type` that name this one. The role may be left out if `type` declares only one that fits. */
  successors<Type extends NamedType>(type: Type, role?: RoleHolding<FactOf<Type>, T>): Steps<FactOf<Type>> {
    typeNameOf(type);
    return this.#step(type, [{ name: roleBetween(type, this.type, role), type: this.type.Type }], []);
  }

  /** The fact, or facts, in a role. `type` is needed where no declaration tells it, as with a class. */
  predecessor<Name extends RoleOf<T>>(role: Name, type?: NamedType): Steps<Held<T[Name]>>;
  predecessor<Value extends object | null | undefined>(role: (fact: T) => Value, type?: NamedType): Steps<Held<Value>>;
  predecessor(role: Picker, type?: NamedType): unknown {
    const { name, member } = pickMember(this.type, role, 'predecessor');
    const declared = this.type.predecessorTypes?.get(name) ?? (member && { Type: member.type });
    const held = type ?? declared ?? refuse(`Give the type of "${name}" too, as in predecessor('sender', User).`);
    return this.#step(held, [], [{ type: typeNameOf(held), name: roleBetween(this.type, held, name) }]);
  }

  /** Keeps the facts from which the path leads somewhere. */
  exists<Other>(path: Path<T, Other>): Steps<T> {
    return this.#existential(true, path);
  }

  /** Keeps the facts from which the path leads nowhere. */
  notExists<Other>(path: Path<T, Other>): Steps<T> {
    return this.#existential(false, path);
  }

  /** Keeps the facts whose role holds `other`: a given, or a fact that other steps reach. */
  join<Other>(role: RoleHolding<T, Other>, other: Steps<Other>): Steps<T> {
    const roles = [{ name: roleBetween(this.type, other.type, role), type: other.type.Type }];
    const toOther = (left: Role[]): PathCondition => ({ kind: 'path', left, label: other.label, right: [] });
    const unbound = other.matches.filter((match) => !this.matches.some(({ name }) => name === match.name));
    if (unbound.length === 0 && other.label !== this.label) return this.#where(() => toOther(roles));
    return this.#where((own) => {
      const held = own.#step(other.type, [], roles).#where(() => toOther([]));
      return { kind: 'existential', exists: true, matches: [...unbound, ...held.matches] };
    });
  }

  /** Of the versions of a mutable property, keeps the winner. */
  current(): Steps<T> {
    return this.#versions(true);
  }

  /** Of the versions of a mutable property, keeps those that no other replaces. */
  candidates(): Steps<T> {
    return this.#versions(false);
  }

  /** Takes further steps from each fact. Joins and parts inside the function can still use that fact. */
  flatMap<Next>(path: Path<T, Next>): Steps<Next>;
  flatMap<Row>(rows: (each: Steps<T>) => BuiltRows<Row>): BuiltRows<Row>;
  flatMap(next: (each: Steps<T>) => BuiltRows<unknown>): BuiltRows<unknown> {
    const rows = next(this.#bound());
    const matches = [...this.matches, ...checked(rows).matches];
    return rows instanceof Steps ? new Steps(rows.type, this.#newLabel, rows.label, matches) : { ...rows, matches };
  }

  /** Says what to give for each fact. Without it, the rows are the facts themselves. */
  select<Row>(part: ShapePart<T, Row>): BuiltRows<Row>;
  select<S extends RowShape<T>>(shape: S): BuiltRows<RowOfShape<S>>;
  select(shape: RowShape<T>): BuiltRows<unknown> {
    const rows = this.flatMap((each) => rowsOf(shape, each));
    if (rows.projection.kind === 'collection') refuse('A collection needs a name, as in { items: collection(…) }.');
    return rows;
  }

  #bound(): Steps<T> {
    return new Steps(this.type, this.#newLabel, this.label);
  }

  #step<Next>(type: NamedType, left: Role[], right: Role[]): Steps<Next> {
    const name = this.#newLabel();
    const match: Match = { name, type: type.Type, conditions: [{ kind: 'path', left, label: this.label, right }] };
    return new Steps(type, this.#newLabel, name, [...this.matches, match]);
  }

  /** Only a match takes conditions, so a fact that is bound further out is first matched with itself. */
  #where(conditionOn: (own: Steps<T>) => Condition): Steps<T> {
    const own = this.matches.at(-1)?.name === this.label ? this : this.#step<T>(this.type, [], []);
    const last = own.matches.at(-1)!;
    const match = { ...last, conditions: [...last.conditions, conditionOn(own.#bound())] };
    return new Steps(this.type, this.#newLabel, own.label, [...own.matches.slice(0, -1), match]);
  }

  #existential<Other>(exists: boolean, path: Path<T, Other>): Steps<T> {
    return this.#where((own) => {
      const { matches } = checked(path(own));
      if (joinsTo(matches, own.label)) return { kind: 'existential', exists, matches };
      return refuse('A condition must take a step from the fact that it is given.');
    });
  }

  #versions(winner: boolean): Steps<T> {
    const owner = ownerRoleOf(this);
    if (!owner) refuse(`${this.type.Type} is not a mutable property, or was not reached from its owner.`);
    return this.#where(() => ({ kind: 'current', owner, winner }));
  }
}

/** The owner of a mutable property. A class does not tell it, so there it is the fact that the last step came from. */
export function ownerRoleOf({ type, matches }: { type: NamedType; matches: readonly Match[] }): Role | undefined {
  const declaration = declarationOf(type);
  const lastStep = matches.at(-1)?.conditions[0] as PathCondition | undefined;
  const owner = declaration ? ownerOf(declaration) : lastStep?.left[0];
  return owner && { name: owner.name, type: owner.type };
}

/** Steps, and what to give for each fact that they reach. `Row` exists only for the compiler. */
export interface BuiltRows<Row> {
  readonly matches: readonly Match[];
  readonly projection: Projection;
  readonly phantom?: { readonly row: Row };
}

/**
 * What `field`, `property` and `collection` make: a `Value` for each fact of type `Subject`.
 * It is a bare function type, because the compiler then types such calls last, when the subject is known.
 */
export type ShapePart<Subject, Value> = (subject: Steps<Subject>) => BuiltRows<Value>;

/** A built specification with one given can be the shape of another's rows. */
export interface Composable<Subject, Row> {
  readonly rowsFor: ShapePart<Subject, Row>;
}

export type ObjectShape<Subject> = { readonly [name: string]: ShapePart<Subject, unknown> } | Composable<Subject, unknown>;

/** What to give for a fact: an object of parts, the rows of another specification, or a single part. */
export type RowShape<Subject> = ObjectShape<Subject> | ShapePart<Subject, unknown>;

/** The type of the rows that a shape gives. */
export type RowOfShape<S> = S extends (subject: never) => BuiltRows<infer Row>
  ? Row
  : S extends { readonly rowsFor: infer Inner }
    ? RowOfShape<Inner>
    : { [Name in keyof S]: RowOfShape<S[Name]> };

/** Catches the mistake at run time, for callers in plain JavaScript. */
export function checked<R extends BuiltRows<unknown>>(rows: R): R {
  return rows?.projection ? rows : refuse('This function must return steps, as in (site) => site.successors(Post).');
}

/** The rows of a shape, for a subject that is already bound. */
export function rowsOf<Subject>(shape: RowShape<Subject>, subject: Steps<Subject>): BuiltRows<unknown> {
  const { rowsFor = shape } = Object(shape) as Partial<Composable<Subject, unknown>>;
  if (typeof rowsFor === 'function') return rowsFor(subject);
  if (typeof shape !== 'object' || !shape) refuse("Expected an object of parts, as in { body: field('body') }.");
  const members = Object.entries(shape).map(([name, part]: [string, unknown]) => {
    const rows = typeof part === 'function' ? (part(subject) as Partial<BuiltRows<unknown>> | undefined) : undefined;
    if (!rows?.projection || rows.matches?.length) {
      refuse(`"${name}" must be made by field(), property() or collection().`);
    }
    return { name: checkName(name), projection: rows.projection };
  });
  return { matches: [], projection: { kind: 'object', members } };
}
