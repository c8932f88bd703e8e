/** Spreadsheets take these for the start of a formula, some also after white space. */
const FORMULA = /^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;

/** Text for a cell of a CSV file. An apostrophe before it keeps a spreadsheet from running it. */
export function withoutFormula(text: string): string {
  return FORMULA.test(text) ? `'${text}` : text;
}
