// A chunk holds many facts of one type. Writing and reading a few large values is tens of times quicker than a record
// for each fact.

import { FactNode, type Arrival, type FactShape } from '../engine/fact-node.ts';
import { DIGEST_LENGTH, isHash } from '../fact/hash.ts';
import { type FactReference, keyOf } from '../fact/record.ts';
import { FactlineError } from '../text/error.ts';
import { type ChunkBounds, boundsOf } from './bounds.ts';

/** Stored under the id of its last fact. It is never changed, only replaced. */
export interface Chunk {
  /** The JSON of a `ChunkText`. */
  readonly json: string;
  /** The hashes as bytes, which loading leaves undecoded. */
  readonly digests: Uint8Array;
}

/**
 * - `arrivals` has three numbers for each run of facts that came together: how many, when, and 1 if written here.
 * - `values` has, for each fact, how far its id is past the one before, the index of its shape, its fields' values, and
 *   its roles as ids or arrays of ids. A predecessor that was not stored before it has its hash and type in place of an id.
 *
 * Both are flat, since parsing an array for each fact would double the time to load.
 */
type ChunkText = [shapes: [fields: string[], roles: string[]][], arrivals: number[], values: unknown[]];

/** A chunk ends once it has about this many bytes. */
export const FULL_CHUNK_SIZE = 512 * 1024;

/** Gives its approximate size in bytes. */
export function chunkSize({ json, digests }: Chunk): number {
  return json.length + digests.length;
}

export function corrupt(cause?: unknown): FactlineError {
  const message =
    "The facts stored on this device are damaged, and were left untouched. Clear this site's data to fetch them again.";
  return new FactlineError('storage-corrupt', message, { cause });
}

/**
 * Packs facts of one type, which are in the order of their ids, and need not be linked. Each chunk comes with the id of
 * its last fact, and with a function that works out its bounds.
 */
export function* encodeChunks(
  nodes: readonly FactNode[],
  idOf: (node: FactNode) => number,
): Generator<[number, Chunk, () => ChunkBounds]> {
  for (let next = 0; next < nodes.length;) {
    const first = next;
    const shapes = new Map<string, number>();
    const arrivals: number[] = [];
    const values: unknown[] = [];
    let [shape, shapeIndex]: [FactShape | undefined, number] = [undefined, 0];
    for (let size = 0, lastId = 0; next < nodes.length && size < FULL_CHUNK_SIZE; next++) {
      const node = nodes[next];
      if (node.shape !== shape) {
        shape = node.shape;
        const names = JSON.stringify([shape.fields, shape.roles]);
        shapes.set(names, (shapeIndex = shapes.get(names) ?? shapes.size));
      }
      countArrival(arrivals, node.arrival);
      const id = idOf(node);
      values.push(id - lastId, shapeIndex);
      lastId = id;
      size += DIGEST_LENGTH;
      const own = node.values;
      const pointTo = (parent: unknown): unknown =>
        !(parent instanceof FactNode) ? parent : idOf(parent) > 0 && idOf(parent) < id ? idOf(parent) : keyOf(parent);
      const idsOf = (held: unknown): unknown => (Array.isArray(held) ? held.map(pointTo) : pointTo(held));
      for (let index = 0; index < own.length; index++) {
        const value = index < shape.fields.length ? own[index] : idsOf(own[index]);
        values.push(value);
        size += leastLengthOf(value);
      }
    }
    const digests = new Uint8Array((next - first) * DIGEST_LENGTH);
    for (let index = first; index < next; index++) nodes[index].copyDigest(digests, (index - first) * DIGEST_LENGTH);
    const json = `[[${[...shapes.keys()]}],[${arrivals}],${JSON.stringify(values)}]`;
    yield [idOf(nodes[next - 1]), { json, digests }, () => boundsOf(JSON.parse(`[${[...shapes.keys()]}]`), values)];
  }
}

/** Estimates the length of a value in JSON. The estimate is never too high, so a chunk that was ended counts as full. */
function leastLengthOf(value: unknown): number {
  if (typeof value === 'string') return value.length;
  if (Array.isArray(value)) return value.reduce((sum: number, member) => sum + leastLengthOf(member) + 1, 1);
  return typeof value === 'object' ? JSON.stringify(value).length : String(value).length;
}

