const DIGIT = /\p{Nd}/u;

/** Writes the digits of every script as 0 to 9. Unicode gives each script's digits ten places in a row, from its zero. */
export function withAsciiDigits(text: string): string {
  return text.replace(/[^\P{Nd}0-9]/gu, (digit) => {
    const code = digit.codePointAt(0)!;
    let zero = code;
    while (DIGIT.test(String.fromCodePoint(zero - 1))) zero--;
    return String((code - zero) % 10);
  });
}
