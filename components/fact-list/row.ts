import type { ListRow } from '../../src/engine/live-list.ts';
import { Watcher } from '../../src/engine/watcher.ts';
import { TagContext } from '../context/tag-context.ts';
import { isControlled } from '../element/controller.ts';
import { isElement, writeAttribute } from '../element/dom.ts';
import { removeKeepingFocus } from '../element/focus.ts';
import { schedule, type Task } from '../element/queue.ts';
import { flagOf, type State } from '../element/state.ts';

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
