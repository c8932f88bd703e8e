// Writes cells as a CSV file that a spreadsheet opens with a double click.

import { stringify } from 'csv-stringify/browser/esm/sync';
import type { FormatName } from '../../../src/markup/tags.ts';
import { clockAt, isDatetime, isDay, momentOf } from '../../../src/model/calendar.ts';
import { exactly } from '../../../src/model/decimal.ts';
import type { FieldType } from '../../../src/model/field-types.ts';
import { withoutFormula } from '../../../src/text/formula.ts';
import { decimalMark } from '../../controls/numbers.ts';
import { isNumberFormat, readersText } from '../../formats/format.ts';

export interface CsvCell {
  readonly value: unknown;
  readonly type?: FieldType | undefined;
  readonly format?: FormatName | undefined;
}

/** Where a spreadsheet that expects the other separator would start a cell, inside the quotes of this one. */
const CELL_STARTS = { ',': /[;\t\r\n]/g, ';': /[,\t\r\n]/g };

/** A spreadsheet follows the device's regional settings, which a page cannot read. Either language may give them away. */
function conventionsOf(pageLanguage: string | undefined): { point: string; separator: ',' | ';' } {
  const languages = [navigator.language, pageLanguage];
  const hasComma = languages.some((language) => decimalMark(language) === ',');
  const isSwiss = /^(de|it)-(CH|LI)/.test(navigator.language);
  return { point: hasComma && !isSwiss ? ',' : '.', separator: hasComma || isSwiss ? ';' : ',' };
}

/** ISO order is the only one that spreadsheets read alike everywhere. They know no zones, so a moment is the reader's time. */
function timeText(time: string, format: FormatName | undefined): string {
  if (isDay(time)) return time;
  const [day, clock] = clockAt(momentOf(time)).slice(0, -4).split('T');
  if (format === 'time') return clock;
  return format === 'date' || format === 'month' || format === 'year' ? day : `${day} ${clock}`;
}

function safeText(text: string, separator: ',' | ';'): string {
  // With no bracket or bar, a line such as "- milk" can call nothing, and is left as it is.
  const start = /[(|]/.test(text) ? /^[" ]{0,20}[=+\-@]/ : /^[" ]{0,20}=/;
  const guard = (mark: string, at: number): string => (start.test(text.slice(at + 1, at + 22)) ? `${mark}'` : mark);
  return withoutFormula(text.replace(CELL_STARTS[separator], guard));
}

export function csvOf(rows: readonly (readonly CsvCell[])[], pageLanguage: string | undefined): string {
  const { point, separator } = conventionsOf(pageLanguage);
  const textOf = ({ value, type, format }: CsvCell): string => {
    const number = (typeof value === 'number' || type === 'decimal' || isNumberFormat(format)) && exactly(value);
    if (number) return number.toFixed().replace('.', point);
    const isTime = (type === 'date' || type === 'datetime' || (format && format !== 'markdown')) && isDatetime(value);
    return isTime ? timeText(value as string, format) : safeText(readersText(value), separator);
  };
  // Without the BOM, Excel would not read the file as UTF-8.
  const options = { bom: true, delimiter: separator, record_delimiter: '\r\n', quoted_match: /[\t\r\n]|;|,\D|\D,/ };
  return stringify(
    rows.map((cells) => cells.map(textOf)),
    options,
  );
}
