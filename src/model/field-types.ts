// The types that a field can have. To add one, give it a line in `FieldValues` and an entry in `DEFINITIONS`.

import { fileInfo } from '../fact/file-value.ts';
import { didYouMean } from '../text/nearest-name.ts';
import { isDatetime, isDay } from './calendar.ts';
import { fitsDouble, isDecimal } from './decimal.ts';
import { readSize, sizeText } from './file-bounds.ts';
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
  file: string;
}

export type FieldType = keyof FieldValues;

/** The range in `string(1..80)` or `int(0..)`. Both ends belong to it, and an open end is left out. */
export interface FieldBounds {
  readonly min?: number;
  readonly max?: number;
  /** For a file, the media types and endings that it may have. */
  readonly kinds?: readonly string[];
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
    /** The number that a bound stands for, if it makes sense as one. */
    read(bound: string): number | undefined;
    /** Completes the sentence "This bound must be …". */
    readonly description: string;
    /** Words for a measure that is not the value itself. They complete the sentence "It must be at most …". */
    say?(measure: number): string;
  };
}

export const GUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;

/** Counts code points, so an emoji is one character although JavaScript's `length` counts two. */
function countCharacters(text: string): number {
  let count = 0;
  for (let at = 0; at < text.length; at += text.codePointAt(at)! > 0xffff ? 2 : 1) count++;
  return count;
}

/** Reads a bound that is a plain numeral. Adding zero turns -0 into 0, which is how it is printed. */
function numeral(isValid: (bound: string) => boolean): (bound: string) => number | undefined {
  return (bound) => (Number.isFinite(+bound) && isValid(bound) ? +bound + 0 : undefined);
}

function numberType(description: string, accepts: (value: unknown) => boolean): FieldTypeDefinition<number> {
  return { description, accepts, bounds: { measure: (value) => value, read: numeral((bound) => accepts(+bound)), description } };
}

const DEFINITIONS: { readonly [Type in FieldType]: FieldTypeDefinition<FieldValues[Type]> } = {
  string: {
    description: 'a string',
    accepts: (value) => typeof value === 'string',
    bounds: {
      measure: countCharacters,
      read: numeral((bound) => Number.isSafeInteger(+bound) && +bound >= 0),
      description: 'a number of characters',
      say: (count) => `${count} character${count === 1 ? '' : 's'} long`,
    },
  },
  int: numberType('a whole number (int)', Number.isSafeInteger),
  float: numberType('a number (float)', Number.isFinite),
  double: numberType('a number (double)', Number.isFinite),
  decimal: {
    description: 'a number as text with no needless zeros, such as "12.5" (decimal)',
    accepts: isDecimal,
    bounds: { measure: (value) => value, read: numeral(fitsDouble), description: 'a number of at most 15 digits' },
  },
  bool: { description: 'true or false (bool)', accepts: (value) => typeof value === 'boolean' },
  date: { description: 'a day as text, such as "2026-03-05" (date)', accepts: isDay },
  datetime: { description: 'a Date or ISO 8601 text (datetime)', accepts: isDatetime },
  guid: { description: 'a guid, as from crypto.randomUUID()', accepts: (value) => typeof value === 'string' && GUID.test(value) },
  rank: { description: `a place in an order, such as "a0", of at most ${LONGEST_RANK} characters (rank)`, accepts: isRank },
  file: {
    description: 'a File, or the value of another file field (file)',
    accepts: (value) => fileInfo(value) !== undefined,
    bounds: { measure: (value) => fileInfo(value)!.size, read: readSize, description: 'a size, such as 5MB', say: sizeText },
  },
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
  [/^(blob|binary|bytes|bytea|image|attachment|upload)$/i, '"file"'],
];

/** A sentence to append to a message about an unknown type. It names the field type or the fact type that was meant. */
export function suggestType(name: string, factTypes: readonly string[] = []): string {
  const meant = OTHER_NAMES.find(([names]) => names.test(name))?.[1];
  return meant ? ` Did you mean ${meant}?` : didYouMean(name, [...factTypes, ...Object.keys(FIELD_TYPES)]);
}

export function isNumberType(type: string | undefined): boolean {
  return type === 'int' || type === 'float' || type === 'double' || type === 'decimal';
}
