// Small keyed values beside the facts: feed definitions, and whatever identity needs.

import type { ArchiveItem, EntryOptions, EntryTable } from '../contract.ts';
import { digest } from './digest.ts';
import { ENTRIES, type EntryRow } from './schema.ts';
import type { Change, RowReader } from './store.ts';

export type StoredEntry = ArchiveItem & { readonly kind: 'entry' };

const MOST_SWEPT = 1000;

const idOf = (table: string, key: string) => digest(JSON.stringify([table, key]));

export async function readEntries(reader: RowReader, by: 'id' | 'bundle', among: readonly string[]): Promise<StoredEntry[]> {
  const rows = await reader.select(ENTRIES, ['expires', 'body'], { by, among });
  return rows.filter(({ expires }) => expires === null || expires > Date.now()).map(({ body }) => JSON.parse(body));
}

/** The entries as they will be after a transaction. */
export class EntryDraft {
  readonly #reader: RowReader;
  readonly #changed = new Map<string, EntryRow | undefined>();

  constructor(reader: RowReader) {
    this.#reader = reader;
  }

  async get(table: string, key: string): Promise<StoredEntry | undefined> {
    const id = idOf(table, key);
    if (!this.#changed.has(id)) return (await readEntries(this.#reader, 'id', [id]))[0];
    const row = this.#changed.get(id);
    return row && (row.expires ?? Infinity) > Date.now() ? JSON.parse(row.body) : undefined;
  }

  put(entry: StoredEntry): void {
    const { table, key, group, expires } = entry;
    const id = idOf(table, key);
    const bundle = group === undefined ? null : idOf(table, group);
    this.#changed.set(id, {
      id,
      bundle,
      expires: Number.isFinite(expires) ? Math.ceil(expires!) : null,
      body: JSON.stringify(entry),
    });
  }

  async putIfAbsent(entry: StoredEntry): Promise<StoredEntry> {
    const existing = await this.get(entry.table, entry.key);
    if (!existing) this.put(entry);
    return existing ?? entry;
  }

  async take(table: string, key: string): Promise<StoredEntry | undefined> {
    const entry = await this.get(table, key);
    if (entry) this.#changed.set(idOf(table, key), undefined);
    return entry;
  }

  /** Whoever writes entries also sweeps out expired ones, so the table cannot grow without being swept. */
  async changes(): Promise<Change[]> {
    if (this.#changed.size === 0) return [];
    const lookup = { by: 'expires', after: 0, through: Date.now(), limit: MOST_SWEPT + this.#changed.size } as const;
    for (const { id } of await this.#reader.select(ENTRIES, ['id'], lookup)) {
      if (!this.#changed.has(id)) this.#changed.set(id, undefined);
    }
    return [
      { kind: 'put', table: ENTRIES, rows: [...this.#changed.values()].filter((row) => row !== undefined) },
      { kind: 'delete', table: ENTRIES, rows: [...this.#changed].filter(([, row]) => !row).map(([id]) => ({ id })) },
    ];
  }
}

export function openTable<Value>(
  table: string,
  reader: RowReader,
  write: <T>(change: (entries: EntryDraft) => T | Promise<T>) => Promise<T>,
): EntryTable<Value> {
  const entryOf = (key: string, value: Value, options?: EntryOptions): StoredEntry => ({
    kind: 'entry',
    table,
    key,
    value,
    ...options,
  });
  return {
    get: async (key) => (await readEntries(reader, 'id', [idOf(table, key)]))[0]?.value as Value | undefined,
    put: (key, value, options) => write((entries) => entries.put(entryOf(key, value, options))),
    putIfAbsent: async (key, value, options) =>
      (await write((entries) => entries.putIfAbsent(entryOf(key, value, options)))).value as Value,
    take: async (key) => (await write((entries) => entries.take(table, key)))?.value as Value | undefined,
    list: async (group) =>
      (await readEntries(reader, 'bundle', [idOf(table, group)])).map(({ key, value }) => ({ key, value: value as Value })),
  };
}
