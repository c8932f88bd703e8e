// Renders formatted values again when time passes or a `lang` changes.

import type { TagController } from '../element/controller.ts';

const SECOND = 1000;
const MINUTE = 60 * SECOND;

/** For each formatted value on the page, when its text may next differ. */
const formatted = new Map<TagController, number>();
let timer: ReturnType<typeof setTimeout> | undefined;

function tick(): void {
  timer = undefined;
  const now = Date.now();
  for (const [value, due] of formatted) {
    if (due <= now) value.requestRender();
    if (due < Infinity) timer ??= setTimeout(tick, SECOND);
  }
}

/** `time` is the moment that a relative value names. */
export function keepFresh(value: TagController, time = NaN): void {
  const now = Date.now();
  const distance = Math.abs(time - now);
  formatted.set(value, Number.isNaN(time) ? Infinity : now + (distance < 2 * MINUTE ? 0 : Math.min(distance / 60, MINUTE)));
  if (!Number.isNaN(time)) timer ??= setTimeout(tick, SECOND);
}

export function forgetFormatted(value: TagController): void {
  formatted.delete(value);
}

export function languageChanged(): void {
  for (const value of formatted.keys()) value.requestRender();
}
