import { compareReferences } from '../../fact/canonical.ts';
import { fileInfo } from '../../fact/file-value.ts';
import { createRecord, readHash } from '../../fact/hash.ts';
import { listOf, type FactRecord, type FactReference, type Scalar } from '../../fact/record.ts';
import { dayAt, isDatetime, isDay, momentOf } from '../../model/calendar.ts';
import { toDecimal } from '../../model/decimal.ts';
import { isMany, PRIOR, type Member } from '../../model/fact-type.ts';
import type { FieldType } from '../../model/field-types.ts';
import { lastRank } from '../../model/rank.ts';
import { FactlineError, quote } from '../../text/error.ts';
import type { Query } from '../scope.ts';
import { isGenerated, zoneOfDays, type Description, type MemberSource } from './description.ts';

/** What a description is filled in from. */
export interface DescriptionInputs {
  /** The items of one of the description's queries, in order: whole records for facts, or values. */
  read(query: Query): readonly unknown[];
  /** The members that were named as supplied. A predecessor is a record, a reference or a hash, or an array of them. */
  readonly supplied?: Readonly<Record<string, unknown>>;
  /** A time that never repeats, as ISO text. */
  now(): string;
  /** A rank after those that the device has for a member of a type. Without this, the clock alone decides. */
  rankAtEnd?(type: string, member: string): string;
}

/** `crypto.randomUUID` cannot be used, since a page that is not a secure context lacks it. */
function randomGuid(): string {
  const nibbles = crypto.getRandomValues(new Uint8Array(36));
  return 'xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx'.replace(/[xy]/g, (place, index: number) =>
    (place === 'x' ? nibbles[index] & 15 : (nibbles[index] & 3) | 8).toString(16),
  );
}

/** Converts a value to the type of a field, or gives nothing if it cannot be read as that type. */
function fieldValue(value: unknown, type: FieldType, dayZone: string | undefined): Scalar | undefined {
  if (type === 'date' || type === 'datetime') {
    const text = value instanceof Date ? value.toJSON() : String(value).trim();
    // Engines would each make their own guess at a text such as 01/02/2024.
    if (!isDatetime(text)) return undefined;
    if (type === 'datetime') return new Date(momentOf(text, isDay(text) ? dayZone : undefined)).toJSON() ?? undefined;
    return [text, dayAt(momentOf(text))].find(isDay);
  }
  if (type === 'decimal') return toDecimal(value);
  if (typeof value === 'object') return undefined;
  const text = String(value);
  if (type === 'string' || type === 'guid' || type === 'rank') return text;
  if (type === 'file') return fileInfo(text) && text;
  if (type === 'bool') return /^(true|on|1)$/i.test(text.trim()) || (/^(false|off|0|)$/i.test(text.trim()) ? false : undefined);
  const number = text.trim() ? Number(text) : NaN;
  return (type === 'int' ? Number.isSafeInteger(number) : Number.isFinite(number)) ? number : undefined;
}

function predecessorValue(value: unknown, type: string): FactReference | undefined {
  if (typeof value !== 'string') return (value as FactReference).type === type ? (value as FactReference) : undefined;
  const hash = readHash(value);
  return hash ? { type, hash } : undefined;
}

/** Absent equals false, so `[image = false]` clears a member. Empty text is absent unless text is wanted. */
function isAbsentFor({ type }: Member, value: unknown): boolean {
  return value == null || (value === false && type !== 'bool') || (value === '' && type !== 'string');
}

/** Makes the described fact, linked to whichever of its predecessors came as whole records. */
export function describedRecord({ type, members, candidates }: Description, inputs: DescriptionInputs): FactRecord {
  const versions = candidates ? (inputs.read(candidates) as FactRecord[]).toSorted(compareReferences) : [];
  const valuesOf = (member: Member, source: MemberSource): readonly unknown[] => {
    const { kind, name } = member;
    switch (source.kind) {
      case 'query':
        return inputs.read(source.query);
      case 'description':
        return [describedRecord(source.description, { ...inputs, supplied: {} })];
      case 'supplied':
        return [inputs.supplied?.[name]].flat();
      case 'fresh':
        if (member.type === 'rank') return [inputs.rankAtEnd?.(type.name, name) ?? lastRank()];
        return [member.type === 'guid' ? randomGuid() : inputs.now()];
      case 'prior':
        return versions;
      case 'last':
        if (isGenerated(member) && (versions.length === 0 || (member.type === 'rank' && hasMoved())))
          return valuesOf(member, { kind: 'fresh' });
        return kind === 'field' ? [versions[0]?.fields[name]] : listOf(versions[0]?.predecessors[name]);
      case 'missing':
        return [];
    }
  };
  /** A version with other predecessors than the last is in another list, where its former rank means nothing. */
  const hasMoved = (): boolean =>
    members.some(({ member, source }) => {
      if (member.kind === 'field' || member.name === PRIOR || source.kind !== 'supplied') return false;
      const hashesOf = (values: readonly unknown[]): string =>
        values
          .flatMap((value) => (value ? predecessorValue(value, member.type)?.hash : []))
          .sort()
          .join();
      return hashesOf(valuesOf(member, source)) !== hashesOf(valuesOf(member, { kind: 'last' }));
    });

  const fields: [string, Scalar][] = [];
  const predecessors: [string, FactReference | FactReference[]][] = [];
  for (const { member, source } of members) {
    const { name } = member;
    const fail = (problem: string): never => {
      throw new FactlineError('invalid-fact', `"${name}" of ${type.name} ${problem}.`);
    };
    const refuse = (value: unknown): never =>
      fail(`takes a ${member.type}, not ${quote(String((value as FactReference).type ?? value))}`);
    const values = valuesOf(member, source).filter((value) => !isAbsentFor(member, value));
    if (isMany(member)) {
      predecessors.push([name, values.map((value) => predecessorValue(value, member.type) ?? refuse(value))]);
      continue;
    }
    if (values.length === 0 && member.type === 'rank' && !member.optional) values.push(...valuesOf(member, { kind: 'fresh' }));
    const value = values[0] ?? (member.type === 'bool' && !member.optional ? false : undefined);
    if (value === undefined) {
      if (!member.optional) fail(source.kind === 'query' ? 'has no value yet' : `needs a value. Assign it, as in [${name} = …]`);
    } else if (member.kind === 'field') {
      fields.push([name, fieldValue(value, member.type, zoneOfDays({ members })) ?? refuse(value)]);
    } else {
      predecessors.push([name, predecessorValue(value, member.type) ?? refuse(value)]);
    }
  }
  return createRecord(type.name, Object.fromEntries(fields), Object.fromEntries(predecessors));
}
