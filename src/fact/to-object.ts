import { predecessorsFirst } from './ancestry.ts';
import { isRecord, listOf, type FactRecord, type FactReference, type FieldValue, type Predecessors } from './record.ts';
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
  const roles = new Map<FactReference, [string, Predecessors[string]][]>();
  const unbuilt = predecessorsFirst([root], (record) => {
    const entries = Object.entries(record.predecessors);
    roles.set(record, entries);
    return entries
      .flatMap(([, held]) => listOf(held))
      .filter(isRecord)
      .filter((predecessor) => !objects.has(predecessor));
  });
  for (const record of unbuilt) {
    const object = build(record, roles.get(record)!);
    objects.set(record, object);
    records.set(object, record);
  }
  return objects.get(root)!;
}

/** The record from which `toObject` made this object, if it did. */
export function recordBehind(object: object): FactReference | undefined {
  return records.get(object);
}

function build(record: FactRecord, roles: [string, Predecessors[string]][]): Fact {
  const { type } = record;
  const predecessors = roles.map(([role, held]) => [role, 'length' in held ? Object.freeze(held.map(toObject)) : toObject(held)]);
  const fields = record.readableFields ?? record.fields;
  // Spreading and `fromEntries` keep a member named `__proto__` ordinary. A member named `type` gives way to the type.
  const object = { type, ...freeze(fields), ...Object.fromEntries(predecessors) };
  object.type = type;
  return Object.freeze(object);
}

/** Arrays and objects that peers put in fields are shared with the record, so nobody may change them. */
function freeze<T extends FieldValue & object>(value: T): T {
  for (const member of Object.values(value)) if (typeof member === 'object' && member) freeze(Object.freeze(member));
  return value;
}
