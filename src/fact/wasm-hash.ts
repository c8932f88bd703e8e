import { createSHA512 } from 'hash-wasm';
import { useSha512 } from './hash.ts';

let starting: Promise<void> | undefined;

/** Hashes in WebAssembly from now on, which has SHA-512's 64-bit words. Rejects where a page's policy forbids that. */
export function useWasmHash(): Promise<void> {
  return (starting ??= createSHA512().then((hasher) => useSha512((bytes) => hasher.init().update(bytes).digest('binary'))));
}
