// How the builders find the types, roles and fields that a caller means, and check them where there is a declaration.

import { memberOf, type FactType, type Member } from '../../model/fact-type.ts';
import { Model } from '../../model/model.ts';
import type { NamedType } from '../../model/typed.ts';
import { FactlineError } from '../../text/error.ts';
import { didYouMean } from '../../text/nearest-name.ts';

/** A member's name, or a function that picks the member: `'body'` or `(tweet) => tweet.body`. */
export type Picker = string | ((fact: never) => unknown);

const builtIn = new Model();

export function refuse(message: string): never {
  throw new FactlineError('invalid-specification', message);
}

export function declarationOf(type: NamedType): FactType | undefined {
  return type.declaration ?? builtIn.get(type.Type);
}

export function checkName(name: string): string {
  return name || refuse('An empty text is not a name. Name a member.');
}

export function typeNameOf(type: NamedType | undefined): string {
  if (typeof type?.Type === 'string' && type.Type !== '') return type.Type;
  return refuse('Expected a class with a static Type such as "Blog.Post", or a type declared with factType().');
}

/** The name of the picked member, with its declaration if the type has one. */
export function pickMember(type: NamedType, picker: Picker, kind: Member['kind']): { name: string; member?: Member } {
  const name = checkName(typeof picker === 'string' ? picker : pickedName(picker));
  const declaration = declarationOf(type);
  const member = declaration && memberOf(declaration, name);
  if (declaration && member?.kind !== kind) {
    const known = declaration.members.filter((each) => each.kind === kind).map((each) => each.name);
    refuse(`${type.Type} has no ${kind} "${name}".${didYouMean(name, known)}`);
  }
  return { name, member };
}

/** The role in which facts of `type` name one of `predecessor`. It may be left out when only one is declared. */
export function roleBetween(type: NamedType, predecessor: NamedType, picker?: Picker): string {
  if (picker) {
    const { name, member } = pickMember(type, picker, 'predecessor');
    if (!member || member.type === predecessor.Type) return name;
    refuse(`"${name}" of ${type.Type} is a ${member.type}, not a ${predecessor.Type}.`);
  }
  const roles = declarationOf(type)?.members.filter((member) => member.type === predecessor.Type);
  if (roles?.length === 1) return roles[0].name;
  return refuse(`Name the role in which a ${type.Type} holds a ${predecessor.Type}.`);
}

/** The function runs once, on a stand-in that notes what is read. The name is empty if it picks the fact itself. */
export function pickedName(picker: (fact: never) => unknown): string {
  const names: string[] = [];
  const picked = {};
  let cause: unknown;
  try {
    const standIn = new Proxy({}, { get: (_, name) => names.push(String(name)) && picked });
    const result = picker(standIn as never);
    if (result === standIn && names.length === 0) return '';
    if (result === picked && names.length === 1) return names[0];
  } catch (error) {
    cause = error;
  }
  const message = 'This function must return one member as it is, as in (tweet) => tweet.body. Compute on the results.';
  throw new FactlineError('invalid-specification', message, { cause });
}
