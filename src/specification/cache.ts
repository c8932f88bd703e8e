/** A page that writes its attributes from script could otherwise fill a cache without end. */
const MOST_ENTRIES = 1000;

const caches = new WeakMap<object, WeakMap<object, Record<string, Map<string, unknown>>>>();

/**
 * Makes a value once for each owner, context, kind and key, and keeps it only while the owner and the context live. The
 * kind is not joined to the key, because every cell of a list calls this, and joining texts would be most of its cost.
 */
export function cached<T>(owner: object, context: object | undefined, kind: string, key: string, make: () => T): T {
  let contexts = caches.get(owner);
  if (!contexts) caches.set(owner, (contexts = new WeakMap()));
  let kinds = contexts.get(context ?? owner);
  if (!kinds) contexts.set(context ?? owner, (kinds = {}));
  const entries = (kinds[kind] ??= new Map());
  const known = entries.get(key);
  if (known !== undefined) return known as T;
  if (!entries.has(key)) {
    if (entries.size >= MOST_ENTRIES) entries.clear();
    entries.set(key, make());
  }
  return entries.get(key) as T;
}
