// Helpers for JSON. Two of them find where a value ends, so that an export larger than memory can be parsed a record at a
// time.

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
/** Setting this bit turns a square bracket into the matching brace. */
const BRACE_BIT = 0x20;
const OPEN_BRACE = 0x7b;
const CLOSE_BRACE = 0x7d;

/** The offset after the string that opens at `start`, or 0 if the text ends first. */
export function endOfString(text: string, start: number): number {
  for (let end = text.indexOf('"', start + 1); end >= 0; end = text.indexOf('"', end + 1)) {
    let escapes = 0;
    while (text.charCodeAt(end - escapes - 1) === BACKSLASH) escapes++;
    if (escapes % 2 === 0) return end + 1;
  }
  return 0;
}

/** The offset after the bracket that closes the next one to open, or the `open` ones; 0 if the text ends first. */
export function endOfBrackets(text: string, start: number, open = 0): number {
  for (let offset = start; offset < text.length;) {
    const character = text.charCodeAt(offset);
    offset = character === QUOTE ? endOfString(text, offset) : offset + 1;
    if (offset === 0) break;
    if ((character | BRACE_BIT) === OPEN_BRACE) open++;
    else if ((character | BRACE_BIT) === CLOSE_BRACE && --open <= 0) return offset;
  }
  return 0;
}

/** The first character outside strings that JSON has no use for, such as a curly quote or a no-break space. */
export function strayIn(text: string): string | undefined {
  const next = /"|[^ -~\t\r\n]/gu;
  for (let found; (found = next.exec(text));) {
    if (found[0] !== '"') return found[0];
    next.lastIndex = endOfString(text, found.index) || text.length;
  }
  return undefined;
}

/** The value, or `undefined` if the text is not JSON. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Whether it is what JSON calls an object: not null, an array, a date or the like. */
export function isJsonObject(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}
