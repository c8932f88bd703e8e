import { randomInt } from 'node:crypto';
import { digestOf } from './public-keys.ts';

/** Crockford's base 32, which has no letters that look like digits. A group of four holds 20 bits. */
const ALPHABET = '0123456789ABCDEFGHJKMNPQRSTVWXYZ';

export const LINK_CODE_GROUPS = 3;
/** A recovery code never expires, and the user's devices see its digest, so it must outlast any amount of guessing. */
export const RECOVERY_CODE_GROUPS = 6;

export function randomCode(groups: number): string {
  const group = (): string => Array.from({ length: 4 }, () => ALPHABET[randomInt(ALPHABET.length)]).join('');
  return Array.from({ length: groups }, group).join('-');
}

/** Only this is stored, so a copy of the database holds no code that works. */
export function digestOfCode(code: string): string {
  return digestOf(
    code
      .normalize('NFKC')
      .toUpperCase()
      .replace(/[\s\p{Pd}\p{Cf}]/gu, '')
      .replace(/[IL]/g, '1')
      .replaceAll('O', '0'),
  );
}
