// Works out and stores the facts of a move.

import type { FactNode } from '../../../src/engine/fact-node.ts';
import type { ListRow } from '../../../src/engine/live-list.ts';
import type { FactRecord } from '../../../src/fact/record.ts';
import { compileRankKey } from '../../../src/markup/scopes.ts';
import { ownerOf } from '../../../src/model/fact-type.ts';
import { ranksBetween } from '../../../src/model/ranks-between.ts';
import { factsFrom, type Description } from '../../../src/specification/path/description.ts';
import { compileProperty } from '../../../src/specification/path/property.ts';
import { itemsAt, recordAt, store, type WriteContext } from '../../writing/records.ts';
import type { MovableList } from './movable-list.ts';

async function rankOf(list: MovableList, row: ListRow | undefined): Promise<string | undefined> {
  if (!row) return undefined;
  const context = list.contextOf(row);
  const [item] = await itemsAt(context, compileRankKey(list.element, context.scope, context.model)!.query);
  return item?.value as string | undefined;
}

/**
 * New ranks that put `moved` at an index among the `others`. That takes one rank, unless the neighbours have none or leave
 * no room between them. Then as few of those as can be get new ranks too.
 */
async function ranksFor(
  list: MovableList,
  moved: ListRow,
  others: readonly ListRow[],
  index: number,
): Promise<Map<ListRow, string>> {
  let [start, end] = [index, index];
  for (;;) {
    const [before, after] = await Promise.all([rankOf(list, others[start - 1]), rankOf(list, others[end])]);
    const rows = [...others.slice(start, index), moved, ...others.slice(index, end)];
    const isAnchored = start === 0 || before !== undefined;
    const ranks = isAnchored && ranksBetween(before, after, rows.length);
    if (ranks) return new Map(rows.map((row, at) => [row, ranks[at]]));
    if (isAnchored && after !== undefined) end++;
    else start--;
  }
}

/**
 * The versions that a drop replaces, if it describes a property of the row itself. They are read in the list that the row
 * leaves, because the device knows them through that list's feeds, also offline.
 */
async function replacedBy({ type, members, scope }: Description, home: WriteContext): Promise<FactRecord[] | undefined> {
  const role = ownerOf(type);
  const owner = role && factsFrom(members.find(({ member }) => member === role)!.source);
  const isOfRow = owner?.matches.length === 0 && (owner.projection as { label: string }).label === scope.labels[0]?.name;
  const property = isOfRow && compileProperty(`${type.name}(${role!.name})`, home.scope, home.model);
  return property ? (await itemsAt(home, property.candidates, true)).map(({ fact }) => fact!) : undefined;
}

/** Writes what takes a result of one list to an index among the `others` of the same list or another. */
export async function writeMove(
  moved: ListRow,
  from: MovableList,
  to: MovableList,
  others: readonly ListRow[],
  index: number,
): Promise<FactNode[]> {
  const ranks = to.hasOrder ? await ranksFor(to, moved, others, index) : new Map<ListRow, string>();
  const records = [...new Set([moved, ...ranks.keys()])].flatMap((row) => {
    const isArriving = row === moved && from !== to;
    return to.writesFor(row, isArriving).map(async ({ description, rank }) => {
      const replaced = isArriving ? await replacedBy(description, from.contextOf(row)) : undefined;
      return recordAt(to.contextOf(row), description, rank ? { [rank]: ranks.get(row) } : undefined, replaced);
    });
  });
  return store(to.contextOf(moved), await Promise.all(records));
}
