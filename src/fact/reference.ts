import { FactlineError, quote } from '../text/error.ts';
import { readHash } from './hash.ts';
import type { FactReference } from './record.ts';

/**
 * Marks a reference, so that it is not taken for a fact with a field named `hash`. Other copies of this script share the
 * symbol.
 */
const BRAND = Symbol.for('factline.reference');

/** Stands for a fact, as a given or as a predecessor. The hash may be in either spelling. */
export function reference(type: string, hash: string): FactReference {
  const standard = typeof hash === 'string' ? readHash(hash) : undefined;
  if (!type || typeof type !== 'string' || !standard) {
    const found = `${quote(String(type))} and ${quote(String(hash))}`;
    throw new FactlineError('invalid-fact', `A reference needs a type and a fact's whole hash, not ${found}.`);
  }
  return Object.freeze(Object.defineProperty({ type, hash: standard }, BRAND, { value: true }));
}

export function isReference(value: object): value is FactReference {
  return BRAND in value;
}
