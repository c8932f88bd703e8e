// Turns the database of Jinaga's server into the items of an import.

import { checkRecord } from '../fact/check-record.ts';
import { listOf, type SignedRecord } from '../fact/record.ts';
import type { ArchiveItem } from '../replicator/core/contract.ts';
import { type Keystore, loginId } from '../replicator/identity/keystore.ts';
import type { StoredRole } from '../replicator/service/former-feeds.ts';
import { verifySignatures } from '../replicator/service/signatures.ts';
import type { JinagaDatabase, JinagaFactRow } from '../replicator/sql/jinaga-tables.ts';
import { FactlineError, quote } from '../text/error.ts';
import { InOrder } from './read-import.ts';

/**
 * Jinaga's server stores some facts that ours cannot, such as one whose predecessor it never got. Nobody could mend
 * those, so they are left out and listed, and do not hold up the move.
 */
export class JinagaImport {
  /** A sentence for each thing that was left out. */
  readonly problems: string[] = [];
  /** The provider and subject of each login, by its id in the store. */
  readonly logins = new Map<string, readonly [provider: string, subject: string]>();
  readonly #roles = new Map<string, StoredRole>();

  get roles(): StoredRole[] {
    return [...this.#roles.values()];
  }

  async *read(database: JinagaDatabase, keystore: Keystore): AsyncGenerator<ArchiveItem[]> {
    for await (const rows of database.logins()) {
      const entries: ArchiveItem[] = [];
      for (const { provider, subject, publicKey, privateKey } of rows) {
        const id = loginId(provider, subject);
        this.logins.set(id, [provider, subject]);
        entries.push(...(await keystore.entriesFor(id, publicKey, privateKey ?? '')));
      }
      yield entries;
    }
    const order = new InOrder<SignedRecord & { seen: number }>();
    for await (const rows of database.facts()) {
      const records = await this.#withTrueSignatures(rows.flatMap((row) => this.#recordOf(row) ?? []));
      yield records.flatMap((record) => order.add(record)).map(({ seen, ...record }) => ({ kind: 'fact', record, seen }));
    }
    for (const { type, hash } of order.rest()) {
      this.problems.push(`The ${quote(type)} ${quote(hash, 88)} was left out, because one of its ancestors is missing.`);
    }
  }

  #recordOf({ type, hash, data, seen, signatures }: JinagaFactRow): (SignedRecord & { seen: number }) | undefined {
    try {
      const record = checkRecord({ ...data, type, hash }, 'A fact');
      for (const [name, held] of Object.entries(record.predecessors)) {
        for (const predecessor of listOf(held)) {
          const role = [type, name, predecessor.type] as const;
          this.#roles.set(JSON.stringify(role), role);
        }
      }
      return { ...record, seen, ...(signatures && { signatures }) };
    } catch (error) {
      if (!(error instanceof FactlineError)) throw error;
      return void this.problems.push(`${error.message} It was left out.`);
    }
  }

  async #withTrueSignatures<Signed extends SignedRecord>(records: Signed[]): Promise<Signed[]> {
    try {
      await verifySignatures(records);
      return records;
    } catch {
      if (records.length === 1) {
        const [{ type, hash }] = records;
        this.problems.push(`The ${quote(type)} ${quote(hash, 88)} was stored unsigned, because a signature is not valid.`);
        return [{ ...records[0], signatures: [] }];
      }
      const half = Math.ceil(records.length / 2);
      return [
        ...(await this.#withTrueSignatures(records.slice(0, half))),
        ...(await this.#withTrueSignatures(records.slice(half))),
      ];
    }
  }
}
