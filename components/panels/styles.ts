// The styles that all panels share. They are in a cascade layer, so any rule of the page wins. They take their colours
// from the text around the panel, so they suit a light page and a dark one.

import { adoptStyles } from '../page/styles.ts';

const SHARED = `
:is(fact-status, fact-account, fact-inspector) {
  --_accent: var(--fact-accent, #3b82f6);
  --_good: var(--fact-good, #22a35a);
  --_warn: var(--fact-warn, #d98a06);
  --_bad: var(--fact-bad, #e5484d);
  --_radius: var(--fact-radius, .5em);
  --_line: color-mix(in srgb, currentColor 22%, transparent);
  --_tint: color-mix(in srgb, currentColor 6%, transparent);
  box-sizing: border-box;
  max-inline-size: 100%;
  font-family: var(--fact-font, system-ui, sans-serif);
  font-size: .875rem;
  line-height: 1.45;
  overflow-wrap: anywhere;
  &[hidden] { display: none }
}
.fact-panel {
  display: grid;
  grid-template-columns: minmax(0, 1fr);
  gap: .75em;
  outline: none;
  text-align: start;
  :where(p, ul, dl, dd, pre) { margin: 0; padding: 0 }
  :where(ul) { list-style: none }
  :where(code, pre) { font: .92em/1.45 ui-monospace, monospace; white-space: pre-wrap }
  :where(button, input) {
    box-sizing: border-box;
    min-block-size: 2.25em;
    padding: .3em .8em;
    border: 1px solid color-mix(in srgb, currentColor 45%, transparent);
    border-radius: calc(var(--_radius) * .75);
    background: transparent;
    color: inherit;
    font: inherit;
  }
  :where(button) { cursor: pointer }
  :where(button:hover, button[aria-expanded=true]) { background: color-mix(in srgb, currentColor 10%, transparent) }
  :where(button[aria-disabled=true]) { cursor: progress }
  :where(:focus-visible) { outline: 2px solid var(--_accent); outline-offset: 2px }
  .fact-danger { border-color: var(--_bad) }
  .fact-note { opacity: .8 }
  .fact-entered { white-space: pre-wrap; overflow-wrap: anywhere }
  .fact-hash {
    display: inline-block;
    overflow: hidden;
    max-inline-size: 9.5ch;
    text-overflow: ellipsis;
    vertical-align: bottom;
    white-space: nowrap;
  }
  .fact-actions { display: flex; flex-wrap: wrap; align-items: center; gap: .5em }
  .fact-notice {
    --_tone: var(--_accent);
    display: grid;
    grid-template-columns: minmax(0, 1fr);
    gap: .6em;
    padding: .7em .9em;
    border: 1px solid color-mix(in srgb, var(--_tone) 45%, transparent);
    border-radius: var(--_radius);
    background: color-mix(in srgb, var(--_tone) 9%, transparent);
  }
  .fact-warning { --_tone: var(--_warn) }
  .fact-error, .fact-refusal { --_tone: var(--_bad) }
  .fact-refusals { display: grid; grid-template-columns: minmax(0, 1fr); gap: .5em }
}`;

/** Styles the document or shadow root that a panel is in. */
export function adoptPanelStyles(element: Element, own: string): void {
  for (const rules of [SHARED, own]) adoptStyles(element.getRootNode() as Document | ShadowRoot, `@layer factline {${rules}}`);
}
