// The types that a field can have. To add one, give it a line in `FieldValues` and an entry in `DEFINITIONS`.

import { didYouMean } from '../text/nearest-name.ts';
import { isDatetime, isDay } from './calendar.ts';
import { fitsDouble, isDecimal } from './decimal.ts';
import { isRank, LONGEST_RANK } from './rank.ts';

/** What TypeScript infers for a field of each type. */
export interface FieldValues {
  string: string;
  int: number;
  float: number;
  double: number;
  decimal: string;
  bool: boolean;
  date: string;
  datetime: string;
  guid: string;
  rank: string;
}

export type FieldType = keyof FieldValues;

/** The range in `string(1..80)` or `int(0..)`. Both ends belong to it, and an open end is left out. */
export interface FieldBounds {
  readonly min?: number;
  readonly max?: number;
}

interface FieldTypeDefinition<Value> {
  /** Completes the sentence "It must be …". */
  readonly description: string;
  /** Whether a value has the type. This runs whenever a device reads a field, so it must be quick. */
  accepts(value: unknown): boolean;
  /** How bounds apply. A type without this takes none. */
  readonly bounds?: {
    /** The number, or the decimal, that must lie within the bounds. */
    measure(value: Value): number | string;
    /** Whether a numeral makes sense as a bound. */
    isValid(bound: string): boolean;
    /** Completes the sentence "This bound must be …". */
    readonly description: string;
    /** What the number counts, if it is not the value itself. */
    readonly unit?: string;
  };
}

export const GUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;

/** Counts code points, so an emoji is one character although JavaScript's `length` counts two. */
function countCharacters(text: string): number {
  let count = 0;
  for (let at = 0; at < text.length; at += text.codePointAt(at)! > 0xffff ? 2 : 1) count++;
  return count;
}

function numberType(description: string, accepts: (value: unknown) => boolean): FieldTypeDefinition<number> {
  return { description, accepts, bounds: { measure: (value) => value, isValid: (bound) => accepts(+bound), description } };
}

const DEFINITIONS: { readonly [Type in FieldType]: FieldTypeDefinition<FieldValues[Type]> } = {
  string: {
    description: 'a string',
    accepts: (value) => typeof value === 'string',
    bounds: {
      measure: countCharacters,
      isValid: (bound) => Number.isSafeInteger(+bound) && +bound >= 0,
      description: 'a number of characters',
      unit: 'character',
    },
  },
  int: numberType('a whole number (int)', Number.isSafeInteger),
  float: numberType('a number (float)', Number.isFinite),
  double: numberType('a number (double)', Number.isFinite),
  decimal: {
    description: 'a number as text with no needless zeros, such as "12.5" (decimal)',
    accepts: isDecimal,
    bounds: { measure: (value) => value, isValid: fitsDouble, description: 'a number of at most 15 digits' },
  },
  bool: { description: 'true or false (bool)', accepts: (value) => typeof value === 'boolean' },
  date: { description: 'a day as text, such as "2026-03-05" (date)', accepts: isDay },
  datetime: { description: 'a Date or ISO 8601 text (datetime)', accepts: isDatetime },
  guid: { description: 'a guid, as from crypto.randomUUID()', accepts: (value) => typeof value === 'string' && GUID.test(value) },
  rank: { description: `a place in an order, such as "a0", of at most ${LONGEST_RANK} characters (rank)`, accepts: isRank },
};

export const FIELD_TYPES: Readonly<Record<FieldType, FieldTypeDefinition<unknown>>> = DEFINITIONS;

export function isFieldType(name: string): name is FieldType {
  return Object.hasOwn(FIELD_TYPES, name);
}

/** The type by which values of several types are compared. One decimal among them makes them all decimals. */
export function commonType(types: readonly (FieldType | undefined)[]): FieldType | undefined {
  return types.includes('decimal') ? 'decimal' : types.find(Boolean);
}

/** What other languages, databases and HTML call these types. */
const OTHER_NAMES: readonly [RegExp, string][] = [
  [/^(number|num|real)$/i, '"decimal" for amounts, "int" for whole numbers, or "double"'],
  [/^(money|currency|numeric)$/i, '"decimal"'],
  [/^(integer|long|short|(big|small)int|u?int\d+)$/i, '"int"'],
  [/^(text|textarea|str|(var)?char|email|url|markdown)$/i, '"string"'],
  [/^(boolean|checkbox|bit)$/i, '"bool"'],
  [/^(time|timestamp(tz)?|instant)$/i, '"datetime"'],
  [/^day$/i, '"date"'],
  [/^(order|position|index)$/i, '"rank"'],
  [/^uuid$/i, '"guid"'],
];

/** A sentence to append to a message about an unknown type. It names the field type or the fact type that was meant. */
export function suggestType(name: string, factTypes: readonly string[] = []): string {
  const meant = OTHER_NAMES.find(([names]) => names.test(name))?.[1];
  return meant ? ` Did you mean ${meant}?` : didYouMean(name, [...factTypes, ...Object.keys(FIELD_TYPES)]);
}
