// Reads and writes the page's address, for the `param` of a scope or a list.

import type { TagController } from '../element/controller.ts';
import { listenTo } from '../element/dom.ts';

function fragment(): string {
  try {
    return decodeURIComponent(location.hash.slice(1));
  } catch {
    return location.hash.slice(1);
  }
}

/** How long to wait before trying again, when a browser refuses a quick run of changes to the address. */
const RETRY_DELAY = 1000;

/** The parameters that the browser has yet to take. They are dropped when the user goes to another entry of the history. */
const unwritten = new Map<string, string | undefined>();
let retry: ReturnType<typeof setTimeout> | undefined;

/** A parameter of the page's address, or with `#` its fragment. */
export function readParameter(name: string): string | undefined {
  if (unwritten.has(name)) return unwritten.get(name);
  return name === '#' ? fragment() || undefined : (new URLSearchParams(location.search).get(name) ?? undefined);
}

/** Changes or removes a parameter. It adds nothing to the history, so Back leaves the page and does not undo each key. */
export function writeParameter(name: string, text: string | undefined): void {
  if (readParameter(name) === text) return;
  unwritten.set(name, text);
  replaceAddress(location.pathname);
}

function replaceAddress(path: string): void {
  clearTimeout(retry);
  if (path !== location.pathname) return unwritten.clear();
  const url = new URL(location.href);
  for (const [name, text] of unwritten) {
    if (name === '#') url.hash = encodeURIComponent(text ?? '');
    else if (text === undefined) url.searchParams.delete(name);
    else url.searchParams.set(name, text);
  }
  try {
    // The state belongs to whatever router the page has.
    history.replaceState(history.state, '', url);
  } catch {
    // Safari and Firefox throw where Chromium does nothing. The next line notices both.
  }
  if (location.href === url.href) return unwritten.clear();
  retry = setTimeout(() => replaceAddress(path), RETRY_DELAY);
  addEventListener('popstate', dropUnwritten, { capture: true, once: true });
}

function dropUnwritten(): void {
  clearTimeout(retry);
  unwritten.clear();
}

/** Has the controller render whenever the address may have changed. */
export function followAddress(controller: TagController): void {
  const changed = (): void => controller.requestRender();
  controller.hold(listenTo(window, ['popstate', 'hashchange'], changed));
  // Only this event is fired for `pushState`.
  controller.hold(listenTo((window as { navigation?: EventTarget }).navigation, ['currententrychange'], changed));
}

export function followParameter(controller: TagController, name: string): () => string {
  followAddress(controller);
  return () => readParameter(name) ?? '';
}
