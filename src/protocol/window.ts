// A window is the part of a query's results that a page shows: the first rows of a list, or a total. The replicator works
// it out, so that the device need not download what stands behind it. docs/protocol.md describes the exchange.

import type { FactReference, Scalar } from '../fact/record.ts';
import type { FieldType } from '../model/field-types.ts';
import { factsOfEach, selectionsIn, stepsDown } from '../specification/conditions.ts';
import type { Aggregate, Expression, Label, Selection } from '../specification/tree.ts';

/** The most rows that one window holds, in all its lists together. */
export const MOST_ROWS = 10_000;

export interface WindowKey {
  readonly descending: boolean;
  /** The declared type of its values, which decides their order. */
  readonly valueType?: FieldType | undefined;
  /** The key for each type of row. */
  readonly expressions: Readonly<Record<string, Expression>>;
}

export interface WindowList {
  readonly expression: Expression;
  /** The label by which its keys, the lists after it and the value read a row. */
  readonly label: string;
  /** What follows is only for the rows of this type. The last list has none if no value follows. */
  readonly type?: string | undefined;
  readonly keys?: readonly WindowKey[];
  readonly limit?: number | undefined;
  readonly language?: string | undefined;
}

/** Asks for the rows of the last list, or for the value in each of its rows. Each list stands in the rows of the one before. */
export interface WindowRequest {
  readonly given: readonly Label[];
  readonly lists: readonly WindowList[];
  readonly value?: Expression | undefined;
  readonly variables?: Readonly<Record<string, string>> | undefined;
  readonly timeZone?: string | undefined;
  /** The reader's day, if an expression reads `$today`. */
  readonly today?: string | undefined;
}

/** What a window holds in one row of its outer lists. */
export interface WindowResult {
  /** The ids of the last list's rows, in order. */
  readonly rows?: readonly string[];
  /** Further rows follow those. */
  readonly more?: boolean;
  /** One for each of `totalsIn(value)`. */
  readonly totals?: readonly (Scalar | null)[];
}

export interface WindowAnswer {
  /** About how many bytes the request would bring without its limits and conditions. It stops counting at `LARGE`. */
  readonly size: number;
  /**
   * By the ids of the outer rows, one after the other. It is left out if the replicator declines, and the device then
   * asks for the query's feeds.
   */
  readonly results?: Readonly<Record<string, WindowResult>> | undefined;
}

/** A page whose requests come to fewer bytes than this is fetched whole. */
export const LARGE = 1_000_000;

/** The key of a device's setting that says that it has received a window of something large. */
export const HAS_WINDOWS = 'windows';

/** Names a row in 72 bits, which is too many for anybody to make another fact with the same id. */
export function rowId({ hash }: FactReference): string {
  return hash.slice(0, 12);
}

/** The selections whose facts are the items of an expression, if each item belongs to one fact. */
export function partsOf(expression: Expression): Selection[] | undefined {
  if (expression.kind === 'each') return [factsOfEach(expression)];
  if (expression.kind === 'selection') return expression.distinct && !expression.newestFirst ? [expression] : undefined;
  const parts = expression.kind === 'union' ? expression.parts.map((part) => part.kind !== 'each' && partsOf(part)) : [];
  return parts.length > 0 && parts.every(Boolean) ? (parts.flat() as Selection[]) : undefined;
}

/** Whether only a device can evaluate a tree, since it reads the moment, the arrival of a fact, or whole rows. */
export function needsDevice(tree: unknown): boolean {
  return /"kind":"(time|object|groups|clock","name":"now)"/.test(JSON.stringify(tree));
}

function isTotal(node: Expression): node is Aggregate {
  if (node.kind !== 'aggregate' || node.operation === 'nonzero' || !partsOf(node.of) || needsDevice(node)) return false;
  // The highest of some facts is a fact, which is no value that could be sent.
  const readsFacts = node.of.kind !== 'each' && partsOf(node.of)!.some(({ projection }) => projection.kind === 'fact');
  return (node.operation === 'count' || !readsFacts) && selectionsIn(node).some(({ matches }) => matches.some(stepsDown));
}

/** The name of the variable that stands for a total in `rest`. */
export const totalName = (index: number): string => `total ${index}`;

/** Takes a value apart into the aggregates that the replicator works out, and the rest, which the device does. */
export function totalsIn(value: Expression): { totals: Aggregate[]; rest: Expression } {
  const totals: Aggregate[] = [];
  const replace = (node: unknown): unknown => {
    if (typeof node !== 'object' || !node || 'matches' in node) return node;
    if (Array.isArray(node)) return node.map(replace);
    if (isTotal(node as Expression)) return { kind: 'variable', name: totalName(totals.push(node as Aggregate) - 1) };
    return Object.fromEntries(Object.entries(node).map(([member, part]) => [member, replace(part)]));
  };
  const rest = replace(value) as Expression;
  return { totals, rest: totals.length > 0 ? rest : value };
}

/** It may also throw for a value that is malformed. */
export function isWindowAnswer({ size, results = {} }: WindowAnswer): boolean {
  return (
    Number.isFinite(size) &&
    Object.values(results).every(
      ({ rows = [], totals = [] }) => rows.every((id) => typeof id === 'string') && totals.every((each) => Object(each) !== each),
    )
  );
}
