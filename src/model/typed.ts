// The typed form of a model. It is written out in the text form and parsed, so the two cannot differ.

import type { FactReference } from '../fact/record.ts';
import type { Fact } from '../fact/to-object.ts';
import { FactlineError } from '../text/error.ts';
import { spellName, spellType } from '../text/scanner.ts';
import { toDecimal } from './decimal.ts';
import { isMany, memberOf, requiredRanks, type FactType } from './fact-type.ts';
import type { FieldValues } from './field-types.ts';
import { parseModel, type Model } from './model.ts';
import { lastRank } from './rank.ts';

/** A class with a `static Type`, or what `factType` returns. */
export interface NamedType {
  readonly Type: string;
  readonly declaration?: FactType;
  /** By role, the types that were given as values, so that steps can go on from them. */
  readonly predecessorTypes?: ReadonlyMap<string, NamedType>;
}

/** The facts of a class or of a declared type. */
export type FactOf<Type> = Type extends { readonly declaration: FactType; (members: never): infer Made }
  ? Made
  : Type extends abstract new (...members: never[]) => infer Instance
    ? Instance
    : Fact;

/** A member's type: spelled as in the text form, or `Site`, `[Site]` or `optional(Site)`. */
export type MemberType = string | NamedType | readonly [NamedType] | { readonly optional: NamedType };

type MemberTypes = Readonly<Record<string, MemberType>>;

type ValueOf<Member, Name extends string, Members> = Member extends `${infer Inner}?`
  ? ValueOf<Inner, Name, Members>
  : Member extends `${infer Inner}[]`
    ? readonly ValueOf<Inner, Name, Members>[]
    : Member extends readonly [infer Inner]
      ? readonly FactOf<Inner>[]
      : Member extends keyof FieldValues
        ? FieldValues[Member]
        : Member extends `${infer Bounded extends keyof FieldValues}(${string})`
          ? FieldValues[Bounded]
          : Member extends Name
            ? DeclaredFact<Name, Members>
            : FactOf<Member extends { optional: infer Inner } ? Inner : Member>;

type KeysOf<Members, Kind> = { [Key in keyof Members]: Members[Key] extends Kind ? Key : never }[keyof Members];
type Optional = `${string}?` | { optional: unknown };
type Many = `${string}[]` | readonly [unknown];

/** A fact of a declared type. */
export type DeclaredFact<Name extends string, Members> = { readonly type: Name } & {
  readonly [Key in Exclude<keyof Members, KeysOf<Members, Optional>>]: ValueOf<Members[Key], Name, Members>;
} & { readonly [Key in KeysOf<Members, Optional>]?: ValueOf<Members[Key], Name, Members> };

type OrReference<Value> = Value extends readonly (infer Item)[]
  ? readonly (Item | FactReference)[]
  : Value | (Value extends object ? FactReference : never);

type InputOf<Member, Name extends string, Members> =
  | OrReference<ValueOf<Member, Name, Members>>
  | (Member extends `datetime${'' | '?'}` ? Date : Member extends `decimal${'' | '?' | `(${string}`}` ? number : never)
  | (Member extends `file${'' | '?' | `(${string}`}` ? Blob : never);

type Input<Name extends string, Members> = {
  readonly [Key in Exclude<keyof Members, KeysOf<Members, Optional | Many | 'rank'>>]: InputOf<Members[Key], Name, Members>;
} & { readonly [Key in KeysOf<Members, Optional | Many | 'rank'>]?: InputOf<Members[Key], Name, Members> | null };

/** A module for `createModel`, a type for the builders of specifications, and a function that makes facts. */
export interface DeclaredType<Name extends string, Members> {
  /** Makes a fact. A `Date` becomes its ISO text, a decimal gets its stored spelling, an array that is left out is empty, and a rank that is left out goes last. */
  (members: Input<Name, Members>): DeclaredFact<Name, Members>;
  readonly Type: Name;
  readonly declaration: FactType;
}

/** Marks a predecessor that a fact may lack. */
export function optional<Type extends NamedType>(type: Type): { readonly optional: Type } {
  return { optional: type };
}

/** Declares a type, given its name or its class: `factType('Blog.Post', { site: Site, createdAt: 'datetime' })`. */
export function factType<const Name extends string, const Members extends MemberTypes>(
  type: Name | { readonly Type: Name },
  members: Members,
): DeclaredType<Name, Members> {
  const name = typeof type === 'string' ? type : type.Type;
  const spelled = Object.entries(members).map(([member, held]) => `${spellName(member)}: ${spell(held, member, name)}`);
  const declaration = parseModel(`${spellType(name)}(${spelled.join(', ')})`).get(name)!;
  const arrays = declaration.members.filter(isMany);
  const make = (values: object) =>
    Object.fromEntries([
      ['type', name],
      ...arrays.map((member) => [member.name, []]),
      ...requiredRanks(declaration).map((member) => [member.name, lastRank()]),
      ...Object.entries(values)
        .filter(([, value]) => value !== null && value !== undefined)
        .map(([key, value]) => [key, storedForm(value, memberOf(declaration, key)?.type)]),
    ]);
  const predecessorTypes = new Map<string, NamedType>();
  const declared = Object.assign(make, { Type: name, declaration, predecessorTypes });
  for (const member of declaration.members) {
    const held = member.type === name ? declared : namedTypeIn(members[member.name]);
    if (held) predecessorTypes.set(member.name, held);
  }
  return declared;
}

/** Names a path to users, as a module for `createModel`: `role('editor', Board, 'owner | Board.Member/user')`. */
export function role(name: string, type: NamedType | string, path: string): Model {
  return parseModel(`role ${name} of ${spellType(typeof type === 'string' ? type : type.Type)} = ${path}`);
}

/** An invalid value stays, to be refused when the fact is written. */
function storedForm(value: unknown, type: string | undefined): unknown {
  return (type === 'decimal' ? toDecimal(value) : value instanceof Date && value.toJSON()) || value;
}

function namedTypeIn(type: MemberType | undefined): NamedType | undefined {
  const inner = Array.isArray(type) ? type[0] : (Object(type).optional ?? type);
  return inner?.Type ? inner : undefined;
}

function spell(type: MemberType | undefined, member: string, owner: string): string {
  if (typeof type === 'string') return type;
  const named = namedTypeIn(type);
  if (named) return spellType(named.Type) + (named === type ? '' : Array.isArray(type) ? '[]' : '?');
  const remedy = "Give a class with a static Type, a declared type, or a name such as 'string' or 'Blog.Site'.";
  throw new FactlineError('invalid-model', `"${member}" of ${owner} has no type. ${remedy}`);
}
