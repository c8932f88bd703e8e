import { readExportStream } from '../fact/export-stream.ts';
import { PIECE_TYPE } from '../fact/file-pieces.ts';
import { fileKeysIn } from '../fact/file-value.ts';
import { type FactReference, keyOf, predecessorsOf, referenceTo, type SignedRecord } from '../fact/record.ts';
import { decodeStream } from '../text/decode.ts';
import { type ArchiveItem, getOrAdd } from '../replicator/core/contract.ts';
import { UNMADE } from '../replicator/identity/keystore.ts';
import { verifySignatures } from '../replicator/service/signatures.ts';
import { isArchive, pieceItem, readArchive, startsWithFacts, unlessArchive } from './archive.ts';

/** Enough to tell the format, in any encoding and layout. */
const TELLING_BYTES = 1024;
const BATCH_ITEMS = 2000;
const BATCH_BYTES = 4 * 1024 * 1024;

/**
 * Holds back records until their predecessors have passed. It remembers 48 bits of each hash, which is little enough
 * for millions of facts; the store still checks every predecessor.
 */
export class InOrder<Item extends SignedRecord = SignedRecord> {
  readonly #passed = new Map<string, Set<number>>();
  readonly #waiting = new Map<string, Item[]>();

  /** The records that may pass now that this one has come. */
  add(record: Item): Item[] {
    const passing: Item[] = [];
    const candidates = [record];
    for (const candidate of candidates) {
      const awaited = predecessorsOf(candidate).find((predecessor) => !this.#passedOf(predecessor).has(markOf(predecessor)));
      const key = keyOf(awaited ?? candidate);
      if (awaited) {
        if (!this.#waiting.get(key)?.push(candidate)) this.#waiting.set(key, [candidate]);
      } else {
        this.#passedOf(candidate).add(markOf(candidate));
        passing.push(candidate);
        for (const successor of this.#waiting.get(key) ?? []) candidates.push(successor);
        this.#waiting.delete(key);
      }
    }
    return passing;
  }

  /** Those whose predecessors never came. The store may have them. */
  rest(): Item[] {
    return [...this.#waiting.values()].flat();
  }

  #passedOf({ type }: FactReference): Set<number> {
    if (!this.#passed.has(type)) this.#passed.set(type, new Set());
    return this.#passed.get(type)!;
  }
}

function markOf({ hash }: FactReference): number {
  return Buffer.from(hash.slice(0, 8), 'base64').readUIntBE(0, 6);
}

function itemOf(record: SignedRecord): ArchiveItem {
  return { kind: 'fact', record };
}

async function verified(batch: ArchiveItem[]): Promise<ArchiveItem[]> {
  await verifySignatures(
    batch.flatMap((item) =>
      item.kind === 'fact' && item.record.signatures
        ? { ...item.record, signatures: item.record.signatures.filter(({ signature }) => signature !== UNMADE) }
        : [],
    ),
  );
  return batch;
}

/** Reads an archive, or an export in any of Jinaga's texts, into batches with every hash and signature checked. */
export async function* readImport(input: AsyncIterable<Uint8Array>): AsyncGenerator<ArchiveItem[]> {
  const source = input[Symbol.asyncIterator]();
  let start = Buffer.alloc(0);
  while (start.length < TELLING_BYTES) {
    const piece = await source.next();
    if (piece.done) break;
    start = Buffer.concat([start, piece.value]);
  }

  let batchBytes = 0;
  async function* bytes(): AsyncGenerator<Uint8Array> {
    yield start;
    for await (const piece of { [Symbol.asyncIterator]: () => source }) {
      batchBytes += piece.length;
      yield piece;
    }
  }
  const { value: beginning = '' } = await decodeStream([start.subarray(0, TELLING_BYTES)]).next();
  const order = new InOrder();
  async function* exported(): AsyncGenerator<ArchiveItem> {
    // A client's export does not say which facts have a file, so all that name it get it.
    const naming = new Map<string, FactReference[]>();
    for await (const record of readExportStream(startsWithFacts(beginning) ? unlessArchive(decodeStream(bytes())) : bytes())) {
      if (record.type === PIECE_TYPE) {
        const item = pieceItem(record.fields, `The record ${record.hash}`);
        if (item.index === 0) yield { kind: 'file', file: item.file, facts: naming.get(item.file) ?? [] };
        yield item;
        continue;
      }
      for (const file of fileKeysIn(record.fields)) getOrAdd(naming, file, () => []).push(referenceTo(record));
      yield* order.add(record).map(itemOf);
    }
  }

  let batch: ArchiveItem[] = [];
  for await (const item of isArchive(beginning) ? readArchive(decodeStream(bytes())) : exported()) {
    if (batch.push(item) < BATCH_ITEMS && batchBytes < BATCH_BYTES) continue;
    yield await verified(batch);
    [batch, batchBytes] = [[], 0];
  }
  yield await verified(batch.concat(order.rest().map(itemOf)));
}
