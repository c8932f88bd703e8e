// An application's Lit element may come with its own copy of `@lit-labs/signals`, as it must beside the script-tag
// bundle. That copy cannot see our signals being read. So we note which of ours the element reads while it updates, and
// request another update when one of them changes.

import { computed, Signal } from '@lit-labs/signals';
import { ReactiveElement } from '@lit/reactive-element';
import { watchSignal } from '../../src/client/for-tags.ts';
import type { Stoppable } from '../../src/engine/watcher.ts';

/** A Lit element. With the `SignalWatcher` mixin it also has `updateEffect`. */
interface LitHost extends Element {
  updateEffect?(effect: () => void, options: { beforeUpdate: boolean }): () => void;
  addController(controller: { hostDisconnected(): void }): void;
  requestUpdate(): void;
  scheduleUpdate(): unknown;
}

const seen = new WeakSet<Element>();
const reportedTags = new Set<string>();

/** An effect runs inside a computed signal, and only the copy that made that signal knows of it. */
function sharesOurSignals(element: LitHost): boolean {
  // An element without the mixin may still use `watch()`. It has our signals if it has our Lit.
  let isShared = element instanceof ReactiveElement;
  const check = (): unknown => (isShared = Signal.subtle.currentComputed() !== undefined);
  Signal.subtle.untrack(() => element.updateEffect?.(check, { beforeUpdate: true })());
  return isShared;
}

function reportStale(element: Element): void {
  if (reportedTags.has(element.localName)) return;
  reportedTags.add(element.localName);
  console.error(
    `<${element.localName}> uses another copy of @lit-labs/signals than Factline does, so its computed() ` +
      "cannot follow Factline's signals. Read them with get() in render(), or bundle Factline with your application.",
    element,
  );
}

/** Makes an element follow our signals, if it is a Lit element with another copy of them. */
export function followAcrossCopies(candidate: Element): void {
  const element = candidate as LitHost;
  if (!element.scheduleUpdate || !element.addController || !element.isConnected || seen.has(element)) return;
  seen.add(element);
  if (sharesOurSignals(element)) return;

  let watches: Stoppable[] = [];
  const changed = new Set<unknown>();
  const stop = (): void => watches.splice(0).forEach((watch) => watch.stop());
  const signalChanged = (signal: unknown): void => {
    changed.add(signal);
    element.requestUpdate();
  };
  const { scheduleUpdate } = element;
  element.scheduleUpdate = () => {
    const update = computed(() => scheduleUpdate.call(element));
    try {
      return update.get();
    } finally {
      const read = Signal.subtle.introspectSources(update);
      // If the update did not read what changed, the other copy has cached the old value.
      if (changed.size > 0 && !read.some((signal) => changed.has(signal))) reportStale(element);
      changed.clear();
      stop();
      if (element.isConnected) watches = [...new Set(read)].map((signal) => watchSignal(signal, { signalChanged }));
    }
  };
  element.addController({ hostDisconnected: stop });
  // It may have read our signals before it was found.
  if (element.updateEffect) element.requestUpdate();
}
