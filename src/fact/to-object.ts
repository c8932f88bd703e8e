import { predecessorsFirst } from './ancestry.ts';
import {
  isRecord,
  mapRole,
  predecessorsOf,
  type FactRecord,
  type FactReference,
  type FieldValue,
  type Predecessors,
} from './record.ts';
import { reference } from './reference.ts';

/** A fact as applications see it: its type, its fields, and its predecessors as facts or arrays of facts. */
export interface Fact {
  readonly type: string;
  readonly [member: string]: unknown;
}

const objects = new WeakMap<FactReference, Fact>();
const records = new WeakMap<object, FactReference>();

/**
 * The frozen object for a linked record, the same one each time. A bare reference gives what `reference` gives.
 * It reads the fields and predecessors of each record once, and never its hash.
 */
export function toObject(root: FactReference): Fact {
  const known = objects.get(root);
  if (known) return known;
  // A reference is not remembered, since a stub in a device's graph can become whole.
  if (!isRecord(root)) return reference(root.type, root.hash) as FactReference & Fact;
  // Most facts stand on facts that have their objects already, so there is no ancestry to walk.
  const { predecessors } = root;
  if (!predecessorsOf({ predecessors }).some(lacksObject)) return build(root, predecessors);
  const roles = new Map<FactRecord, Predecessors>();
  const unbuilt = predecessorsFirst([root], (record) => {
    roles.set(record, record === root ? predecessors : record.predecessors);
    return predecessorsOf({ predecessors: roles.get(record)! }).filter(lacksObject);
  });
  for (const record of unbuilt) build(record, roles.get(record)!);
  return objects.get(root)!;
}

function lacksObject(fact: FactReference): fact is FactRecord {
  return !objects.has(fact) && isRecord(fact);
}

/** The record from which `toObject` made this object, if it did. */
export function recordBehind(object: object): FactReference | undefined {
  return records.get(object);
}

function build(record: FactRecord, predecessors: Predecessors): Fact {
  const { type } = record;
  // Spreading keeps a member named `__proto__` ordinary. A member named `type` gives way to the type.
  const object: Record<string, unknown> = { type, ...freeze(record.readableFields ?? record.fields), ...predecessors };
  for (const role of Object.keys(predecessors)) object[role] = Object.freeze(mapRole(predecessors[role], toObject));
  object.type = type;
  objects.set(record, Object.freeze(object) as Fact);
  records.set(object, record);
  return object as Fact;
}

/** Arrays and objects that peers put in fields are shared with the record, so nobody may change them. */
function freeze<T extends FieldValue & object>(value: T): T {
  for (const member of Object.values(value)) if (typeof member === 'object' && member) freeze(Object.freeze(member));
  return value;
}
