import { toBase64 } from '../../../fact/hash.ts';
import type { FactlineError } from '../../../text/error.ts';
import type { EntryTable } from '../contract.ts';
import { isStorageFailure } from '../store/store.ts';

const TRIAL_MILLISECONDS = 60_000;

/** A value as large as an ordinary save. It is random because PostgreSQL would compress anything else. */
function trialValue(): string {
  return Array.from({ length: 64 }, () => toBase64(crypto.getRandomValues(new Uint8Array(1024)))).join('');
}

/** Tells whether the store takes writes. A full or read-only one still answers reads, so a read cannot tell. */
export class WriteCheck {
  readonly #table: EntryTable<string>;
  #isInDoubt = false;
  /** A trial write would not touch the damaged part, so this is kept until a save adds facts again. */
  #damage: FactlineError | undefined;
  #trial: Promise<void> | undefined;

  constructor(table: EntryTable<string>) {
    this.#table = table;
  }

  noteFailure(error: unknown): void {
    if (!isStorageFailure(error)) return;
    if (error.code === 'storage-corrupt') this.#damage = error;
    else this.#isInDoubt = true;
  }

  noteNewFacts(): void {
    this.#damage = undefined;
  }

  /** After a failure this makes a trial write, because a load balancer sends no saves to a process that it thinks unhealthy. */
  async require(): Promise<void> {
    if (this.#damage) throw this.#damage;
    if (this.#isInDoubt) await (this.#trial ??= this.#try().finally(() => (this.#trial = undefined)));
  }

  async #try(): Promise<void> {
    await this.#table.put('trial', trialValue(), { expires: Date.now() + TRIAL_MILLISECONDS });
    await this.#table.take('trial');
    this.#isInDoubt = false;
  }
}
