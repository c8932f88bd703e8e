import { bitsOf, decodeHash, DIGEST_LENGTH, toBase64 } from '../fact/hash.ts';
import type { FactRecord, Fields, FieldValue, Predecessors } from '../fact/record.ts';
import { Subject } from './watcher.ts';

/** The names of a fact's members, in the order of its values. Facts with the same names share one shape. */
export interface Shape {
  readonly type: string;
  readonly fields: readonly string[];
  readonly roles: readonly string[];
}

/** How facts came to this device. Those that came together share one. */
export interface Arrival {
  /** In milliseconds since 1970. */
  readonly seenAt: number;
  /** Whether they were written on this device, rather than received. */
  readonly local: boolean;
}

export type Held = FactNode | readonly FactNode[];

/** The first 30 bits of a hash: a key that needs no allocation. */
export function shortKeyOf(hash: string): number {
  return bitsOf(hash, 0, 5);
}

/**
 * A fact in memory, linked to its predecessors. A graph has one node for each fact, so nodes compare by identity.
 *
 * A node is a window on arrays that a whole stored chunk shares, so loading allocates little else. Its watchers hear
 * when `present`, `pending` or `conflict` changes, and when it gains a first successor in some role.
 */
export class FactNode extends Subject implements FactRecord {
  readonly shape: Shape;
  /** False for a fact that is only described, or was removed: it has members, but is nobody's successor. */
  present = false;
  /** Whether it has yet to be stored, or to be acknowledged by the replicator. */
  pending = false;
  /** Whether it is one of several candidates of a mutable property. Known once a view has stepped onto it. */
  conflict = false;
  /** Its number in the device's storage, from 1; 0 while it is not stored. */
  id: number;
  arrival: Arrival;
  readonly #values: readonly unknown[];
  readonly #start: number;
  #hash: string | Uint8Array;
  readonly #digestStart: number;

  /** From `start`, `values` has the fields and then the roles. `hash` is a text, or bytes from `digestStart` on. */
  constructor(
    shape: Shape,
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
    const hash = this.#hash;
    const at = this.#digestStart;
    if (typeof hash === 'string') return shortKeyOf(hash);
    return (hash[at] << 22) | (hash[at + 1] << 14) | (hash[at + 2] << 6) | (hash[at + 3] >> 2);
  }

  /** Built anew on each read; `field` is the quick way to one value. */
  get fields(): Fields {
    return Object.fromEntries(this.shape.fields.map((name) => [name, this.field(name)!]));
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
      const held = this.#values[at] as Held;
      if (held instanceof FactNode) parents.push(held);
      else for (const parent of held) parents.push(parent);
    }
    return parents;
  }

  field(name: string): FieldValue | undefined {
    const index = this.shape.fields.indexOf(name);
    return index < 0 ? undefined : (this.#values[this.#start + index] as FieldValue);
  }

  role(name: string): Held | undefined {
    const index = this.shape.roles.indexOf(name);
    return index < 0 ? undefined : (this.#values[this.#start + this.shape.fields.length + index] as Held);
  }

  /** Writes its hash as bytes, without spelling it out first. */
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
