import type { Transaction } from '../../storage/database.ts';
import { clearJournal, recoverJournal } from '../../storage/unload-journal.ts';
import type { Store } from '../../storage/store.ts';
import { FactlineError } from '../../text/error.ts';
import { KEPT_ACCOUNTS } from './device-key.ts';

/** Empties the database for every tab, unless that would lose facts. The keys of other accounts stay. `also` joins at the end. */
export async function clearDevice(
  store: Store,
  force: boolean | undefined,
  also?: (transaction: Transaction) => unknown,
): Promise<void> {
  recoverJournal(store);
  await store.read([], () => {});
  while (store.busy) await store.busy;
  const guard = async (transaction: Transaction): Promise<void> => {
    const unsent = await Promise.all([transaction.list('outbox', undefined, 1), transaction.list('refused', undefined, 1)]);
    if (!force && (unsent.flat().length > 0 || store.head.files?.unsent)) throw unsentFactsError();
  };
  // The kept accounts stay where they are. They could not be put back while WebKit cannot decrypt them.
  await store.clear(guard, also, KEPT_ACCOUNTS);
  clearJournal(store);
}

export function unsentFactsError(): FactlineError {
  const message = 'Signing out would erase facts that exist only on this device. Export them, then call logout({ force: true }).';
  return new FactlineError('unsent-facts', message);
}
