import { hashOf, toBase64, urlHash } from '../../../fact/hash.ts';

/** A URL-safe name for any text, too long to be forged. */
export function digest(text: string): string {
  return urlHash(hashOf({ text }, {})).slice(0, 43);
}

export function randomId(): string {
  return urlHash(toBase64(crypto.getRandomValues(new Uint8Array(12))));
}

/** A user in 96 bits, short enough to stand in every row and bookmark. */
export function tagOf(user: { readonly hash: string }): string {
  return urlHash(user.hash.slice(0, 16));
}
