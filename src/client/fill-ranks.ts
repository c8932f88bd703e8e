// Fills in the ranks that a new fact leaves out.

import type { Graph } from '../engine/graph.ts';
import { createRecord } from '../fact/hash.ts';
import type { FactRecord } from '../fact/record.ts';
import { requiredRanks } from '../model/fact-type.ts';
import { lastRank } from '../model/rank.ts';

/** A rank after every one in memory for this member of this type. So its row goes last, whichever list shows it. */
export function rankAtEnd(graph: Graph, type: string, member: string): string {
  return lastRank(graph.tables.get(type)?.nodes.map((node) => node.present && node.field(member)));
}

export function withRanks(graph: Graph, record: FactRecord): FactRecord {
  const { type, fields, predecessors } = record;
  const missing = requiredRanks(graph.model?.get(type)).filter(({ name }) => fields[name] === undefined);
  // A fact that is stored already is only being named again, and it may be older than the member.
  if (missing.length === 0 || graph.find(record)) return record;
  const filled = Object.fromEntries(missing.map(({ name }) => [name, rankAtEnd(graph, type, name)]));
  return createRecord(type, { ...fields, ...filled }, predecessors);
}
