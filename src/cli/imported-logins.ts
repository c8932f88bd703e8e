// Decides between two keys for one login: the one that the store has given it, and the one in an import.

import { predecessorsOf } from '../fact/record.ts';
import type { ArchiveItem, ReplicatorCore } from '../replicator/core/contract.ts';
import { LOGINS_TABLE } from '../replicator/identity/keystore.ts';
import { userRecord } from '../replicator/service/identity.ts';

type Batches = AsyncIterable<readonly ArchiveItem[]>;

export interface KeyConflict {
  /** The login's id in the store. */
  readonly id: string;
  /** Whether some fact names the user that the login has been here, or was signed by them. */
  readonly isUsed: boolean;
  readonly isReplaced: boolean;
}

async function usedAmong(core: ReplicatorCore, keys: ReadonlySet<string>): Promise<Set<string>> {
  const keysByHash = new Map([...keys].map((key) => [userRecord(key).hash, key]));
  const used = new Set<string>();
  for await (const items of core.export()) {
    for (const item of items) {
      if (!('record' in item)) continue;
      for (const { hash } of predecessorsOf(item.record)) if (keysByHash.has(hash)) used.add(keysByHash.get(hash)!);
      // A first login signs the user's own fact, which is no work of theirs.
      if (keysByHash.has(item.record.hash)) continue;
      for (const { publicKey } of item.record.signatures ?? []) if (keys.has(publicKey)) used.add(publicKey);
    }
  }
  return used;
}

export class ImportedLogins {
  readonly #keys = new Map<string, string>();

  /** Passes the batches on, and notes the logins in them. */
  async *note(batches: Batches): Batches {
    for await (const batch of batches) {
      for (const item of batch) {
        if (item.kind === 'entry' && item.table === LOGINS_TABLE) this.#keys.set(item.key, item.value as string);
      }
      yield batch;
    }
  }

  /**
   * An import leaves the entries that exist. Afterwards, this gives each login its imported key, unless that would part a
   * user from facts in this store and `always` is not set.
   */
  async settle(core: ReplicatorCore, always: boolean): Promise<KeyConflict[]> {
    const table = core.table<string>(LOGINS_TABLE);
    const others = new Map<string, string>();
    for (const [id, imported] of this.#keys) {
      const stored = await table.get(id);
      if (stored !== undefined && stored !== imported) others.set(id, stored);
    }
    if (others.size === 0) return [];
    const used = await usedAmong(core, new Set(others.values()));
    const conflicts = [...others].map(([id, key]) => ({ id, isUsed: used.has(key), isReplaced: always || !used.has(key) }));
    for (const { id, isReplaced } of conflicts) if (isReplaced) await table.put(id, this.#keys.get(id)!);
    return conflicts;
  }
}
