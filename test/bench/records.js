import { createHash } from 'node:crypto';
import { canonicalText } from '../../src/fact/canonical.ts';
import { blogFacts } from '../support/blog-workload.js';

const references = new WeakMap();

/**
 * Flat records for objects whose predecessors come first, or were in an earlier call. Node's own hash keeps the large
 * workloads quick to make.
 */
export function recordsOf(facts) {
  const referenceTo = (held) => (Array.isArray(held) ? held.map(referenceTo) : references.get(held));
  return facts.map((fact) => {
    const { type, ...members } = fact;
    const [fields, predecessors] = [{}, {}];
    for (const [name, value] of Object.entries(members)) {
      if (typeof value === 'object') predecessors[name] = referenceTo(value);
      else fields[name] = value;
    }
    const hash = createHash('sha512').update(canonicalText(fields, predecessors)).digest('base64');
    references.set(fact, { type, hash });
    return { type, hash, fields, predecessors };
  });
}

export const blogRecords = (posts, options) => recordsOf(blogFacts(posts, options));

/** Facts of types that the blog's view does not read. */
export function otherRecords(count) {
  const shop = { type: 'Shop', name: 'Sample shop' };
  const orders = Array.from({ length: count - 1 }, (_, number) => ({ type: `Shop.Order${number % 4}`, shop, number }));
  return recordsOf([shop, ...orders]);
}
