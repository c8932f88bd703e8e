/** A page that writes its attributes from script could otherwise fill a cache without end. */
const MOST_ENTRIES = 1000;

const caches = new WeakMap<object, WeakMap<object, Record<string, Map<string, unknown>>>>();

/**
 * Makes a value once for each owner, context, kind and key, and keeps it no longer than the two objects live. The kind
 * stands apart from the key because each cell of a list asks, and joining two texts would cost more than all the rest.
 */
export function cached<T>(owner: object, context: object | undefined, kind: string, key: string, make: () => T): T {
  let contexts = caches.get(owner);
  if (!contexts) caches.set(owner, (contexts = new WeakMap()));
  let kinds = contexts.get(context ?? owner);
  if (!kinds) contexts.set(context ?? owner, (kinds = {}));
  const entries = (kinds[kind] ??= new Map());
  if (!entries.has(key)) {
    if (entries.size >= MOST_ENTRIES) entries.clear();
    entries.set(key, make());
  }
  return entries.get(key) as T;
}