function countArrival(arrivals: number[], { seenAt, local }: Arrival): void {
  const last = arrivals.length - 3;
  if (arrivals[last + 1] === seenAt && arrivals[last + 2] === +local) arrivals[last]++;
  else arrivals.push(1, seenAt, +local);
}

/** Facts of one type, in the order of their ids. */
export interface OfOneType {
  readonly type: string;
  readonly nodes: FactNode[];
}

export interface DecodedChunk extends OfOneType {
  /**
   * Replaces the ids in the nodes' roles. Call it once the nodes of all chunks, of every type, can be found. It returns
   * the predecessors that are named by hash, which the caller must link.
   */
  link(nodesById: readonly (FactNode | undefined)[]): NamedPredecessor[];
  /** The same chunk with only some of its facts. */
  only(isWanted: (id: number) => boolean): DecodedChunk;
}

/** What each role of a fact holds before its chunk is linked: ids, or the keys of predecessors that are named by hash. */
export function unlinkedRoles(node: FactNode): Map<string, unknown[]> {
  return new Map(node.shape.roles.map((role) => [role, [node.role(role)].flat()]));
}

export interface NamedPredecessor extends FactReference {
  link(node: FactNode): void;
}

const HASH_LENGTH = 88;

/** Unpacks the facts whose ids are past `after`. Damage makes it, or `link`, throw `storage-corrupt`. */
export function decodeChunk(type: string, chunk: Chunk, after: number, lastId: number): DecodedChunk {
  try {
    return unpack(type, chunk, after, lastId);
  } catch (cause) {
    throw corrupt(cause);
  }
}

function unpack(type: string, { json, digests }: Chunk, after: number, lastId: number): DecodedChunk {
  const [names, arrivals, values] = JSON.parse(json) as ChunkText;
  const shapes = names.map(([fields, roles]): FactShape => ({ type, fields: fields.map(String), roles: roles.map(String) }));
  const nodes: FactNode[] = [];
  let [id, at, firstAt, digestAt] = [0, 0, 0, 0];
  for (let run = 0; run < arrivals.length; run += 3) {
    const arrival = { seenAt: arrivals[run + 1], local: arrivals[run + 2] === 1 };
    if (Number.isNaN(new Date(arrival.seenAt).getTime())) throw corrupt();
    for (let count = arrivals[run]; count > 0; count--, digestAt += DIGEST_LENGTH) {
      const step = values[at++] as number;
      if (!(step > 0) || !Number.isSafeInteger((id += step))) throw corrupt();
      const shape = shapes[values[at++] as number];
      const start = at;
      at += shape.fields.length + shape.roles.length;
      if (id > after) nodes.push(new FactNode(shape, arrival, id, values, start, digests, digestAt));
      else firstAt = at;
    }
  }
  if (id !== lastId || at !== values.length || digestAt !== digests.length) throw corrupt();
  const chunkOf = (some: FactNode[]): DecodedChunk => ({
    type,
    nodes: some,
    link: (nodesById) => link(nodes, some, values, firstAt, nodesById),
    only: (isWanted) => chunkOf(some.filter((node) => isWanted(node.id))),
  });
  return chunkOf(nodes);
}

function link(
  nodes: FactNode[],
  wanted: FactNode[],
  values: unknown[],
  at: number,
  byId: readonly (FactNode | undefined)[],
): NamedPredecessor[] {
  const named: NamedPredecessor[] = [];
  const linkByHash = (list: unknown[], place: number, key: string): void => {
    const hash = key.slice(0, HASH_LENGTH);
    if (!isHash(hash)) throw corrupt();
    named.push({ hash, type: key.slice(HASH_LENGTH), link: (node) => (list[place] = node) });
  };
  const linkAt = (list: unknown[], place: number, successorId: number): void => {
    const id = list[place] as number | string;
    if (typeof id === 'string') return linkByHash(list, place, id);
    // Predecessors are numbered first, so this also rules out cycles.
    if (!(list[place] = byId[id]) || !(id < successorId)) throw corrupt();
  };
  for (let index = 0, next = 0; index < nodes.length; index++) {
    const { id, shape } = nodes[index];
    at += 2 + shape.fields.length;
    if (nodes[index] !== wanted[next]) {
      at += shape.roles.length;
      continue;
    }
    next++;
    for (const end = at + shape.roles.length; at < end; at++) {
      const held = values[at];
      if (Array.isArray(held)) for (let each = 0; each < held.length; each++) linkAt(held, each, id);
      else linkAt(values, at, id);
    }
  }
  return named;
}
