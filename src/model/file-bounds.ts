// What `file(..5MB, 'image/*')` asks of a file.

const UNITS = ['B', 'kB', 'MB', 'GB'];

/** Reads `500`, `200kB` or `1.5MB`. A kilobyte has 1,024 bytes, as in the replicator's limits. */
export function readSize(text: string): number | undefined {
  const [, amount, unit] = /^(\d+(?:\.\d+)?)\s*(|[kmg]?b)$/i.exec(text) ?? [];
  const power = UNITS.findIndex((each) => each.toLowerCase() === (unit?.toLowerCase() || 'b'));
  const size = Math.floor(Number(amount) * 1024 ** power);
  return Number.isSafeInteger(size) ? size : undefined;
}

/** A size in the largest unit in which two decimal places say it exactly. */
export function sizeText(size: number): string {
  const power = UNITS.findLastIndex((_, index) => index === 0 || (size >= 1024 ** index && (size * 100) % 1024 ** index === 0));
  return `${size / 1024 ** power} ${power > 0 ? UNITS[power] : size === 1 ? 'byte' : 'bytes'}`;
}

/** The kinds in a text such as `image/*, .pdf`, which is written as for HTML's `accept`. */
export function kindsIn(text: string): string[] {
  return text.toLowerCase().match(/[^\s,]+/g) ?? [];
}

export function isKind(kind: string): boolean {
  return /^(\.[\w.+-]+|[\w.+-]+\/(\*|[\w.+-]+))$/.test(kind);
}

export function isOfKind({ name, type }: { readonly name: string; readonly type: string }, kind: string): boolean {
  return kind[0] === '.' ? name.toLowerCase().endsWith(kind) : [type, type.replace(/\/.*/, '/*'), '*/*'].includes(kind);
}
