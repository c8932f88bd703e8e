import { isDay } from '../model/calendar.ts';

/**
 * The least and the greatest value of some members in a chunk, so that a search can pass over it unread. A role has them as
 * ids. A field has them only if every fact has it, and all hold integers, or all days, or all moments in UTC.
 */
export type ChunkBounds = ReadonlyMap<string, readonly [least: unknown, greatest: unknown]>;

const TIME = /^\d{4}-\d\d-\d\d(T([01]\d|2[0-3]):[0-5]\d:[0-5]\d\.\d{3}Z)?$/;

/** Whether the values have the same order in any language, and a model takes either all of them or none. */
function areAlike(values: readonly unknown[]): boolean {
  const [first] = values;
  if (typeof first !== 'string') return values.every(Number.isSafeInteger);
  let day = '-';
  return values.every(
    (value) =>
      typeof value === 'string' &&
      value.length === first.length &&
      TIME.test(value) &&
      (value.startsWith(day) || isDay((day = value.slice(0, 10)))),
  );
}

/** `shapes` and `values` are as in the chunk's text. */
export function boundsOf(shapes: readonly [fields: string[], roles: string[]][], values: readonly unknown[]): ChunkBounds {
  const [fields, roles] = [new Map<string, unknown[]>(), new Map<string, unknown[]>()];
  const columnsIn = (columns: typeof fields, names: string[]): unknown[][] =>
    names.map((name) => columns.get(name) ?? columns.set(name, []).get(name)!);
  const byShape = shapes.map((shape) => [...columnsIn(fields, shape[0]), ...columnsIn(roles, shape[1])]);
  let count = 0;
  for (let at = 1; at < values.length; at++, count++)
    for (const column of byShape[values[at++] as number]) column.push(values[at++]);

  const bounds = new Map<string, [unknown, unknown]>();
  const add = (name: string, column: readonly unknown[]): void => {
    const sortable = column as readonly number[];
    bounds.set(name, [sortable.reduce((a, b) => (b < a ? b : a)), sortable.reduce((a, b) => (b > a ? b : a))]);
  };
  for (const [name, column] of fields) if (!roles.has(name) && column.length === count && areAlike(column)) add(name, column);
  for (const [name, column] of roles) {
    const ids = column.flat();
    if (!fields.has(name) && ids.length > 0 && ids.every(Number.isSafeInteger)) add(name, ids);
  }
  return bounds;
}
