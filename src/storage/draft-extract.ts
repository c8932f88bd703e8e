// Makes a page's first extract from the chunks, so that not even its first start loads whole types. That takes lists which
// are sorted by their rows' own fields. The chunks' bounds keep it to a few of them wherever facts came roughly in order.

import { type FactNode, shortKeyOf } from '../engine/fact-node.ts';
import { compareReferences } from '../fact/canonical.ts';
import type { FactReference } from '../fact/record.ts';
import type { Model } from '../model/model.ts';
import { hasWrongType } from '../model/validate.ts';
import { type Chunk, chunkSize, decodeChunk, unlinkedRoles } from './chunk.ts';
import type { Transaction } from './database.ts';
import { chunksOf, type Cut, type Extract, MOST_FACTS, putExtract, type Reading, SPARE_ROWS, type WantedCut } from './extract.ts';
import { type ChunkEntry, closureOf, type Head, HEAD_KEY, sizeOf } from './head.ts';

/** A type of up to so many bytes is taken whole, as the sites and the users of most applications are. */
const SMALL_TYPE = 20_000;
/** A list of the current user is cut for each user, since it is not known yet who that is. */
const MOST_USERS = 4;

/** Thrown when the chunks alone cannot give an extract, or it would be too large to gain anything. */
class NoDraft extends Error {}

/** The ids in one role of a fact, or in all. Only a whole type can tell whether one that is named by hash is stored. */
function idsIn(node: FactNode, role?: string): number[] {
  const held = role === undefined ? [...unlinkedRoles(node).values()].flat() : node.role(role);
  const ids: unknown[] = Array.isArray(held) ? held : held === undefined ? [] : [held];
  if (ids.some((id) => typeof id !== 'number')) throw new NoDraft();
  return ids as number[];
}

function mayName([, , bounds]: ChunkEntry, role: string, ids: readonly number[]): boolean {
  const [least, greatest] = (bounds?.get(role) ?? [0, Infinity]) as readonly [number, number];
  return ids.some((id) => id >= least && id <= greatest);
}

/** Picks facts from chunks. Their nodes are never linked, and are in no graph. */
class Picker {
  readonly picked = new Map<number, FactNode>();
  readonly #transaction: Transaction;
  readonly #head: Head;
  readonly #model: Model | undefined;
  readonly #read = new Map<ChunkEntry, FactNode[]>();
  /** The picked facts whose ancestors and successors have not been looked for. */
  #open: FactNode[] = [];

  constructor(transaction: Transaction, head: Head, model: Model | undefined) {
    this.#transaction = transaction;
    this.#head = head;
    this.#model = model;
  }

  ofType(type: string): FactNode[] {
    return [...this.picked.values()].filter((node) => node.type === type).sort((left, right) => left.id - right.id);
  }

