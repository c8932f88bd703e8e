// Works out and stores what a `<fact-action>` writes.

import type { FactNode } from '../../src/engine/fact-node.ts';
import type { Item } from '../../src/engine/item.ts';
import type { FactRecord } from '../../src/fact/record.ts';
import { compileAction, type ActionMarkup, type CompiledAction } from '../../src/markup/writes.ts';
import type { Query } from '../../src/specification/scope.ts';
import { scopeOfItem } from '../context/tag-context.ts';
import { markupMistake } from '../element/errors.ts';
import { itemsAt, recordAt, store, type WriteContext } from '../writing/records.ts';

/** `items` are the results of the action's `state` query. */
export function isSwitchedOn({ flag }: CompiledAction, [first]: readonly Item[]): boolean {
  return Boolean(flag ? first?.fact!.field(flag) : first);
}

export function contextOfResult(context: WriteContext, query: Query, item: Item): WriteContext {
  return { ...context, ...scopeOfItem(query, item, context.bindings) };
}

/** A version that only repeats the one candidate changes nothing. */
function isRepeat({ fields }: FactRecord, versions: readonly Item[], flag: string): boolean {
  return versions.length < 2 && fields[flag] === Boolean(versions[0]?.fact!.field(flag));
}

/** The facts that turn an action on or off. `items` are the results of its `state` query. */
async function recordsOf(
  action: CompiledAction,
  context: WriteContext,
  items: readonly Item[],
  wanted: boolean,
): Promise<FactRecord[]> {
  const { description, toggle, flag } = action;
  if (toggle && !wanted)
    return Promise.all(items.map((item) => recordAt(contextOfResult(context, toggle.on, item), toggle.undo)));
  if (toggle && items.length > 0) return [];
  const record = await recordAt(context, description, flag ? { [flag]: wanted } : undefined);
  return flag && isRepeat(record, items, flag) ? [] : [record];
}

/** The contexts in which an action applies: one for each result of `spec`, or else the element's own. */
async function contextsOf(context: WriteContext, spec: Query | undefined): Promise<WriteContext[]> {
  if (!spec) return [context];
  // The rows that a window has brought are only some of those that the action is meant for.
  const items = await itemsAt(context, spec, await context.client.queries.hasWindows());
  return items.map((item) => contextOfResult(context, spec, item));
}

/** Writes an action's facts as one group. Without `wanted`, it turns to the opposite of its state. */
export async function perform(
  markup: ActionMarkup,
  context: WriteContext,
  spec: Query | undefined,
  wanted?: boolean,
): Promise<FactNode[]> {
  const steps = await Promise.all(
    (await contextsOf(context, spec)).map(async (each) => {
      const action = compileAction(markup, each.scope, each.model);
      return { action, context: each, items: action.state ? await itemsAt(each, action.state) : [] };
    }),
  );
  const turnsOn = wanted ?? !steps.every(({ action, items }) => isSwitchedOn(action, items));
  const records = (
    await Promise.all(steps.map(({ action, context, items }) => recordsOf(action, context, items, turnsOn)))
  ).flat();
  const undone = markup.undo && turnsOn && records.find((record) => context.client.has(record));
  if (undone) {
    throw markupMistake(
      `This ${undone.type} has been undone, and an equal one would be the same fact. Give the type a datetime field.`,
    );
  }
  return store(context, records);
}
