// A file that is wrongly taken for hashed would never be fetched again, so each pattern errs on the other side.

/** A part of Factline that loads on demand. A last part of small letters alone is a word in a user's own file name. */
export const FACTLINE_CHUNK = /(^|\/)factline-[\w.-]+-(?![a-z]{8})[\w-]{8}\.js$/;

/** Webpack's and Parcel's kind. It needs letters between digits, which a date or a counter does not have. */
const HEXADECIMAL = /[.-](?=[\da-f]*\d[a-f]+\d)[\da-f]{8,64}\.(m?js|css|woff2?|wasm)$/;

/** Vite's kind. It needs a digit and both cases, which a word does not have. */
const VITE = /\/assets\/[^/]+-(?=[\w-]{0,7}\d)(?=[\w-]{0,7}[a-z])(?=[\w-]{1,7}[A-Z])\w{8}\.(m?js|css|woff2?|wasm)$/;

/** Whether a file's name holds a hash of its content, so that the file never changes. */
export function isHashedName(path: string): boolean {
  return FACTLINE_CHUNK.test(path) || HEXADECIMAL.test(path) || VITE.test(path);
}
