import type { ListResults, QueryObserver } from '../../src/client/for-tags.ts';
import type { ListRow } from '../../src/engine/live-list.ts';
import { attributeOf } from '../../src/markup/element.ts';
import { STAMPED } from '../../src/markup/marks.ts';
import { keyOf } from '../../src/markup/rows.ts';
import { isOn } from '../../src/markup/tags.ts';
import { rowScope } from '../../src/specification/path/scopes.ts';
import type { Query } from '../../src/specification/scope.ts';
import { stampedNodes, type TagContext } from '../context/tag-context.ts';
import type { TagController } from '../element/controller.ts';
import { schedule } from '../element/queue.ts';
import { scan } from '../page/scan.ts';
import { stamp } from '../page/stamp.ts';
import type { PreparedTemplate } from '../page/template.ts';
import type { Row } from './row.ts';

/** What a row is made from: a template, or the name of a custom element. */
export type RowPattern = PreparedTemplate | string;

/** How the results of one query become rows. */
export class RowMaker {
  readonly pattern: RowPattern;
  readonly #query: Query;
  readonly #outer: TagContext;
  readonly #observer: QueryObserver<ListResults>;
  readonly #as: string | undefined;
  readonly #isLive: boolean;

  constructor(pattern: RowPattern, query: Query, list: TagController, observer: QueryObserver<ListResults>) {
    this.pattern = pattern;
    this.#query = query;
    this.#outer = list.context!;
    this.#observer = observer;
    this.#as = attributeOf(list.element, 'as');
    this.#isLive = isOn(list.element, 'live', true);
  }

  /** Whether the list itself stands in a row. */
  get isNested(): boolean {
    return this.#outer.isInRow;
  }

  keyOf(source: ListRow): unknown {
    return keyOf(source, this.#query);
  }

  /** Gives a row's context the scope of the result that the row now shows. */
  bind(row: Row): void {
    const { context, source } = row;
    const scope = rowScope(this.#query, source.item.fact?.type, this.#as);
    context.open(this.#outer, { scope, bindings: source.bindings ?? this.#outer.bindings });
    context.isInRow = context.isInList = true;
    context.live &&= this.#isLive;
    this.giveFact(row);
  }

  /** Appends the nodes of a new row to `parent`, and gives them. */
  stamp(row: Row, parent: DocumentFragment): readonly ChildNode[] {
    if (typeof this.pattern !== 'string') return stamp(this.pattern, parent, row.context);
    const element = parent.appendChild(document.createElement(this.pattern));
    element.toggleAttribute(STAMPED, true);
    stampedNodes.set(element, row.context);
    schedule({ run: () => scan(element) });
    row.nodes = [element];
    this.giveFact(row);
    return row.nodes;
  }

  /** Sets `.fact` on a row that is a custom element. */
  giveFact({ nodes: [element], source }: Row): void {
    if (typeof this.pattern !== 'string' || !element) return;
    const fact = this.#observer.read()?.itemOf(source);
    if ((element as { fact?: unknown }).fact !== fact) Object.assign(element, { fact });
  }
}