  async pickType(type: string): Promise<void> {
    for (const entry of this.#chunksOf(type)) this.#pick(await this.#nodesOf(type, entry));
  }

  async pickByHash({ type, hash }: FactReference): Promise<FactNode | undefined> {
    const shortKey = shortKeyOf(hash);
    for (const entry of this.#chunksOf(type).toReversed()) {
      const node = (await this.#nodesOf(type, entry)).find((each) => each.shortKey === shortKey && each.hash === hash);
      if (node) return this.#pick([node])[0];
    }
    return undefined;
  }

  /** The conditions are not looked at, so it takes three times the rows that are wanted. */
  async pickCut({ key, step, wanted, byFields }: WantedCut, owner: FactNode): Promise<Cut> {
    const { type, role } = step;
    const keys = byFields!;
    const count = 3 * wanted + SPARE_ROWS;
    const compare = (left: FactNode, right: FactNode): number => {
      for (const { field, order } of keys) {
        const result = order(left.field(field), right.field(field));
        if (result !== 0) return result;
      }
      return compareReferences(left, right);
    };
    const [first] = keys;
    const bestIn = ([, , bounds]: ChunkEntry): unknown => {
      const ends = first && bounds?.get(first.field);
      const isUsable = ends && !hasWrongType(this.#model?.get(type), first.field, ends[0]);
      return isUsable ? ends.toSorted(first.order)[0] : undefined;
    };
    const chunks = this.#chunksOf(type).filter((entry) => mayName(entry, role, [owner.id]));
    const bounded = chunks.filter((entry) => bestIn(entry) !== undefined).sort((a, b) => first.order(bestIn(a), bestIn(b)));
    let rows: FactNode[] = [];
    for (const entry of [...chunks.filter((each) => !bounded.includes(each)), ...bounded]) {
      const last = rows[count - 1];
      if (last && bounded.includes(entry) && first.order(bestIn(entry), last.field(first.field)) > 0) break;
      const joins = (node: FactNode): boolean => idsIn(node, role).includes(owner.id) && (!last || compare(node, last) < 0);
      rows = [...rows, ...(await this.#nodesOf(type, entry)).filter(joins)].sort(compare).slice(0, count);
    }
    const last = this.#pick(rows)[count - 1];
    const edge = last && { type, hash: last.hash, values: keys.map(({ field }) => last.field(field)) };
    return { key, step, owner: owner.id, keyTypes: [], edge };
  }

  /** Picks the ancestors of all that is picked, and what the steps lead to. */
  async complete(steps: Extract['steps']): Promise<void> {
    while (this.#open.length > 0) {
      const open = this.#open.splice(0);
      for (const { from, type, role } of steps) {
        const ids = open.flatMap((node) => (node.type === from ? node.id : []));
        const owners = new Set(ids);
        for (const entry of this.#chunksOf(type).filter((each) => mayName(each, role, ids))) {
          this.#pick((await this.#nodesOf(type, entry)).filter((node) => idsIn(node, role).some((id) => owners.has(id))));
        }
      }
      const parents = new Set(open.flatMap((node) => idsIn(node)));
      for (const type of new Set(open.flatMap((node) => this.#head.types.get(node.type)!.parents))) {
        const lacking = [...parents].filter((id) => !this.picked.has(id));
        const chunks = this.#chunksOf(type);
        for (const entry of new Set(lacking.map((id) => chunks.find(([lastId]) => lastId >= id)))) {
          if (entry) this.#pick((await this.#nodesOf(type, entry)).filter(({ id }) => parents.has(id)));
        }
      }
    }
  }

  #chunksOf(type: string): readonly ChunkEntry[] {
    return this.#head.types.get(type)?.chunks ?? [];
  }

  #pick(nodes: FactNode[]): FactNode[] {
    for (const node of nodes) if (!this.picked.has(node.id)) this.#open.push(this.picked.set(node.id, node) && node);
    if (this.picked.size > MOST_FACTS) throw new NoDraft();
    return nodes;
  }

  async #nodesOf(type: string, entry: ChunkEntry): Promise<FactNode[]> {
    if (!this.#read.has(entry)) {
      const { nodes } = decodeChunk(type, (await this.#transaction.get<Chunk>('chunks', entry[0]))!, 0, entry[0]);
      const declaration = () => this.#model?.get(type);
      for (const { shape } of nodes) shape.declaration = declaration;
      this.#read.set(entry, nodes);
    }
    return this.#read.get(entry)!;
  }
}

async function draftOf(picker: Picker, head: Head, readings: readonly Reading[]): Promise<Extract> {
  const parentsOf = (type: string): readonly string[] => head.types.get(type)?.parents ?? [];
  const types = [
    ...closureOf(
      readings.flatMap((reading) => [...reading.types]),
      parentsOf,
    ),
  ];
  const steps = readings.flatMap((reading) => reading.steps);
  const wanted = readings.flatMap(({ cut }) => cut ?? []);
  const isSmall = (type: string): boolean =>
    sizeOf(head, [type]) > 0 && sizeOf(head, [type]) <= SMALL_TYPE && !wanted.some(({ step }) => step.type === type);
  const whole = types.filter((type) => [...closureOf([type], parentsOf)].every(isSmall));

  for (const type of whole) await picker.pickType(type);
  for (const root of readings.flatMap(({ roots }) => roots)) await picker.pickByHash(root);
  const cuts: Cut[] = [];
  for (const cut of wanted) {
    const owners = picker.ofType(cut.step.from).filter(({ hash }) => hash === (cut.owner ?? hash));
    if (owners.length === 0 || owners.length > MOST_USERS) throw new NoDraft();
    for (const owner of owners) cuts.push(await picker.pickCut(cut, owner));
  }
  await picker.complete(steps);

  const partOf = (type: string) => ({ chunks: chunksOf(picker.ofType(type)), filter: undefined });
  const parts = new Map(types.filter((type) => !whole.includes(type)).map((type) => [type, partOf(type)]));
  const size = [...parts.values()].flatMap(({ chunks }) => chunks).reduce((sum, [, chunk]) => sum + chunkSize(chunk), 0);
  if (size > sizeOf(head, types) / 2) throw new NoDraft();
  return { lastId: head.lastId, isDraft: true, whole, parts, steps, cuts };
}

/** Stores an extract for the queries. If there can be none it stores an empty one, so that the next start does not try again. */
export async function draftExtract(
  transaction: Transaction,
  readings: readonly Reading[],
  model: Model | undefined,
): Promise<void> {
  const head = (await transaction.get<Head>('settings', HEAD_KEY))!;
  const extract = await draftOf(new Picker(transaction, head, model), head, readings).catch((error): Extract => {
    if (error instanceof NoDraft) return { lastId: head.lastId, whole: [], parts: new Map(), steps: [], cuts: [] };
    throw error;
  });
  const wanted = readings.flatMap(({ cut }) => cut ?? []);
  transaction.put('settings', HEAD_KEY, { ...head, extracts: putExtract(transaction, head, extract, wanted) });
}
