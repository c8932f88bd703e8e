// What the tags and the testing kit use of the client, beyond its public API and its queries. Users cannot import it.

export type { ActiveQuery } from './active-query.ts';
export { readSecret } from './givens.ts';
export { LINKED_USER, type UserIdentity } from './identity/device-key.ts';
export { KEEP } from './keeping.ts';
export { LazySignal } from './lazy-signal.ts';
export { type ListOptions, type ListResults, sortedBy } from './list-results.ts';
export type { PermissionObserver } from './permission.ts';
export type { LiveResults, QueryObserver } from './query-observer.ts';
export { watchSignal, type SignalListener } from './watch-signal.ts';

export const loadPermissionObserver = () => import('./permission.ts').then(({ PermissionObserver }) => PermissionObserver);

/** Fetches the code of `import` and of erasing an application. Those load on demand, and work with no network. */
export function loadOfflineParts(): Promise<unknown> {
  return Promise.all([import('./read-import.ts'), import('./application/move-facts.ts')]);
}
