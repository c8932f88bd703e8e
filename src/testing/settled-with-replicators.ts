import { nextTask } from '../storage/slices.ts';
import { lines } from './line.ts';
import { settled as pageSettled } from './settled.ts';

/**
 * Resolves when everything in an element, or in the page, has loaded, is stamped and is stored, and every client of a
 * test replicator has sent and received all that it can. With any other replicator it waits for the first answers only.
 */
export async function settled(element: Node | undefined = globalThis.document): Promise<void> {
  for (let isQuiet = false; !isQuiet;) {
    await (element ? pageSettled(element) : nextTask());
    isQuiet = true;
    for (const line of lines) if (await line.settle()) isQuiet = false;
  }
}
