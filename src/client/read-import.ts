import { readExport, type ExportData } from '../fact/export-reader.ts';
import { PIECE_TYPE } from '../fact/file-pieces.ts';
import type { FactRecord } from '../fact/record.ts';
import { inSlices } from '../storage/slices.ts';

/** An import that gets this far is worth loading a quicker hash for. */
const MANY_RECORDS = 1000;

/** The facts of an export, and the records that hold the pieces of its files. */
export async function readImport(data: ExportData | Blob): Promise<{ facts: FactRecord[]; files: FactRecord[] }> {
  const records = await readRecords(data);
  return { facts: records.filter(({ type }) => type !== PIECE_TYPE), files: records.filter(({ type }) => type === PIECE_TYPE) };
}

/** Each is checked, with pauses for the page. */
async function readRecords(data: ExportData | Blob): Promise<FactRecord[]> {
  const reader = readExport(data instanceof Blob ? await data.arrayBuffer() : data);
  const records: FactRecord[] = [];
  const keep = (slice: FactRecord[]): unknown => records.push(...slice);
  await inSlices(take(reader, MANY_RECORDS), keep);
  if (records.length < MANY_RECORDS) return records;
  // Without it, the import only takes longer.
  await import('../fact/wasm-hash.ts').then(({ useWasmHash }) => useWasmHash()).catch(() => {});
  await inSlices(reader, keep);
  return records;
}

/** Leaves the rest to be read later. */
function* take<T>(items: Iterator<T>, most: number): Generator<T> {
  for (let next; most-- > 0 && !(next = items.next()).done;) yield next.value;
}
