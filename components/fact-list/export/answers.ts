import { loadPermissionObserver } from '../../../src/client/for-tags.ts';
import { firstOf, type Item } from '../../../src/engine/item.ts';
import { compareBy } from '../../../src/engine/sort-key.ts';
import { sortOrder } from '../../../src/engine/values.ts';
import type { Stoppable } from '../../../src/engine/watcher.ts';
import { attributeOf } from '../../../src/markup/element.ts';
import { compileSortKeys, compileSpec, rowScopes } from '../../../src/markup/scopes.ts';
import { commonType } from '../../../src/model/field-types.ts';
import type { Description } from '../../../src/specification/path/description.ts';
import type { Query } from '../../../src/specification/scope.ts';
import { scopeOfItem } from '../../context/tag-context.ts';
import { itemsAt, notKnown, type WriteContext } from '../../writing/records.ts';

/** Gives whole answers to the queries of one export, and rejects where the device cannot know one. */
export class WholeAnswers {
  readonly language: string | undefined;
  /** Whether no list that was read had a row. */
  hasNoRows = true;
  readonly #fetched = new Map<Query, Promise<unknown>>();
  readonly #observers: Stoppable[] = [];

  constructor(language: string | undefined) {
    this.language = language;
  }

  async items(query: Query, context: WriteContext): Promise<Item[]> {
    if (!this.#fetched.has(query)) {
      // What the device kept from an earlier visit would count as known. So the replicator is asked first, if it can be.
      const observer = context.client.queries.observeValue(query, context, true);
      this.#observers.push(observer);
      this.#fetched.set(
        query,
        observer.refresh().catch(() => {}),
      );
    }
    await this.#fetched.get(query);
    return itemsAt(context, query, true);
  }

  async first(query: Query, context: WriteContext): Promise<Item | undefined> {
    return firstOf(await this.items(query, context), query.expression);
  }

  /** Whether the user may write the described fact. */
  async can(description: Description, context: WriteContext): Promise<boolean> {
    const observer = (await loadPermissionObserver()).of(context.client, description, context);
    this.#observers.push(observer);
    return new Promise((resolve, reject) => {
      const signalChanged = (): void => {
        const { state, error, isKnown } = observer.status.get();
        if (state !== 'ready' && !error) return;
        if (isKnown) resolve(observer.read()!);
        else reject(notKnown(error));
      };
      observer.watch({ signalChanged });
      signalChanged();
    });
  }

  /** The context of each row of a list, in the list's order. */
  async rows(list: Element, context: WriteContext): Promise<WriteContext[]> {
    const { scope, model, bindings } = context;
    const query = compileSpec(list, scope, model);
    if (!query) return [];
    const keysByType = [...rowScopes(list, query).values()].map((row) => compileSortKeys(list, row, model));
    const keys = keysByType[0].map(({ descending }, index) => ({
      descending,
      order: sortOrder(commonType(keysByType.map((each) => each[index].valueType)), { language: this.language }),
    }));
    const rows = await Promise.all(
      (await this.items(query, context)).map(async (item) => {
        const row = { ...context, ...scopeOfItem(query, item, bindings, attributeOf(list, 'as')) };
        const found = await Promise.all(compileSortKeys(list, row.scope, model).map((key) => this.first(key.query, row)));
        return { row, values: found.map((each) => each?.value) };
      }),
    );
    this.hasNoRows &&= rows.length === 0;
    rows.sort((one, other) => keys.reduce((order, key, at) => order || compareBy(key, one.values[at], other.values[at]), 0));
    return rows.map(({ row }) => row);
  }

  stop(): void {
    for (const observer of this.#observers) observer.stop();
  }
}
