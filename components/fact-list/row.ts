import type { ListRow } from '../../src/engine/live-list.ts';
import { Watcher } from '../../src/engine/watcher.ts';
import type { FactReference } from '../../src/fact/record.ts';
import type { Query } from '../../src/specification/scope.ts';
import { TagContext } from '../context/tag-context.ts';
import { isControlled } from '../element/controller.ts';
import { isElement, writeAttribute } from '../element/dom.ts';
import { removeKeepingFocus } from '../element/focus.ts';
import { schedule, type Task } from '../element/queue.ts';
import { flagOf, type State } from '../element/state.ts';

/** What makes two results the same row, also when they come from different queries. */
export function keyOf({ item, bindings }: ListRow, { rowLabel, expression }: Query): unknown {
  if (item.value === item.fact && (rowLabel || (expression.kind === 'selection' && expression.matches.length < 2)))
    return item.fact;
  let key = typeof item.value === 'object' ? '' : String(item.value);
  const labels = rowLabel || expression.kind !== 'selection' ? Number(Boolean(item.fact)) : expression.matches.length;
  for (let count = 0, link = bindings; count < labels; count++, link = link!.outer) {
    const { type, hash } = link!.value as FactReference;
    key += ` ${type} ${hash}`;
  }
  return key;
}

/** One row in the page. It watches its fact, and sets `state` on its top elements while that is pending or in conflict. */
export class Row extends Watcher implements Task {
  readonly context = new TagContext();
  readonly key: unknown;
  /** The result that it shows now. */
  source!: ListRow;
  nodes: readonly ChildNode[] = [];
  #flag: State | undefined;

  constructor(key: unknown) {
    super();
    this.key = key;
  }

  follow(source: ListRow): void {
    const { fact } = source.item;
    this.source = source;
    if (fact === this.subject) return;
    this.stop();
    if (fact) this.watch(fact);
    if (flagOf(fact)) this.changed();
  }

  changed(): void {
    schedule(this);
  }

  run(): void {
    const flag = flagOf(this.source.item.fact);
    if (flag === this.#flag) return;
    this.#flag = flag;
    // One of our own elements has a state already.
    for (const node of this.nodes) if (isElement(node) && !isControlled(node)) writeAttribute(node, 'state', flag);
  }

  remove(): void {
    this.stop();
    this.nodes.forEach(removeKeepingFocus);
    this.context.close();
  }
}
