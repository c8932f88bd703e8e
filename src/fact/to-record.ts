import { FactlineError, quote } from '../text/error.ts';
import { predecessorsFirst } from './ancestry.ts';
import { createRecord, hashOf } from './hash.ts';
import type { FactRecord, FactReference, Predecessors, Scalar } from './record.ts';
import { isReference, reference } from './reference.ts';
import { recordBehind } from './to-object.ts';

/**
 * An object that was hashed before is read again, in case it was changed, when it is at most this many steps from the
 * fact in hand. Older history is trusted, so that one more edit does not cost a walk through all the earlier ones.
 */
const REREAD_DEPTH = 6;

/** The members of one application object, sorted into fields and roles. */
interface Members {
  readonly type: string;
  readonly fields: [string, Scalar][];
  readonly roles: [string, object | object[]][];
  readonly predecessors: object[];
}

/** A fact holds a file whose value is not known yet. Working that out takes time, which only a write has. */
class UnreadFile extends FactlineError {
  readonly file: Blob;

  constructor(file: Blob) {
    super('invalid-fact', 'A fact with a File in it can only be written. Afterwards, use the fact that the write resolves to.');
    this.file = file;
  }
}

/** The values that stand for the files in some facts. */
type FileValues = ReadonlyMap<Blob, string>;

const hashed = new WeakMap<object, FactRecord>();

/**
 * The linked record for an application's object: a plain one with a `type`, or an instance of a class with a
 * `static Type`. What `reference` made gives a bare reference, and what `toObject` made gives the record behind it.
 */
export function toRecord(fact: unknown): FactReference | FactRecord {
  return recordFor(fact, immutableRecord);
}

/** The same for the facts of one write. One that stands on an earlier one does not read that and its ancestors again. */
function toRecords(facts: readonly unknown[], files: FileValues): (FactReference | FactRecord)[] {
  const earlier = new Map<unknown, FactReference>();
  const settledRecord = (object: object): FactReference | undefined => earlier.get(object) ?? immutableRecord(object);
  return facts.map((fact) => earlier.set(fact, recordFor(fact, settledRecord, files)).get(fact)!);
}

function recordFor(fact: unknown, settledRecord: typeof immutableRecord, files?: FileValues): FactReference {
  if (!typeOf(fact)) refuse('A fact is an object with a "type", or an instance of a class with a static Type.');
  const root = fact as object;
  const settled = settledRecord(root);
  if (settled) return settled;
  const members = read(root, files);
  // In the usual case all predecessors came from the client and have records, so there is no ancestry to walk.
  if (members.predecessors.every(settledRecord)) return rehash(root, members, (object) => settledRecord(object)!);
  const membersByObject = readAncestry(root, members, files);
  const unfinished = new Set(membersByObject.keys());
  const recordOf = (object: object): FactReference => {
    if (unfinished.has(object)) refuse(`A ${typeOf(object)} is among its own predecessors. Facts cannot form a cycle.`);
    return immutableRecord(object) ?? hashed.get(object)!;
  };
  const predecessorsOf = (object: object): object[] => membersByObject.get(object)?.predecessors ?? [];
  for (const object of predecessorsFirst([root], predecessorsOf)) {
    if (membersByObject.has(object)) rehash(object, membersByObject.get(object)!, recordOf);
    unfinished.delete(object);
  }
  return hashed.get(root)!;
}

/** The records of some facts. If they hold a file that is not among `files`, it gives that, to be read first. */
export function toRecordsOrFile(facts: readonly unknown[], files: FileValues): FactReference[] | Blob {
  try {
    return toRecords(facts, files);
  } catch (error) {
    if (error instanceof UnreadFile) return error.file;
    throw error;
  }
}

/** The record of an object whose predecessors have theirs. It is the one from before, if nothing has changed. */
function rehash(object: object, members: Members, recordOf: (predecessor: object) => FactReference): FactRecord {
  const predecessors: Predecessors = Object.fromEntries(
    members.roles.map(([role, held]) => [role, Array.isArray(held) ? held.map(recordOf) : recordOf(held)]),
  );
  const before = hashed.get(object);
  if (before && isUnchanged(before, members, predecessors)) return before;
  const record = createRecord(members.type, Object.fromEntries(members.fields), predecessors);
  hashed.set(object, record);
  return record;
}

