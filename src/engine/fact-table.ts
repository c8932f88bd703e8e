import type { FactType } from '../model/fact-type.ts';
import { SuccessorIndex } from './successor-index.ts';
import { listOf } from '../fact/record.ts';
import { FactNode, shortKeyOf, type FactShape } from './fact-node.ts';
import { CurrentVersions } from './current-versions.ts';

function sameNames(left: readonly string[], right: readonly string[]): boolean {
  return left.length === right.length && left.every((name, index) => name === right[index]);
}

/** The facts of one type. Each index is built when it is first needed, which keeps loading quick. */
export class FactTable {
  readonly type: string;
  /** Every node, present or not. A removed fact keeps its node, so that it is the same node if it returns. */
  readonly nodes: FactNode[] = [];
  /** The types of its facts' predecessors. */
  readonly parentTypes = new Set<string>();
  #lastShape: FactShape | undefined;
  #byShortKey: Map<number, FactNode> | undefined;
  #indexes: readonly SuccessorIndex[] = [];
  readonly #currentVersions = new Map<string, Map<FactNode, CurrentVersions>>();
  readonly #declaration: () => FactType | undefined;

  constructor(type: string, declaration: () => FactType | undefined) {
    this.type = type;
    this.#declaration = declaration;
  }

  shapeOf(fields: readonly string[], roles: readonly string[]): FactShape {
    const last = this.#lastShape;
    if (last && sameNames(last.fields, fields) && sameNames(last.roles, roles)) return last;
    return (this.#lastShape = { type: this.type, fields, roles });
  }

  find(hash: string): FactNode | undefined {
    const byShortKey = this.#keyed;
    for (let key = shortKeyOf(hash); ; key++) {
      const node = byShortKey.get(key);
      if (!node || node.hash === hash) return node;
    }
  }

  /** The table's own node for a fact that has just been read. It seldom has to decode the hash. */
  findSame(node: FactNode): FactNode | undefined {
    return this.#keyed.has(node.shortKey) ? this.find(node.hash) : undefined;
  }

  /** Adds the nodes of new facts. Pass a few thousand at most, since they are spread as arguments. */
  adopt(nodes: readonly FactNode[]): void {
    this.nodes.push(...nodes);
    for (const { shape } of nodes) shape.declaration = this.#declaration;
    if (this.#byShortKey) for (const node of nodes) this.#addKey(node);
  }

  /** Gives the node of a fact, which is a stub if the table has had none. */
  findOrStub(hash: string): FactNode {
    let node = this.find(hash);
    if (!node) this.adopt([(node = FactNode.stub({ type: this.type, hash }))]);
    return node;
  }

  fill(stub: FactNode, whole: FactNode): void {
    whole.shape.declaration = this.#declaration;
    stub.fillFrom(whole);
  }

  /** Call it when the replicator has said that a version is replaced. */
  reconsider(version: FactNode): void {
    for (const [role, byOwner] of this.#currentVersions) {
      for (const owner of listOf(version.role(role))) byOwner.get(owner)?.changed(version);
    }
  }

  setPresent(node: FactNode, present: boolean): void {
    if (node.present === present) return;
    // A watcher may build another index during this call. That one already has the change, and must not be updated.
    const indexes = this.#indexes;
    node.present = present;
    node.announce(node, present);
    for (let at = 0; at < indexes.length; at++) indexes[at].update(node);
  }

  index(role: string): SuccessorIndex {
    for (const index of this.#indexes) if (index.role === role) return index;
    const index = new SuccessorIndex(role, this.nodes);
    this.#indexes = [...this.#indexes, index];
    return index;
  }

  currentVersions(role: string, owner: FactNode): CurrentVersions {
    let byOwner = this.#currentVersions.get(role);
    if (!byOwner) this.#currentVersions.set(role, (byOwner = new Map()));
    let versions = byOwner.get(owner);
    if (!versions) byOwner.set(owner, (versions = new CurrentVersions(this, role, owner)));
    return versions;
  }

  get #keyed(): Map<number, FactNode> {
    if (!this.#byShortKey) {
      this.#byShortKey = new Map();
      for (const node of this.nodes) this.#addKey(node);
    }
    return this.#byShortKey;
  }

  /** If another node has the same short key, this one takes the next free number. */
  #addKey(node: FactNode): void {
    let key = node.shortKey;
    while (this.#byShortKey!.has(key)) key++;
    this.#byShortKey!.set(key, node);
  }
}
