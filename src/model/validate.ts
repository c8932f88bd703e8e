// Checks facts against the model. Devices and the replicator share these checks, so they cannot disagree.

import { fileInfo } from '../fact/file-value.ts';
import { listOf, type FactRecord, type FactReference, type FieldValue } from '../fact/record.ts';
import { FactlineError, quote } from '../text/error.ts';
import { didYouMean } from '../text/nearest-name.ts';
import { compareDecimals } from './decimal.ts';
import { isRequired, memberOf, type FactType, type FieldMember, type Member, type PredecessorMember } from './fact-type.ts';
import { FIELD_TYPES } from './field-types.ts';
import { isOfKind } from './file-bounds.ts';
import type { Model } from './model.ts';

/** One way in which a fact does not fit its declared type. */
export interface Misfit {
  readonly kind: 'wrong role' | 'wrong type' | 'out of bounds' | 'missing' | 'unknown';
  readonly member: string;
  /** A sentence that names the member, and says what belongs there. */
  readonly message: string;
}

type RoleContent = FactReference | readonly FactReference[];

/**
 * Throws unless the model lets this client write the record. It does not look into the ancestors.
 * A model with only the built-in types checks nothing. Any other refuses a type that it does not declare.
 */
export function validateRecord(model: Model, record: FactRecord): void {
  if (model.isEmpty) return;
  const type = model.get(record.type);
  const message = type
    ? misfitsOf(type, record).next().value?.message
    : `The model does not declare the type ${quote(record.type)}.${didYouMean(record.type, namesOf(model.types))}`;
  if (message) throw new FactlineError('invalid-fact', message);
}

/** Finds the misfits one at a time, so a caller who needs only the first pays for no more. */
export function* misfitsOf(type: FactType, { fields, predecessors }: FactRecord): Generator<Misfit, undefined> {
  for (const member of [...Object.keys(fields), ...Object.keys(predecessors)]) {
    if (memberOf(type, member)) continue;
    const message = `${type.name} has no member ${quote(member)}.${didYouMean(member, namesOf(type.members))}`;
    yield { kind: 'unknown', member, message };
  }
  for (const member of type.members) {
    const problem = problemWith(member, own(fields, member.name), own(predecessors, member.name));
    if (!problem) continue;
    const [kind, expected, found] = problem;
    yield { kind, member: member.name, message: `"${member.name}" of ${type.name} must be ${expected}, but it is ${found}.` };
  }
}

/** Whether a role is single or an array as declared, and holds only facts of the declared type. */
export function fitsRole({ many, type }: PredecessorMember, content: RoleContent): boolean {
  return Array.isArray(content) === many && listOf(content).every((fact) => fact.type === type);
}

/** Whether a stored field reads as absent because the model declares it otherwise. Bounds play no part in this. */
export function hasWrongType(type: FactType | undefined, name: string, value: unknown): boolean {
  const member = type && memberOf(type, name);
  return !!member && (member.kind !== 'field' || !FIELD_TYPES[member.type].accepts(value));
}

/** If a value of the field's type is out of bounds, what it should be, such as "from 1 to 80 characters long". */
export function brokenBounds({ type, bounds: { min = -Infinity, max = Infinity, kinds } = {} }: FieldMember, value: unknown) {
  const file = kinds && fileInfo(value);
  if (file && !kinds.some((kind) => isOfKind(file, kind))) {
    return { expected: `of the kind ${kinds.join(' or ')}`, found: `${quote(file.name)} (${file.type})` };
  }
  const { bounds } = FIELD_TYPES[type];
  if (!bounds || (min === -Infinity && max === Infinity)) return undefined;
  const size = bounds.measure(value);
  if (compareDecimals(size, min) >= 0 && compareDecimals(size, max) <= 0) return undefined;
  const withUnit = (count: number | string) => bounds.say?.(+count) ?? `${count}`;
  const found = withUnit(size);
  if (max === Infinity) return { expected: `at least ${withUnit(min)}`, found };
  if (min === -Infinity) return { expected: `at most ${withUnit(max)}`, found };
  const least = type === 'file' ? withUnit(min) : min;
  return { expected: min === max ? `exactly ${withUnit(max)}` : `from ${least} to ${withUnit(max)}`, found };
}

/** A record can hold a field and a role of the same name, so both are checked. */
function problemWith(
  member: Member,
  value: FieldValue | undefined,
  content: RoleContent | undefined,
): [kind: Misfit['kind'], expected: string, found: string] | undefined {
  if (content && member.kind === 'field') return ['wrong type', describeMember(member), describeContent(member, content)];
  if (content && member.kind === 'predecessor' && !fitsRole(member, content)) {
    return ['wrong role', describeMember(member), describeContent(member, content)];
  }
  // Other programs send null for an optional member that is absent.
  if (value === undefined || (value === null && member.optional && !content)) {
    return !content && isRequired(member) ? ['missing', describeMember(member), 'missing'] : undefined;
  }
  if (member.kind !== 'field' || !FIELD_TYPES[member.type].accepts(value)) {
    return ['wrong type', describeMember(member), describeValue(value)];
  }
  const broken = brokenBounds(member, value);
  return broken && ['out of bounds', broken.expected, broken.found];
}

function describeMember(member: Member): string {
  if (member.kind === 'field') return FIELD_TYPES[member.type].description;
  return `${member.many ? 'an array of facts' : 'a fact'} of type ${member.type}`;
}

function describeContent(member: Member, content: RoleContent): string {
  const many = member.kind === 'predecessor' && member.many;
  if (Array.isArray(content) !== many) return many ? 'a single fact' : 'an array';
  const [first] = listOf(content).filter(({ type }) => member.kind === 'field' || type !== member.type);
  return `${many ? 'an array with ' : ''}a fact of type ${first.type.slice(0, 200)}`;
}

function describeValue(value: FieldValue): string {
  if (typeof value === 'string') return `the text ${quote(value)}`;
  if (typeof value !== 'object' || value === null) return String(value);
  return Array.isArray(value) ? 'a list of values' : 'an object';
}

function own<T>(members: Readonly<Record<string, T>>, name: string): T | undefined {
  return Object.hasOwn(members, name) ? members[name] : undefined;
}

function namesOf(named: readonly { name: string }[]): string[] {
  return named.map(({ name }) => name);
}
