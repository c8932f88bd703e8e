const PATIENCE = 300_000;

/** These give the time since navigation. They leave marks for `clock.js`, outside the span between them. */
export const start = () => performance.mark('start') && performance.now();
export const end = () => [performance.now(), performance.mark('end')][0];

/** Resolves to the time of the change in `container` after which the test holds. `now` reads the clock. */
export function timeWhen(container, test, now = end) {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`The page never showed what was expected: ${test}`)), PATIENCE);
    const observer = new MutationObserver(() => {
      if (!test()) return;
      resolve(now());
      observer.disconnect();
      clearTimeout(timer);
    });
    observer.observe(container, { subtree: true, childList: true, characterData: true });
  });
}

/** Resolves after the next frame. */
export const painted = () => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));

/** A reading of the page's clock as the system's clock has it, which other processes share. */
export const absolute = (time) => performance.timeOrigin + time;
