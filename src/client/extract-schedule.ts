import { closureOf, sizeOf, SMALLEST_WORTH_IT, type Store } from '../storage/store.ts';
import type { CutList } from './cut-list.ts';
import type { OpenQuery } from './save-extract.ts';

/** At least this many milliseconds pass between two extracts. */
const PAUSE = 5000;
/** An extract that is in use is renewed once this many facts have been stored after it. */
const MOST_SINCE = 200;

/** Decides when to store an extract of what a page's tags read. The code that makes it loads only then. */
export class ExtractSchedule {
  readonly #store: Store;
  readonly #queries: ReadonlySet<OpenQuery>;
  readonly #lists = new Set<CutList>();
  #timer: ReturnType<typeof setTimeout> | undefined;
  #saving: Promise<void> | undefined;
  #earliest = 0;
  /** Stands for the facts and the queries of the last attempt. */
  #last = '';

  constructor(store: Store, queries: ReadonlySet<OpenQuery>) {
    this.#store = store;
    this.#queries = queries;
    store.listen((event) => event === 'facts' && this.#plan());
  }

  /** Takes a list into the extracts until the returned function is called. */
  add(list: CutList): () => void {
    this.#lists.add(list);
    this.#plan();
    return () => void this.#lists.delete(list);
  }

  /** Stores an extract now if one is due, or else waits for the one under way. It never rejects, since the page works without. */
  async save(): Promise<void> {
    const store = this.#store;
    try {
      if (!this.#isDue) return await this.#saving;
      const { completeFilters, saveExtract } = await import('./save-extract.ts');
      if (store.partial.extract?.isDraft) await completeFilters(store);
      while (store.busy) await store.busy;
      store.graph.scheduler.flush();
      if (!this.#isDue) return await this.#saving;
      if (store.busy) return this.#plan();
      this.#last = this.#state;
      this.#earliest = performance.now() + PAUSE;
      await (this.#saving = saveExtract(store, [...this.#lists], [...this.#queries]));
    } catch {
      // The client's status shows trouble with storage.
    }
  }

  get #state(): string {
    const { epoch, lastId } = this.#store.head;
    return [epoch, lastId, this.#queries.size, ...[...this.#lists].flatMap(({ plan, wanted }) => [plan.key, wanted])].join();
  }

  get #isDue(): boolean {
    const { head, partial } = this.#store;
    if (this.#lists.size === 0 || sizeOf(head) < SMALLEST_WORTH_IT || this.#state === this.#last) return false;
    const isServed = ({ plan: { step } }: CutList): boolean =>
      partial.has(step.type) || !!partial.extract?.whole.includes(step.type);
    const isFresh = partial.extract && !partial.extract.isDraft && head.lastId - partial.extract.lastId < MOST_SINCE;
    if (isFresh && [...this.#lists].every(isServed)) return false;
    const read = [...this.#queries].flatMap(({ options }) => [...(options.reading?.types ?? [])]);
    const types = closureOf(read, (type) => head.types.get(type)?.parents);
    return sizeOf(head, types) >= SMALLEST_WORTH_IT;
  }

  #plan(): void {
    if (this.#timer !== undefined || this.#lists.size === 0 || sizeOf(this.#store.head) < SMALLEST_WORTH_IT) return;
    const save = (): void => {
      this.#timer = undefined;
      void this.save();
    };
    this.#timer = setTimeout(save, Math.max(0, this.#earliest - performance.now()));
    // In Node, this is no reason to keep the process alive.
    this.#timer.unref?.();
  }
}
