import { fileInfo, splitFilePart } from '../fact/file-value.ts';
import { bitsOf, decodeHash, DIGEST_LENGTH, toBase64 } from '../fact/hash.ts';
import { PRIOR, requiredPredecessors } from '../fact/versions.ts';
import type { FactRecord, FactReference, Fields, FieldValue, Predecessors } from '../fact/record.ts';
import type { FactType } from '../model/fact-type.ts';
import { hasWrongType } from '../model/validate.ts';
import { Subject } from './watcher.ts';

/** The names of a fact's members, in the order of its values. Facts with the same names share one shape. */
export interface FactShape {
  readonly type: string;
  readonly fields: readonly string[];
  readonly roles: readonly string[];
  /** Looks the type up in the client's model, which can change. It is set when a table adopts a fact of this shape. */
  declaration?: () => FactType | undefined;
}

/** How facts came to this device. Facts that came together share one of these objects. */
export interface Arrival {
  /** In milliseconds since 1970. */
  readonly seenAt: number;
  /** Whether they were written on this device, rather than received. */
  readonly local: boolean;
}

/** What the replicator has said about a stored fact, where that overrides what the device's own facts would give. */
export interface Overrides {
  /** The fact is out of every view. After a restore from a backup, that must not lead to its erasure later. */
  readonly hidden?: 'unshared' | 'restored';
  /** A later version replaces it. These are the roles in which the two have the same predecessor. */
  readonly replaced?: readonly string[];
  /** The types of its verdicts. */
  readonly withheld?: readonly string[];
  /** It was written here and has never been in the share, so no window counts it. */
  readonly neverShared?: true;
}

export type RoleValue = FactNode | readonly FactNode[];

const NOTHING: readonly never[] = [];
const NEVER: Arrival = { seenAt: 0, local: false };

/** The first 30 bits of a hash: a key that needs no allocation. */
export function shortKeyOf(hash: string): number {
  return bitsOf(hash, 0, 5);
}

/** The same for a hash in a column of bytes. */
export function shortKeyAt(digests: Uint8Array, at: number): number {
  return (digests[at] << 22) | (digests[at + 1] << 14) | (digests[at + 2] << 6) | (digests[at + 3] >> 2);
}

/**
 * A fact in memory, linked to its predecessors. A graph has one node for each fact, so nodes compare by identity.
 *
 * A node points into arrays that all the facts of a stored chunk share, so loading allocates little else. Its watchers are
 * told when `present`, `pending`, `conflict` or `overrides` changes, and when it gains its first successor in some role.
 */
export class FactNode extends Subject<FactNode> implements FactRecord {
  /** Counts the stubs that have become whole, in any graph. */
  static filledStubs = 0;
  shape: FactShape;
  /** This is false for a fact that is hidden, was described but not saved, or was removed. Such a fact is in no index. */
  present = false;
  /** Whether it has yet to be stored, or to be acknowledged by the replicator. */
  pending = false;
  /** Whether it is one of several candidates of a mutable property. It is set once a query has read that property. */
  conflict = false;
  /** Its number in the device's storage, from 1; 0 while it is not stored. */
  id: number;
  arrival: Arrival;
  overrides: Overrides | undefined;
  #values: readonly unknown[];
  #start: number;
  #hash: string | Uint8Array;
  readonly #digestStart: number;

  /** From `start`, `values` has the fields and then the roles. `hash` is a text, or bytes from `digestStart` on. */
  constructor(
    shape: FactShape,
    arrival: Arrival,
    id: number,
    values: readonly unknown[],
    start: number,
    hash: string | Uint8Array,
    digestStart = 0,
  ) {
    super();
    this.shape = shape;
    this.id = id;
    this.arrival = arrival;
    this.#values = values;
    this.#start = start;
    this.#hash = hash;
    this.#digestStart = digestStart;
  }

  /** Makes the node of a fact that is known by its hash alone, such as an earlier version that was never downloaded. */
  static stub({ type, hash }: FactReference): FactNode {
    return new FactNode({ type, fields: NOTHING, roles: NOTHING }, NEVER, 0, NOTHING, 0, hash);
  }

  get isStub(): boolean {
    return this.#values === NOTHING;
  }

  /** Makes a stub whole. It stays the same node, because its successors point to it. */
  fillFrom(whole: FactNode): void {
    this.shape = whole.shape;
    this.arrival = whole.arrival;
    this.#values = whole.#values;
    this.#start = whole.#start;
    FactNode.filledStubs++;
  }

  get type(): string {
    return this.shape.type;
  }

  get hash(): string {
    if (typeof this.#hash !== 'string') {
      this.#hash = toBase64(this.#hash.subarray(this.#digestStart, this.#digestStart + DIGEST_LENGTH));
    }
    return this.#hash;
  }

  get shortKey(): number {
    return typeof this.#hash === 'string' ? shortKeyOf(this.#hash) : shortKeyAt(this.#hash, this.#digestStart);
  }

  /** The fields exactly as they are hashed and stored. Built anew on each read; `field` is the quick way to one value. */
  get fields(): Fields {
    return Object.fromEntries(this.shape.fields.map((name, index) => [name, this.#values[this.#start + index] as FieldValue]));
  }

  /** The fields that an application sees, which are all but those of the wrong type. */
  get readableFields(): Fields {
    return Object.fromEntries(Object.entries(this.fields).filter(([name]) => this.field(name) !== undefined));
  }

  /** Built anew on each read; `role` is the quick way to one role. */
  get predecessors(): Predecessors<FactNode> {
    return Object.fromEntries(this.shape.roles.map((name) => [name, this.role(name)!]));
  }

  /** The values of the fields and then of the roles, in the order of the shape. */
  get values(): unknown[] {
    return this.#values.slice(this.#start, this.#start + this.shape.fields.length + this.shape.roles.length);
  }

  /** The facts in all its roles. */
  get parents(): FactNode[] {
    const parents: FactNode[] = [];
    const { fields, roles } = this.shape;
    for (let at = this.#start + fields.length, end = at + roles.length; at < end; at++) {
      const held = this.#values[at] as RoleValue;
      if (held instanceof FactNode) parents.push(held);
      else for (const parent of held) parents.push(parent);
    }
    return parents;
  }

  /** Its predecessors without its earlier versions, which it can be stored and read without. */
  get requiredParents(): FactNode[] {
    const { parents } = this;
    return Array.isArray(this.role(PRIOR)) ? (requiredPredecessors(this) as FactNode[]) : parents;
  }

  /** A value of another type than the model declares reads as absent. */
  field(name: string): FieldValue | undefined {
    const index = this.shape.fields.indexOf(name);
    if (index < 0) {
      const part = splitFilePart(name);
      return part && fileInfo(this.field(part[0]))?.[part[1]];
    }
    const value = this.#values[this.#start + index] as FieldValue;
    return hasWrongType(this.shape.declaration?.(), name, value) ? undefined : value;
  }

  role(name: string): RoleValue | undefined {
    const index = this.shape.roles.indexOf(name);
    return index < 0 ? undefined : (this.#values[this.#start + this.shape.fields.length + index] as RoleValue);
  }

  /** Writes its hash as bytes, without making the base64 text. */
  copyDigest(target: Uint8Array, at: number): void {
    if (typeof this.#hash === 'string') decodeHash(this.#hash, target, at);
    else target.set(this.#hash.subarray(this.#digestStart, this.#digestStart + DIGEST_LENGTH), at);
  }

  mark(flag: 'pending' | 'conflict', value: boolean): void {
    if (this[flag] === value) return;
    this[flag] = value;
    this.announce(this, this.present);
  }
}
