const SLEEP_EVENTS = ['pagehide', 'freeze'];
const WAKE_EVENTS = ['pageshow', 'resume', 'visibilitychange'];

/**
 * Calls `sleep` when the page is about to be frozen or put in the back/forward cache, and `wake` when it runs again
 * or is looked at again. Neither is called outside a page. `isCached` is true for the back/forward cache. Returns a
 * function that stops listening.
 */
export function followLifecycle(sleep: (isCached: boolean) => void, wake: () => void): () => void {
  const stopping = new AbortController();
  let hasLeft = false;
  const onEvent = (event: Event): void => {
    const { type, target } = event;
    // A page's own elements may fire events of the same names.
    if ('tagName' in target!) return;
    if (type === 'pagehide' || type === 'pageshow') hasLeft = type === 'pagehide';
    if (SLEEP_EVENTS.includes(type)) sleep('persisted' in event && event.persisted === true);
    // A page that is being left turns hidden, before or after `pagehide`, and must start no work then.
    else if (!hasLeft && !(type === 'visibilitychange' && (target as Document).hidden)) wake();
  };
  // Some of these are fired at the document and do not bubble, so they are caught on their way down.
  for (const type of [...SLEEP_EVENTS, ...WAKE_EVENTS]) {
    globalThis.addEventListener?.(type, onEvent, { capture: true, signal: stopping.signal });
  }
  return () => stopping.abort();
}