function immutableRecord(object: object): FactReference | undefined {
  return recordBehind(object) ?? (isReference(object) ? object : jinagaReference(object));
}

/** `Jinaga.factReference` makes an object with only a type, and keeps the hash under a symbol of that package's own. */
function jinagaReference(object: object): FactReference | undefined {
  for (const key in object) if (key !== 'type') return undefined;
  const symbol = Object.getOwnPropertySymbols(object).find(({ description }) => description === 'hash');
  const hash = symbol && (object as Record<symbol, string>)[symbol];
  // Jinaga's results have the symbol too, so a fact with no members looks the same. That one is whole.
  return symbol === undefined || hash === hashOf({}, {}) ? undefined : reference(typeOf(object)!, hash!);
}

/** Goes level by level, so that each object's depth is that of the shortest way to it. */
function readAncestry(root: object, ofRoot: Members, files: FileValues | undefined): Map<object, Members> {
  const membersByObject = new Map([[root, ofRoot]]);
  for (let level = ofRoot.predecessors, depth = 1; level.length > 0; depth++) {
    level = level.flatMap((object) => {
      if (membersByObject.has(object) || immutableRecord(object) || (depth > REREAD_DEPTH && hashed.has(object))) return [];
      const members = read(object, files);
      membersByObject.set(object, members);
      return members.predecessors;
    });
  }
  return membersByObject;
}

function typeOf(value: unknown): string | undefined {
  if (typeof value !== 'object' || !value) return undefined;
  const { type, constructor } = value as { type?: unknown; constructor?: { Type?: unknown } };
  const name = typeof type === 'string' ? type : constructor?.Type;
  return typeof name === 'string' ? name : undefined;
}

function read(object: object, files: FileValues | undefined): Members {
  const type = typeOf(object)!;
  const members: Members = { type, fields: [], roles: [], predecessors: [] };
  for (const key in object) {
    let value: unknown = object[key as keyof object];
    const misfit = (problem: string) => refuse(`${quote(key)} of ${type} ${problem}`);
    if (value instanceof Blob && !files?.has(value)) throw new UnreadFile(value);
    if (value instanceof Blob) value = files!.get(value);
    if (value instanceof Date && isNaN(+value)) misfit('is an invalid date.');
    if (!typeOf(value) && typeof (value as Date | undefined)?.toJSON === 'function') value = (value as Date).toJSON();
    if (value === undefined || value === null || (key === 'type' && value === type)) continue;
    if (typeof value === 'object') {
      const held = Array.isArray(value) ? value.filter((item) => item !== undefined && item !== null) : value;
      for (const predecessor of Array.isArray(held) ? held : [held]) {
        if (!typeOf(predecessor)) misfit('holds something that is not a fact. Give it a "type", or store it as text.');
        members.predecessors.push(predecessor);
      }
      members.roles.push([key, held]);
    } else if (typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value)) {
      // -0 hashes as 0, so it must read back as 0 too.
      members.fields.push([key, value === 0 ? 0 : (value as Scalar)]);
    } else {
      const found = typeof value === 'number' ? value : `a ${typeof value}`;
      misfit(`is ${found}. A field holds a string, a finite number, a boolean or a date.`);
    }
  }
  return members;
}

function isUnchanged(record: FactRecord, { type, fields, roles }: Members, predecessors: Predecessors): boolean {
  return (
    record.type === type &&
    Object.keys(record.fields).length === fields.length &&
    Object.keys(record.predecessors).length === roles.length &&
    fields.every(([key, value]) => record.fields[key] === value) &&
    roles.every(([role]) => isSame(record.predecessors[role], predecessors[role]))
  );
}

function isSame(before: Predecessors[string], now: Predecessors[string]): boolean {
  if (!Array.isArray(before) || !Array.isArray(now)) return before === now;
  return before.length === now.length && now.every((predecessor, index) => predecessor === before[index]);
}

function refuse(message: string): never {
  throw new FactlineError('invalid-fact', message);
}
