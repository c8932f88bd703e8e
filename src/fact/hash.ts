import { sha512 } from '@noble/hashes/sha2.js';
import { canonicalText } from './canonical.ts';
import type { FactRecord, Fields, Predecessors } from './record.ts';

/** The length of a hash in bytes. */
export const DIGEST_LENGTH = 64;

const ALPHABET = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';
/** The six bits that each character code of base64 stands for; -1 for any other. */
const SEXTETS = Int8Array.from({ length: 128 }, (_, code) => ALPHABET.indexOf(String.fromCharCode(code)));

const utf8 = new TextEncoder();
/** Most facts fit in this buffer. Allocating one for each fact would cost more than hashing it. */
const input = new Uint8Array(4096);

export function toBase64(bytes: Uint8Array): string {
  return (bytes as { toBase64?(): string }).toBase64?.() ?? btoa(String.fromCharCode.apply(null, bytes as never));
}

/** The bits of some characters of a hash, five at most. It allocates nothing, unlike `atob`. */
export function bitsOf(hash: string, start: number, count: number): number {
  let bits = 0;
  for (let index = start; index < start + count; index++) bits = (bits << 6) | SEXTETS[hash.charCodeAt(index)];
  return bits;
}

/** Writes the bytes of a hash. */
export function decodeHash(hash: string, target: Uint8Array, at: number): void {
  for (let start = 0; start < 84; start += 4) {
    const bits = bitsOf(hash, start, 4);
    target[at++] = bits >> 16;
    target[at++] = bits >> 8;
    target[at++] = bits;
  }
  target[at] = bitsOf(hash, 84, 2) >> 4;
}

let digestOf: (bytes: Uint8Array) => Uint8Array = sha512;

let hashText = (text: string): string => {
  const { read, written } = utf8.encodeInto(text, input);
  return toBase64(digestOf(read === text.length ? input.subarray(0, written) : utf8.encode(text)));
};

/** Puts a quicker SHA-512 in place of the one in JavaScript. */
export function useSha512(quicker: typeof digestOf): void {
  digestOf = quicker;
}

/** For a platform with a synchronous SHA-512 of its own, which browsers lack. It takes text and gives base64. */
export function useNativeHash(native: (text: string) => string): void {
  hashText = native;
}

export function hashOfText(text: string): string {
  return hashText(text);
}

export function hashOf(fields: Fields, predecessors: Predecessors): string {
  return hashText(canonicalText(fields, predecessors));
}

export function createRecord(type: string, fields: Fields, predecessors: Predecessors): FactRecord {
  return { type, hash: hashOf(fields, predecessors), fields, predecessors };
}

export function isHash(text: unknown): text is string {
  if (typeof text !== 'string' || text.length !== 88 || !text.endsWith('==')) return false;
  for (let index = 0; index < 86; index++) if (!(SEXTETS[text.charCodeAt(index)] >= 0)) return false;
  // The last character has two bits of the hash, and four of padding.
  return (bitsOf(text, 85, 1) & 15) === 0;
}

/** A hash spelled so that it needs no escaping in a URL. */
export function urlHash(hash: string): string {
  return hash.replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '');
}

/** Reads either spelling of a hash. A query string turns an unescaped `+` into a space, so that is read too. */
export function readHash(text: string): string | undefined {
  const hash = text.replace(/[- ]/g, '+').replaceAll('_', '/').padEnd(88, '=');
  return isHash(hash) ? hash : undefined;
}
