import type { FactReference, Fields, FieldValue, Predecessors } from './record.ts';

/** Orders texts by UTF-16 code unit, the same on every device. */
export function compareText(left: string, right: string): number {
  return left < right ? -1 : left > right ? 1 : 0;
}

export function compareReferences(left: FactReference, right: FactReference): number {
  return compareText(left.hash, right.hash) || compareText(left.type, right.type);
}

/** `JSON.stringify` cannot be used on the whole object, since it puts integer keys first. */
function writeObject<T>(members: Readonly<Record<string, T>>, write: (member: T) => string): string {
  let text = '';
  for (const key of Object.keys(members).sort()) text += `${text && ','}${JSON.stringify(key)}:${write(members[key])}`;
  return `{${text}}`;
}

function writeValue(value: FieldValue): string {
  if (value === null || typeof value !== 'object') return JSON.stringify(value);
  return Array.isArray(value) ? `[${value.map(writeValue).join()}]` : writeObject(value as Fields, writeValue);
}

function writeReference({ hash, type }: FactReference): string {
  return `{"hash":"${hash}","type":${JSON.stringify(type)}}`;
}

function writeRole(held: FactReference | readonly FactReference[]): string {
  return 'length' in held ? `[${[...held].sort(compareReferences).map(writeReference).join()}]` : writeReference(held);
}

/** The text that is hashed and signed. The fact's own type is no part of it. */
export function canonicalText(fields: Fields, predecessors: Predecessors): string {
  return `{"fields":${writeObject(fields, writeValue)},"predecessors":${writeObject(predecessors, writeRole)}}`;
}
