import { predecessorsFirst } from '../fact/ancestry.ts';
import { mapRole, type FactRecord, type FactReference } from '../fact/record.ts';
import { FactlineError } from '../text/error.ts';
import { FactNode } from './fact-node.ts';
import { FactTable } from './fact-table.ts';
import { Scheduler } from './scheduler.ts';

export function missingPredecessor(fact: FactReference, predecessor: FactReference): FactlineError {
  return new FactlineError(
    'missing-predecessor',
    `The ${fact.type} ${fact.hash} names the ${predecessor.type} ${predecessor.hash}, which is neither stored ` +
      'nor given with it. Include that fact too.',
  );
}

/** The facts in memory. A fact is present only while all its predecessors are. */
export class Graph {
  readonly scheduler = new Scheduler();
  readonly tables = new Map<string, FactTable>();

  table(type: string): FactTable {
    let table = this.tables.get(type);
    if (!table) this.tables.set(type, (table = new FactTable(type)));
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

  /** Gives a fact its node, without making it present. Its predecessors must have theirs. */
  intern(record: FactRecord): FactNode {
    const table = this.table(record.type);
    const known = table.find(record.hash);
    if (known) return known;
    const { fields, predecessors } = record;
    const link = (reference: FactReference): FactNode => {
      const predecessor = this.nodeOf(reference);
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
    table.adopt([node]);
    return node;
  }

  /** Makes facts present. They come predecessors first. */
  insert(nodes: readonly FactNode[]): void {
    let table: FactTable | undefined;
    for (let index = 0; index < nodes.length; index++) {
      const { type } = nodes[index].shape;
      if (table?.type !== type) table = this.table(type);
      table.setPresent(nodes[index], true);
    }
    this.scheduler.settle();
  }

  /** Interns and inserts records that come predecessors first. */
  add(records: Iterable<FactRecord>): FactNode[] {
    const nodes = Array.from(records, (record) => this.intern(record));
    this.insert(nodes);
    return nodes;
  }

  /** The facts and their present descendants, each before its predecessors. */
  withDescendants(nodes: Iterable<FactNode>): FactNode[] {
    const rolesByTable = new Map<FactTable, Set<string>>();
    const rolesOf = (table: FactTable): Set<string> => {
      if (!rolesByTable.has(table)) rolesByTable.set(table, new Set(table.nodes.flatMap((node) => node.shape.roles)));
      return rolesByTable.get(table)!;
    };
    // Walking from each fact to its successors turns the order around.
    return predecessorsFirst(nodes, (node) =>
      [...this.tables.values()]
        .filter((table) => table.parentTypes.has(node.type))
        .flatMap((table) => [...rolesOf(table)].flatMap((role) => table.edge(role).successorsOf(node).facts)),
    );
  }

  /** Takes facts out of every view, and their descendants with them. */
  remove(nodes: Iterable<FactNode>): void {
    for (const node of this.withDescendants(nodes)) this.table(node.type).setPresent(node, false);
    this.scheduler.settle();
  }
}
