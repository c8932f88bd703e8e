import { PRIOR } from '../fact/versions.ts';
import { spellName, spellType } from '../text/scanner.ts';
import type { FieldBounds, FieldType } from './field-types.ts';

export interface FieldMember {
  readonly kind: 'field';
  readonly name: string;
  readonly type: FieldType;
  readonly optional: boolean;
  readonly bounds?: FieldBounds;
}

export interface PredecessorMember {
  readonly kind: 'predecessor';
  readonly name: string;
  readonly type: string;
  readonly optional: boolean;
  readonly many: boolean;
}

export type Member = FieldMember | PredecessorMember;

/** One type of a model. Members are in the order of their declaration. */
export interface FactType {
  readonly name: string;
  readonly members: readonly Member[];
}

export const USER_TYPE = 'Jinaga.User';

export { PRIOR };

export function isMany(member: Member): boolean {
  return member.kind === 'predecessor' && member.many;
}

/** Whether a fact must have the member. An array may be left out. */
export function isRequired(member: Member): boolean {
  return !member.optional && !isMany(member);
}

export function memberOf(type: FactType, name: string): Member | undefined {
  return type.members.find((member) => member.name === name);
}

/** The members that are filled in with a place at the end, when they are left out. */
export function requiredRanks(type: FactType | undefined): Member[] {
  return type?.members.filter((member) => member.type === 'rank' && !member.optional) ?? [];
}

/** The role that holds the owner of a mutable property. Other types have no owner. */
export function ownerOf(type: FactType): PredecessorMember | undefined {
  const predecessors = type.members.filter((member) => member.kind === 'predecessor');
  const isMutable = predecessors.some(({ name, many, type: held }) => name === PRIOR && many && held === type.name);
  return isMutable ? predecessors.find(({ name }) => name !== PRIOR) : undefined;
}

function printBounds({ min, max, kinds = [] }: FieldBounds): string {
  const range = min === undefined && max === undefined ? [] : [`${min ?? ''}..${max ?? ''}`];
  return `(${[...range, ...kinds.map((kind) => `'${kind}'`)].join(', ')})`;
}

export function printMember(member: Member): string {
  const bounds = member.kind === 'field' && member.bounds ? printBounds(member.bounds) : '';
  return `${spellName(member.name)}: ${spellType(member.type)}${bounds}${isMany(member) ? '[]' : ''}${member.optional ? '?' : ''}`;
}

/** Writes a type in the model's text form. */
export function printType({ name, members }: FactType): string {
  return `${spellType(name)}(${members.map(printMember).join(', ')})`;
}

/** The same without the type's fields. */
export function printRoles({ name, members }: FactType): string {
  return printType({ name, members: members.filter(({ kind }) => kind === 'predecessor') });
}
