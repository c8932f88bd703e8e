// Estimates the memory that bodies, facts and answers take.

import { claiming, type MemoryAccount, type MemoryClaim, MemoryPool } from '../core/contract.ts';
import type { Output } from './http.ts';
import { RETRY_MILLISECONDS } from './failure.ts';
import { LimitError, type Limits } from './limits.ts';

/** A text is held several times over on its way: as bytes, as text, parsed, and as rows. */
const COPIES = 4;
/** Each bracket, comma and line end stands for a value that parsing makes. */
const VALUE_BYTES = 32;
const FACT_BYTES = 1500;
/** Ordinary saves and pushes stay below this, and go on while costly work is being refused. */
const SMALL_BYTES = 512 * 1024;

/** Open feeds have a pool of their own. They stay for long, and would otherwise keep all costly work out. */
export function memoryPools({ memoryBytes }: Limits): { work: MemoryPool; subscribers: MemoryPool } {
  const pool = (what: string, smallBytes: number): MemoryPool =>
    new MemoryPool({
      bytes: memoryBytes,
      smallBytes,
      refusal: () => new LimitError(`The memory of ${what}`, 'memoryBytes', memoryBytes, RETRY_MILLISECONDS),
    });
  return { work: pool('the requests under way', SMALL_BYTES), subscribers: pool('the open feeds', 0) };
}

function takeWithinLimit(claim: MemoryClaim, bytes: number, { memoryBytes }: Limits): void {
  if (claim.take(bytes) > claim.most) throw new LimitError('The memory that this request needs', 'memoryBytes', memoryBytes);
}

/** Claims what parsing the text will take, so call it first. */
export function claimText(claim: MemoryClaim, text: string, limits: Limits): void {
  const values = ['{', '[', ',', '\n'].reduce((sum, mark) => sum + countIn(text, mark), 0);
  takeWithinLimit(claim, text.length * COPIES + values * VALUE_BYTES, limits);
}

/** `length` is the length of the fact as JSON, with each predecessor written out. */
export function claimFact(claim: MemoryClaim, length: number, limits: Limits): void {
  takeWithinLimit(claim, FACT_BYTES + length, limits);
}

export function countIn(text: string, mark: string): number {
  let count = 0;
  for (let at = text.indexOf(mark); at >= 0; at = text.indexOf(mark, at + 1)) count++;
  return count;
}

/** Sends a text, and claims its memory until the reader has taken it. */
export function sendClaimed(output: Output, memory: MemoryAccount, text: string): Promise<void> {
  return claiming(memory, (claim) => {
    claim.take(text.length * COPIES);
    return output.send(text);
  });
}
