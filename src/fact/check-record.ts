import { FactlineError, quote, type ErrorCode } from '../text/error.ts';
import { isJsonObject } from '../text/json.ts';
import { DEEPEST_NESTING } from '../text/scanner.ts';
import { hashOf, isHash } from './hash.ts';
import { listOf, type FactRecord, type FactReference, type Fields, type FieldValue, type Predecessors } from './record.ts';

/** The most characters that one record may take. It bounds the memory that a broken file can claim. */
export const LONGEST_RECORD = 32 * 1024 * 1024;

/** About what a reference takes in the text that is hashed, without its type. */
const REFERENCE_LENGTH = 110;

/** Completes the sentence `The field "x" …`. */
export const NOT_A_FIELD_VALUE = `must be JSON with finite numbers, at most ${DEEPEST_NESTING} levels deep`;

export function isFieldValue(value: unknown, depth = 0): value is FieldValue {
  if (value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value)) return true;
  const members = Array.isArray(value) ? [...value] : isJsonObject(value) && Object.values(value);
  return members && depth < DEEPEST_NESTING && members.every((member) => isFieldValue(member, depth + 1));
}

/** A copy of the fields, or a call of `fail` with a sentence that says what is wrong with them. */
export function checkFields(fields: unknown, fail: (problem: string) => never): Fields {
  if (!isJsonObject(fields)) return fail('Its "fields" must be an object.');
  for (const key of Object.keys(fields)) {
    if (!isFieldValue(fields[key])) fail(`The field ${quote(key)} ${NOT_A_FIELD_VALUE}.`);
  }
  return { ...fields } as Fields;
}

/** Some formats name a predecessor in a character or two, so without this limit a short text could make gigabytes to hash. */
export function checkPredecessors(predecessors: Predecessors, fail: (problem: string) => never): Predecessors {
  let length = 0;
  for (const role in predecessors) for (const { type } of listOf(predecessors[role])) length += type.length + REFERENCE_LENGTH;
  return length > LONGEST_RECORD ? fail(`Its predecessors take over ${LONGEST_RECORD} characters. Name fewer.`) : predecessors;
}

/** Whether it has a type, and a hash in the standard spelling. */
export function isWellFormedReference(value: unknown): value is FactReference {
  return isJsonObject(value) && typeof value.type === 'string' && value.type !== '' && isHash(value.hash);
}

/**
 * Checks the shape and the hash of a record from outside, and returns a copy that has nothing else in it.
 * An error starts with `where`, such as `Record 3`, and names the record's type and hash.
 */
export function checkRecord(value: unknown, where: string, code: ErrorCode = 'invalid-import'): FactRecord {
  const { type, hash, fields, predecessors } = isJsonObject(value) ? value : ({} as Record<string, unknown>);
  const fail = (problem: string): never => {
    const names = [type, hash].filter((name) => typeof name === 'string').map((name) => quote(name, 88));
    throw new FactlineError(code, `${where}${names.length > 0 ? ` (${names.join(', ')})` : ''} is not valid. ${problem}`);
  };
  if (!type || typeof type !== 'string') {
    return fail('A record is an object with a type, a hash, fields and predecessors.');
  }
  if (!isHash(hash)) return fail('Its "hash" must be 88 characters of base64.');
  if (!isJsonObject(predecessors)) return fail('Its "predecessors" must be an object.');
  const roles = { ...predecessors };
  for (const role of Object.keys(roles)) {
    const held = roles[role];
    const check = (item: unknown): FactReference =>
      isWellFormedReference(item)
        ? { type: item.type, hash: item.hash }
        : fail(`The predecessor ${quote(role)} must be a type and a hash, or an array of those.`);
    roles[role] = Array.isArray(held) ? [...held].map(check) : check(held);
  }
  const record = { type, hash, fields: checkFields(fields, fail), predecessors: checkPredecessors(roles as Predecessors, fail) };
  if (hashOf(record.fields, record.predecessors) === hash) return record;
  return fail('Its hash does not match its content, so it was changed after it was written.');
}
