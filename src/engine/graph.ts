import { predecessorsFirst } from '../fact/ancestry.ts';
import { mapRole, type FactRecord, type FactReference } from '../fact/record.ts';
import type { Model } from '../model/model.ts';
import { FactlineError } from '../text/error.ts';
import { priorVersions } from '../fact/versions.ts';
import { Clock } from './clock.ts';
import { FactNode, type Overrides } from './fact-node.ts';
import { FactTable } from './fact-table.ts';
import { Scheduler } from './scheduler.ts';

export function missingPredecessor(fact: FactReference, predecessor: FactReference): FactlineError {
  return new FactlineError(
    'missing-predecessor',
    `The ${fact.type} ${fact.hash} names the ${predecessor.type} ${predecessor.hash}, which is neither stored ` +
      'nor given with it. Include that fact too.',
  );
}

/**
 * The facts in memory. The predecessors of a present fact are present too, with three exceptions: an earlier version or
 * an unlisted fact may be a stub, an own write may stand on a fact that has left the share, and a purge's marker outlives its root.
 */
export class Graph {
  readonly scheduler = new Scheduler();
  readonly tables = new Map<string, FactTable>();
  /** Says which fields have the wrong type, and so read as absent. */
  model: Model | undefined;
  /** The reader's zone, in which days meet moments. Without one it is the device's. Set it before any query runs. */
  timeZone: string | undefined;
  readonly clock = new Clock(
    () => this.timeZone,
    () => this.scheduler.settle(),
  );

  /** Whether a replicator or a purge may override facts. Otherwise no condition has to watch for verdicts. */
  hasVerdicts = false;
  /** Is told of the work that queries do, and may throw to end them. A replicator evaluates queries that anyone has sent. */
  onSteps: ((count: number) => void) | undefined;

  /** The types whose facts the replicator may name by hash alone, since their fields hold a secret. */
  unlisted: readonly string[] = [];

  table(type: string): FactTable {
    let table = this.tables.get(type);
    if (!table) this.tables.set(type, (table = new FactTable(type, () => this.model?.get(type))));
    return table;
  }

  /** The node of a fact, present or not. */
  nodeOf({ type, hash }: FactReference): FactNode | undefined {
    return this.tables.get(type)?.find(hash);
  }

  /** The node of a fact that is present. */
  find(reference: FactReference): FactNode | undefined {
    const node = this.nodeOf(reference);
    return node?.present ? node : undefined;
  }

  /** Finds or makes the node of a fact, without making it present. Its predecessors must have nodes already, but
   * for its earlier versions. */
  intern(record: FactRecord): FactNode {
    const table = this.table(record.type);
    const known = table.find(record.hash);
    if (known && !known.isStub) return known;
    for (const { hash } of priorVersions(record)) table.findOrStub(hash);
    const { fields, predecessors } = record;
    const link = (reference: FactReference): FactNode => {
      const { type, hash } = reference;
      const predecessor = this.unlisted.includes(type) ? this.table(type).findOrStub(hash) : this.nodeOf(reference);
      if (!predecessor) throw missingPredecessor(record, reference);
      table.parentTypes.add(reference.type);
      return predecessor;
    };
    const shape = table.shapeOf(Object.keys(fields), Object.keys(predecessors));
    const values = new Array<unknown>(shape.fields.length + shape.roles.length);
    let at = 0;
    for (const name of shape.fields) values[at++] = fields[name];
    for (const name of shape.roles) values[at++] = mapRole(predecessors[name], link);
    const node = new FactNode(shape, { seenAt: Date.now(), local: false }, 0, values, 0, record.hash);
    if (known) table.fill(known, node);
    else table.adopt([node]);
    return known ?? node;
  }

  /** Makes facts present. Predecessors must come before their successors. */
  insert(nodes: readonly FactNode[]): void {
    let table: FactTable | undefined;
    for (let index = 0; index < nodes.length; index++) {
      const { type } = nodes[index].shape;
      if (table?.type !== type) table = this.table(type);
      table.setPresent(nodes[index], true);
    }
    this.scheduler.settle();
  }

  /** Replaces what the replicator has said about a stored fact, and shows or hides the fact accordingly. */
  override(node: FactNode, overrides: Overrides | undefined): void {
    const table = this.table(node.type);
    node.overrides = overrides;
    table.setPresent(node, !overrides?.hidden);
    table.reconsider(node);
    node.announce(node, node.present);
  }

  /** Interns and inserts records that come predecessors first. */
  add(records: Iterable<FactRecord>): FactNode[] {
    const nodes = Array.from(records, (record) => this.intern(record));
    this.insert(nodes);
    return nodes;
  }

  /** The facts and their present descendants, each before its predecessors. It stops at any that `follows` rejects. */
  withDescendants(nodes: Iterable<FactNode>, follows: (successor: FactNode) => boolean = () => true): FactNode[] {
    const rolesByTable = new Map<FactTable, Set<string>>();
    const rolesOf = (table: FactTable): Set<string> => {
      if (!rolesByTable.has(table)) rolesByTable.set(table, new Set(table.nodes.flatMap((node) => node.shape.roles)));
      return rolesByTable.get(table)!;
    };
    // Walking from each fact to its successors turns the order around.
    return predecessorsFirst(nodes, (node) =>
      [...this.tables.values()]
        .filter((table) => table.parentTypes.has(node.type))
        .flatMap((table) => [...rolesOf(table)].flatMap((role) => table.index(role).successorsOf(node).facts))
        .filter(follows),
    );
  }

  /** Removes facts from every result, with those of their descendants that are not stored. Storage decides on the others. */
  remove(nodes: Iterable<FactNode>): void {
    for (const node of this.withDescendants(nodes, ({ id }) => id === 0)) this.table(node.type).setPresent(node, false);
    this.scheduler.settle();
  }
}
