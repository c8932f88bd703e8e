import { FactlineError } from '../../../text/error.ts';
import type { MemoryClaim } from './memory-pool.ts';

/** How long an evaluation may keep other requests waiting. */
const TURN_MILLISECONDS = 20;
const ROWS_BETWEEN_LOOKS_AT_THE_CLOCK = 4096;
/** An estimate of one row, together with what was read to make it. */
export const ROW_BYTES = 256;

export function isOverBudget(error: unknown): boolean {
  return error instanceof FactlineError && error.code === 'limit-exceeded';
}

export interface Bounds {
  /** Rows that it may pass through in all. */
  readonly rows?: number;
  /** Rows that one step may give. */
  readonly width?: number;
  readonly milliseconds?: number;
  /** The memory of the rows is taken from this claim, which also bounds their number. */
  readonly claim?: MemoryClaim;
  /** What a refusal calls the work. */
  readonly of?: 'query' | 'save';
}

const REMEDIES = { query: 'Ask for less at once', save: 'Send fewer facts at once' };

/** Bounds one evaluation in rows, memory and time. Even with no bounds, it pauses a long evaluation so that others can run. */
export class Budget {
  readonly #rows: number;
  readonly #rowsInMemory: number;
  readonly #width: number;
  readonly #milliseconds: number;
  readonly #claim: MemoryClaim | undefined;
  readonly #of: keyof typeof REMEDIES;
  readonly #started = performance.now();
  #turnStarted = this.#started;
  #spent = 0;
  #paid = 0;
  #nextLook = ROWS_BETWEEN_LOOKS_AT_THE_CLOCK;

  constructor({ rows = Infinity, width = Infinity, milliseconds = Infinity, claim, of = 'query' }: Bounds = {}) {
    this.#rows = rows;
    this.#rowsInMemory = (claim?.most ?? Infinity) / ROW_BYTES;
    this.#width = width;
    this.#claim = claim;
    this.#of = of;
    this.#milliseconds = milliseconds;
  }

  get rowsLeft(): number {
    return Math.min(this.#rows, this.#rowsInMemory) - this.#spent;
  }

  /** Throws if so many more rows would be too many, so that they need not be made first. */
  expect(rows: number): void {
    const total = this.#spent + rows;
    if (total > this.#rows) this.#refuse(`passes through more than ${this.#rows} rows`, 'rows');
    if (total > this.#rowsInMemory) this.#refuse(`needs more than ${this.#claim!.most} bytes of memory`, 'memory-bytes');
  }

  spend(rows: number): void {
    this.expect(rows);
    this.#spent += rows;
    if (this.#spent < this.#nextLook) return;
    this.#nextLook = this.#spent + ROWS_BETWEEN_LOOKS_AT_THE_CLOCK;
    this.#claim?.take((this.#spent - this.#paid) * ROW_BYTES);
    this.#paid = this.#spent;
    this.#checkClock();
  }

  hold(rows: number): void {
    if (rows > this.#width) this.#refuse(`makes more than ${this.#width} rows under the rules`, 'rows');
  }

  async takeTurn(): Promise<void> {
    this.#checkClock();
    if (performance.now() - this.#turnStarted < TURN_MILLISECONDS) return;
    await new Promise((resolve) => setTimeout(resolve));
    this.#turnStarted = performance.now();
  }

  #checkClock(): void {
    if (performance.now() - this.#started > this.#milliseconds)
      this.#refuse(`takes more than ${this.#milliseconds} ms`, 'query-seconds');
  }

  #refuse(cause: string, limit: string): never {
    throw new FactlineError('limit-exceeded', `This ${this.#of} ${cause}. ${REMEDIES[this.#of]}, or raise the limit "${limit}".`);
  }
}
