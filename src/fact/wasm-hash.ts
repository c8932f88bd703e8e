import { createSHA512 } from 'hash-wasm';
import { useSha512 } from './hash.ts';

let starting: Promise<void> | undefined;

/** Switches to hashing in WebAssembly, which is quicker. It rejects where a page's Content Security Policy forbids that. */
export function useWasmHash(): Promise<void> {
  return (starting ??= createSHA512().then((hasher) => useSha512((bytes) => hasher.init().update(bytes).digest('binary'))));
}
