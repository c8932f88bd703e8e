import { clientsInPage } from '../../components/context/models.ts';
import { catchUpWithPage } from '../../components/page/mutations.ts';
import { busy, isScheduled, nextProgress } from '../../components/element/queue.ts';
import { isElement, nearest } from '../../components/element/dom.ts';
import { unmasked } from '../markup/element.ts';
import { nextTask } from '../storage/slices.ts';

const contains = (outer: Node, inner: Node): boolean => Boolean(nearest(inner, (node) => node === outer));

/** The updates that Lit elements in a subtree have yet to make. */
function litUpdates(top: Node): unknown[] {
  const elements = [...(isElement(top) ? [top] : []), ...((unmasked(top) as Partial<ParentNode>).querySelectorAll?.('*') ?? [])];
  return elements
    .map(unmasked)
    .flatMap((element: Element & { isUpdatePending?: boolean; updateComplete?: unknown }) => [
      ...(element.isUpdatePending && element.isConnected ? [element.updateComplete] : []),
      ...(element.shadowRoot ? litUpdates(element.shadowRoot) : []),
    ]);
}

/** Promises for whatever is under way and may still change the subtree. */
function unfinished(top: Node): unknown[] {
  catchUpWithPage();
  const concerns = (element: Element): boolean =>
    /^fact-(model|messages)$/.test(element.localName) || contains(top, element) || contains(element, top);
  const stores = clientsInPage().map(({ device }) => device.store.busy);
  return [(isScheduled() || [...busy.values()].some(concerns)) && nextProgress(), ...stores, ...litUpdates(top)].filter(Boolean);
}

/**
 * Resolves when everything in an element, or in the page, has loaded, is stamped and is stored. It uses no timer.
 * With a replicator, it also waits until that has answered or is known to be out of reach.
 */
export async function settled(element: Node = document): Promise<void> {
  for (;;) {
    // A new task begins only when no chain of promises is left, so nothing can be between two of its steps.
    await nextTask();
    const work = unfinished(element);
    if (work.length === 0) return;
    await Promise.race(work).catch(() => {});
  }
}
