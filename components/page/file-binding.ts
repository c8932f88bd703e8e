// A binding whose value is a file. It downloads the file only when that is shown, or its link is followed.

import type { Client } from '../../src/client/client.ts';
import type { Stoppable } from '../../src/engine/watcher.ts';
import { fileInfo } from '../../src/fact/file-value.ts';
import { explain } from '../../src/text/messages/error.ts';
import { writeAttribute } from '../element/dom.ts';
import { emitError } from '../element/errors.ts';
import { busyWith } from '../element/queue.ts';
import { createAlert } from '../writing/notice.ts';

/** As with lazy images, a download starts a little before its element is scrolled into view. */
const MARGIN = '800px';
/** An address outlives its element by so many milliseconds, since a browser may read it only once the user has said where to save. */
const KEPT_FOR = 60_000;

/** A drawing can hold script. Opened in a tab of its own, a data URL has no origin, and a `blob:` address has the site's. */
function dataUrlOf(drawing: Blob): Promise<string> {
  const reader = new FileReader();
  reader.readAsDataURL(new Blob([drawing], { type: 'image/svg+xml' }));
  return new Promise((resolve) => (reader.onloadend = () => resolve(reader.result as string)));
}

/** Resolves when the element is near the viewport. One that has no box of its own, or says `loading="eager"`, is at once. */
function whenNear(element: Element, signal: AbortSignal): Promise<void> | undefined {
  if (!element.matches('img, video') || element.matches('[loading=eager i]')) return undefined;
  const { top, bottom } = element.getBoundingClientRect();
  // An observer answers only with the next frame, and a hidden tab has none.
  if (element.getClientRects().length > 0 && bottom >= 0 && top <= innerHeight) return undefined;
  // A page may hide a picture until it has a source, so the box around it counts for it.
  const target =
    getComputedStyle(element).display === 'none' && !element.hasAttribute('hidden') ? element.parentElement : element;
  return new Promise((resolve) => {
    const observer = new IntersectionObserver(
      (entries) => entries.some(({ isIntersecting }) => isIntersecting) && resolve(observer.disconnect()),
      { rootMargin: MARGIN },
    );
    observer.observe(target ?? element);
    signal.addEventListener('abort', () => observer.disconnect());
  });
}

/** Gives a picture, a sound or a film its source. Until then the element has the state `loading`, or `stale` after a failure. */
async function showMedia(element: Element, name: string, value: string, client: Client, signal: AbortSignal): Promise<void> {
  writeAttribute(element, 'state', 'loading');
  const near = whenNear(element, signal);
  if (near) await near;
  let endAttempt!: () => void;
  void busyWith(element, new Promise<void>((resolve) => (endAttempt = resolve)));
  try {
    const file = await client.files.loaded!.readWhenThere(value, signal, () => {
      writeAttribute(element, 'state', 'stale');
      endAttempt();
    });
    const url = file && fileInfo(value)!.type === 'image/svg+xml' ? await dataUrlOf(file) : undefined;
    if (!file || signal.aborted) return;
    const source = url ?? URL.createObjectURL(file);
    signal.addEventListener('abort', () => URL.revokeObjectURL(source));
    writeAttribute(element, name, source);
    writeAttribute(element, 'state', null);
    // A player does not look at its sources again by itself.
    if (element.localName === 'source') element.closest<HTMLMediaElement>('audio, video')?.load();
  } finally {
    endAttempt();
  }
}

/** Makes a link save the file under its name. */
function showLink(element: Element, value: string, client: Client, signal: AbortSignal): void {
  const hasOwnName = !!element.getAttribute('download') || element.hasAttribute('fact-download');
  if (!hasOwnName) writeAttribute(element, 'download', fileInfo(value)!.name);
  // Until the file is here, the link has an address that leads nowhere, so that "Save link as" cannot save something else.
  const nowhere = URL.createObjectURL(new Blob());
  URL.revokeObjectURL(nowhere);
  writeAttribute(element, 'href', nowhere);
  let [url, fetching, notice]: [string?, Promise<void>?, Element?] = [];

  const fetchFile = async (): Promise<void> => {
    notice?.remove();
    writeAttribute(element, 'state', 'loading');
    try {
      // With no type to show it by, a browser can only save it.
      const bytes = new Blob([await client.file(value)], { type: 'application/octet-stream' });
      if (signal.aborted) return;
      writeAttribute(element, 'href', (url = URL.createObjectURL(bytes)));
      writeAttribute(element, 'state', null);
    } catch (error) {
      if (signal.aborted) return;
      writeAttribute(element, 'state', 'stale');
      element.after((notice = createAlert(element, explain(error))));
      emitError(element, error as Error);
    }
  };
  const save = (): void => {
    if (url) Object.assign(document.createElement('a'), { href: url, download: element.getAttribute('download') ?? '' }).click();
  };
  const follow = (event: Event): void => {
    const saves = event.type === 'click' || (event.type === 'auxclick' && (event as MouseEvent).button === 1);
    if (url || event.defaultPrevented) return;
    if (saves) event.preventDefault();
    const isFirst = !fetching;
    fetching ??= busyWith(element, fetchFile()).finally(() => (fetching = undefined));
    if (saves && isFirst) void fetching.then(save);
  };
  for (const type of ['click', 'auxclick', 'contextmenu']) element.addEventListener(type, follow, { signal });
  signal.addEventListener('abort', () => {
    notice?.remove();
    if (!hasOwnName) writeAttribute(element, 'download', null);
    if (url) setTimeout(URL.revokeObjectURL, KEPT_FOR, url);
  });
}

/** Shows a file in an attribute until it is stopped. The client's code for files must have loaded. */
export function bindFile(element: Element, name: string, value: string, client: Client): Stoppable {
  const ending = new AbortController();
  if (name === 'href') showLink(element, value, client, ending.signal);
  else void showMedia(element, name, value, client, ending.signal);
  return {
    stop() {
      ending.abort();
      writeAttribute(element, name, null);
      writeAttribute(element, 'state', null);
    },
  };
}
