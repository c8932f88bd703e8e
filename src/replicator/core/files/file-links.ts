// Which blob a fact's file is. A fact gets a blob that others have filled only from a fact that its writer may read, so
// writing a digest down grants nothing.

import { fileKeyOf, fileKeysIn } from '../../../fact/file-value.ts';
import type { FactRecord } from '../../../fact/record.ts';
import type { Model } from '../../../model/model.ts';
import { getOrAdd } from '../collections.ts';
import { type Reader, userOf } from '../contract.ts';
import { shareOf, type ShareTables } from '../shares/share-view.ts';
import { randomId } from '../store/digest.ts';
import type { DraftGraph } from '../store/draft.ts';
import { type BlobRow, BLOBS, type FileRow, FILES } from '../store/schema.ts';
import type { Change, RowReader } from '../store/store.ts';
import { priorIds, type StoredFact } from '../store/stored-fact.ts';

/** Under a policy only the `file` members of its model count, or any text could carry a file past the model's bounds. */
export function filesNamedBy({ type, fields }: Pick<FactRecord, 'type' | 'fields'>, model: Model | undefined): string[] {
  const keys = fileKeysIn(fields);
  if (!model || keys.length === 0) return keys;
  const members = model.get(type)?.members.filter((member) => member.type === 'file') ?? [];
  return keys.filter((key) => members.some(({ name }) => fileKeyOf(fields[name]) === key));
}

export function newBlob(file: string, isAnonymous = false): BlobRow {
  return { id: randomId(), file, pieces: 0, whole: null, anonymous: isAnonymous ? 1 : null, discarded: null };
}

export function readBlobs(reader: RowReader, ids: Iterable<string>): Promise<BlobRow[]> {
  return reader.select(BLOBS, BLOBS.all, { by: 'id', among: [...new Set(ids)] });
}

/** The links between facts and blobs, as a transaction of saves changes them. */
export class FileLinks {
  /** Whether a purge has left a blob that no fact names. */
  hasDiscarded = false;
  readonly #reader: RowReader;
  readonly #added = new Map<string, FileRow>();
  readonly #blobs: BlobRow[] = [];

  constructor(reader: RowReader) {
    this.#reader = reader;
  }

  /** Links the new facts of a save that has been accepted. There is no `model` without a policy. */
  async link(
    tables: ShareTables,
    caller: Reader,
    model: Model | undefined,
    records: readonly FactRecord[],
    added: readonly StoredFact[],
  ): Promise<void> {
    const named = records.filter((record) => filesNamedBy(record, model).length > 0);
    if (named.length === 0) return;
    const isNew = new Set(added.map(({ id }) => id));
    const readable = new Map<string, Promise<string | undefined>>();
    for (const record of named) {
      const fact = tables.graph.find(record);
      if (!fact || !isNew.has(fact.id)) continue;
      for (const file of filesNamedBy(record, model)) {
        const blob =
          (await this.#ofEarlierVersion(fact, file)) ??
          (await getOrAdd(readable, file, () => this.#readableBlob(tables, caller, !model, file))) ??
          this.#create(file, !!model && !userOf(caller));
        this.#added.set(`${fact.id} ${file}`, { fact: fact.id, file, blob });
      }
    }
  }

  /** Call it once the purges of the transaction are known. */
  async changes({ purged, erased }: DraftGraph): Promise<Change[]> {
    const rows = [...this.#added.values()].filter(({ fact }) => !purged.has(fact));
    const gone = erased.length > 0 ? await this.#reader.select(FILES, FILES.all, { by: 'fact', among: erased }) : [];
    const doubted = [...new Set(gone.map(({ blob }) => blob))];
    const others = gone.length > 0 ? await this.#reader.select(FILES, ['fact', 'blob'], { by: 'blob', among: doubted }) : [];
    const needed = new Set([...rows, ...others.filter(({ fact }) => !purged.has(fact))].map(({ blob }) => blob));
    const unneeded = doubted.filter((blob) => !needed.has(blob));
    const discarded = unneeded.length > 0 ? await readBlobs(this.#reader, unneeded) : [];
    this.hasDiscarded = discarded.length > 0;
    return [
      { kind: 'insert', table: FILES, rows },
      { kind: 'delete', table: FILES, rows: gone },
      { kind: 'insert', table: BLOBS, rows: this.#blobs.filter(({ id }) => needed.has(id)) },
      { kind: 'put', table: BLOBS, rows: discarded.map((blob) => ({ ...blob, discarded: 1 })) },
    ];
  }

  /** An edit of another member keeps the file, also while that is still on its way, and its editor never had the bytes. */
  async #ofEarlierVersion(fact: StoredFact, file: string): Promise<string | undefined> {
    const earlier = priorIds(fact);
    if (earlier.length === 0) return undefined;
    const stored = await this.#reader.select(FILES, ['blob'], { by: 'fact', among: earlier, and: file });
    const ids = [...stored, ...earlier.flatMap((id) => this.#added.get(`${id} ${file}`) ?? [])].map(({ blob }) => blob);
    return (ids.length > 1 ? (await readBlobs(this.#reader, ids)).find(({ whole }) => whole)?.id : undefined) ?? ids[0];
  }

  /**
   * The blob for a copy of a file that the caller may read. There is none if they were ever shown a fact that names the
   * file without having it, because its writer may be waiting for them to copy that fact.
   */
  async #readableBlob(tables: ShareTables, caller: Reader, isOpen: boolean, file: string): Promise<string | undefined> {
    const all = await this.#reader.select(FILES, ['fact', 'blob'], { by: 'file', among: [file] });
    const share = isOpen ? undefined : await shareOf(tables, caller);
    await share?.fetchPositions(all.map(({ fact }) => fact));
    const seen = all.filter(({ fact }) => share?.everHeld(fact) ?? true);
    const held = seen.find(({ fact }) => !share || share.position(fact) < Infinity);
    if (!held || !share) return held?.blob;
    const blobs = await readBlobs(
      this.#reader,
      seen.map(({ blob }) => blob),
    );
    return blobs.every(({ whole }) => whole) ? held.blob : undefined;
  }

  #create(file: string, isAnonymous: boolean): string {
    this.#blobs.push(newBlob(file, isAnonymous));
    return this.#blobs.at(-1)!.id;
  }
}
