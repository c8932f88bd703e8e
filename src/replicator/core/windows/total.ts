// An aggregate over a caller's share. It keeps no rows: after a commit, those that changed are judged as they were and as they are.

import { aggregate } from '../../../engine/expressions.ts';
import { FactNode } from '../../../engine/fact-node.ts';
import { isAbsent, type Item } from '../../../engine/item.ts';
import { Sum } from '../../../engine/values.ts';
import type { Scalar } from '../../../fact/record.ts';
import type { WindowRequest } from '../../../protocol/window.ts';
import type { Aggregate, Label } from '../../../specification/tree.ts';
import { slicesOf } from '../collections.ts';
import type { WindowCache } from './cache.ts';
import { RowSource } from './row-source.ts';
import { BATCH } from './sort-index.ts';
import type { Labelled, WindowWork } from './work.ts';

const TOTAL_BYTES = 500;

/** What the engine keeps for an aggregate, but of its items only the highest or the lowest. */
class RunningTotal {
  /** It is false once that item has gone. */
  isKnown = true;
  count = 0;
  items: Item[] = [];
  sum: Sum;
  readonly #aggregate: Aggregate;
  readonly #timeZone: string | undefined;

  constructor(of: Aggregate, timeZone: string | undefined) {
    this.#aggregate = of;
    this.#timeZone = timeZone;
    this.sum = new Sum(Boolean(of.decimal));
  }

  get value(): unknown {
    return aggregate(this.#aggregate, this, this.#timeZone);
  }

  copy(): RunningTotal {
    return Object.assign(new RunningTotal(this.#aggregate, this.#timeZone), { ...this, sum: this.sum.copy() });
  }

  change(value: unknown, added: boolean): void {
    const { operation } = this.#aggregate;
    if (isAbsent(value)) return;
    this.count += added ? 1 : -1;
    if (operation === 'sum' || operation === 'avg') this.sum.change(value, added);
    if (operation !== 'min' && operation !== 'max') return;
    if (!added) this.isKnown &&= value !== this.value;
    else this.items = [{ value: aggregate(this.#aggregate, { ...this, items: [...this.items, { value }] }, this.#timeZone) }];
  }
}

export class Total {
  readonly source: RowSource;
  readonly #aggregate: Aggregate;
  readonly #timeZone: string | undefined;
  /** A running total keeps the whole aggregate, which may be as long as a request. */
  readonly #bytes: number;

  constructor(total: Aggregate, scope: readonly Label[], request: WindowRequest) {
    const { of } = total;
    const reads = of.kind === 'each' ? { label: of.label, byType: () => [of.value] } : { label: '', byType: () => [] };
    this.source = new RowSource(of, scope, reads, request);
    this.#aggregate = total;
    this.#timeZone = request.timeZone;
    this.#bytes = TOTAL_BYTES + 2 * JSON.stringify(total).length;
  }

  async at(outer: WindowWork, cache: WindowCache, facts: Labelled): Promise<Scalar | null> {
    const { source } = this;
    const { operation, decimal } = this.#aggregate;
    const build = async (work: WindowWork): Promise<RunningTotal> => {
      const total = new RunningTotal(this.#aggregate, this.#timeZone);
      await this.#count(work, facts, await source.allRows(work, facts), total, true);
      return total;
    };
    const { value } = await cache.get<RunningTotal>(outer, {
      key: `${operation} ${!decimal} ${source.keyAt(facts)}`,
      types: source.types,
      build,
      update: async (work, before, changes, { former, later }) => {
        const ids = [...(await later.step(({ graph }, budget) => source.rowsConcerned(graph, budget, facts, changes)))];
        const total = before.copy();
        await this.#count(former, facts, ids, total, false);
        await this.#count(work, facts, ids, total, true);
        return total.isKnown ? total : build(work);
      },
      bytesOf: (total) => this.#bytes + 2 * String(total.value).length,
    });
    return Object(value) === value ? null : ((value as Scalar | undefined) ?? null);
  }

  async #count(work: WindowWork, facts: Labelled, ids: readonly number[], total: RunningTotal, added: boolean): Promise<void> {
    for (const batch of slicesOf(ids, BATCH)) {
      for (const items of (await this.source.judge(work, facts, batch)).values())
        for (const { value } of items) total.change(value instanceof FactNode ? value.hash : value, added);
    }
  }
}
