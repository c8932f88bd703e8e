// Derives users' RSA keys from the secret, so that a login gets the same key again after the store has lost it.
// The result for a secret and a login must never change.

import { checkPrime, createHash, createPrivateKey, type KeyObject, scrypt } from 'node:crypto';
import { promisify } from 'node:util';

const EXPONENT = 65_537n;
const PRIME_BYTES = 128;
/** The two highest bits give the product of two primes its full 2,048 bits, and the lowest makes a number odd. */
const FIXED_BITS = (3n << BigInt(PRIME_BYTES * 8 - 2)) | 1n;
/** Most candidates have a small factor, and finding that here saves a trip to the thread pool. */
const SMALL_FACTORS = Array.from({ length: 250 }, (_, index) => BigInt(2 * index + 3));

/** Anyone who sees a user's public key can test guesses of the secret against it, so each guess is made costly. */
export function seedOf(secret: string): Promise<Buffer> {
  return promisify<string, string, number, Buffer>(scrypt)(secret, 'factline user keys', 32);
}

async function derivePrime(seed: Buffer, label: string): Promise<bigint> {
  for (let attempt = 0; ; attempt++) {
    const digits = createHash('shake256', { outputLength: PRIME_BYTES }).update(seed).update(`${label} ${attempt}`).digest('hex');
    const candidate = BigInt(`0x${digits}`) | FIXED_BITS;
    if (candidate % EXPONENT === 1n || SMALL_FACTORS.some((factor) => candidate % factor === 0n)) continue;
    if (await promisify<bigint, boolean>(checkPrime)(candidate)) return candidate;
  }
}

/** The modular inverse, by the extended Euclidean algorithm. */
function inverse(value: bigint, modulus: bigint): bigint {
  let [rest, nextRest, factor, nextFactor] = [modulus, value % modulus, 0n, 1n];
  while (nextRest > 0n) {
    const quotient = rest / nextRest;
    [rest, nextRest, factor, nextFactor] = [nextRest, rest - quotient * nextRest, nextFactor, factor - quotient * nextFactor];
  }
  return (factor + modulus) % modulus;
}

function base64url(value: bigint): string {
  const digits = value.toString(16);
  return Buffer.from(digits.length % 2 ? `0${digits}` : digits, 'hex').toString('base64url');
}

/** Node's own generator takes no seed, so only the test for primes is left to it. */
export async function derivePrivateKey(seed: Buffer, login: string): Promise<KeyObject> {
  const [p, q] = await Promise.all([derivePrime(seed, `${login} p`), derivePrime(seed, `${login} q`)]);
  const d = inverse(EXPONENT, (p - 1n) * (q - 1n));
  const numbers = { n: p * q, e: EXPONENT, d, p, q, dp: d % (p - 1n), dq: d % (q - 1n), qi: inverse(q, p) };
  const members = Object.fromEntries(Object.entries(numbers).map(([name, value]) => [name, base64url(value)]));
  return createPrivateKey({ format: 'jwk', key: { kty: 'RSA', ...members } });
}
