/** How long work may hold the page before it lets input and painting through, in milliseconds. */
const SLICE_TIME = 15;
const SLICE_LENGTH = 250;

/** Resolves in a later task. A message is used because timers are slowed down in background tabs. */
export function nextTask(): Promise<void> {
  return new Promise((resolve) => {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => {
      port1.close();
      resolve();
    };
    port2.postMessage(0);
  });
}

/** Hands over the items a few at a time, and pauses now and then. A short list is handled at once, and whole. */
export async function inSlices<T>(items: Iterable<T>, handle: (slice: T[]) => void): Promise<void> {
  if (Array.isArray(items) && items.length < SLICE_LENGTH) return handle(items);
  let pauseAt = performance.now() + SLICE_TIME;
  let slice: T[] = [];
  for (const item of items) {
    if (slice.push(item) < SLICE_LENGTH) continue;
    handle(slice);
    slice = [];
    if (performance.now() < pauseAt) continue;
    await nextTask();
    pauseAt = performance.now() + SLICE_TIME;
  }
  handle(slice);
}
