import { digest } from '../store/digest.ts';
import type { SightView } from './sight.ts';

export const TAG_LENGTH = 8;

/** The facts that a device needs for one row of a window. */
export interface RowDelivery {
  /** Each with the position at which it entered the share. A fact that left and came back may have been erased meanwhile. */
  readonly facts: ReadonlyMap<number, number>;
  /** A bookmark lists the tags of what a device has, so that the replicator need not remember that. */
  readonly tag: string;
}

export async function deliveryOf(view: SightView, ids: Iterable<number>): Promise<RowDelivery> {
  const stored = [...ids].filter((id) => id <= view.graph.head).sort((left, right) => left - right);
  await view.fetchPositions(stored);
  const facts = new Map(stored.flatMap((id) => (view.position(id) < Infinity ? [[id, view.since(id)] as const] : [])));
  return { facts, tag: digest([...facts].join()).slice(0, TAG_LENGTH) };
}
