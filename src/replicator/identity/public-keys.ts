import { createHash, createPublicKey, type KeyObject } from 'node:crypto';

/** The one spelling of a key that names a user: SPKI PEM, with CRLF after every line. */
export function pemOf(key: KeyObject): string {
  // Going through JWK normalises the key. A compressed point or explicit curve parameters would otherwise make a second user.
  const plain = createPublicKey({ format: 'jwk', key: key.export({ format: 'jwk' }) });
  return plain.export({ type: 'spki', format: 'pem' }).toString().replaceAll('\n', '\r\n');
}

const PEM_START = '-----BEGIN PUBLIC KEY-----';
const LONGEST_PEM = 2000;

export function readPublicKey(pem: unknown): KeyObject | undefined {
  if (typeof pem !== 'string' || pem.length > LONGEST_PEM || !pem.startsWith(PEM_START)) return undefined;
  try {
    return createPublicKey(pem);
  } catch {
    return undefined;
  }
}

/** A short, URL-safe name for a key, or for any other text. */
export function digestOf(text: string): string {
  return createHash('sha256').update(text).digest('base64url');
}
