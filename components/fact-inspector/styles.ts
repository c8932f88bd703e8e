/** It has a background of its own, in the page's `color-scheme`, because its boxes must hide the arrows behind them. */
export const INSPECTOR_RULES = `
fact-inspector {
  display: block;
  .fact-panel { gap: 0; border: 1px solid var(--_line); border-radius: var(--_radius); background: Canvas; color: CanvasText }
  .fact-heading { display: flex; flex-wrap: wrap; justify-content: space-between; gap: 0 1em; padding: .7em 1em }
  [data-section] {
    padding: .6em 1em;
    border-block-start: 1px solid var(--_line);
    > summary { font-weight: 600 }
    > :not(summary) { margin-block: .6em .3em }
  }
  summary { min-block-size: 24px; cursor: pointer }
  .fact-panel pre { margin-block: .4em; padding: .5em .7em; border-radius: var(--_radius); background: var(--_tint) }
  dl { display: grid; grid-template-columns: fit-content(30%) minmax(0, 1fr); gap: .2em 1em }
  dt { opacity: .8 }
  table { inline-size: 100%; border-collapse: collapse; font: inherit; color: inherit }
  :is(th, td) { padding: .3em 0 .3em 1em; text-align: start; vertical-align: baseline; overflow-wrap: break-word }
  :is(th, td):first-child { inline-size: 70%; padding-inline-start: 0; overflow-wrap: anywhere }
  th { font-weight: 400; opacity: .8 }
  td { border-block-start: 1px solid var(--_tint); font-variant-numeric: tabular-nums }
  :is(.fact-count, .fact-badge) {
    --_tone: gray;
    padding: .1em .6em;
    border-radius: 1em;
    background: color-mix(in srgb, var(--_tone) 20%, transparent);
    font-weight: 400;
    white-space: nowrap;
    &:is([data-state=ready], [data-state=confirmed]) { --_tone: var(--_good) }
    &:is([data-state=stale], [data-state=unreachable], [data-state=unsent]) { --_tone: var(--_warn) }
    &:is([data-state=denied], [data-state=error], [data-state=failed]) { --_tone: var(--_bad) }
  }
  .fact-picture { overflow: auto; max-block-size: 36em; direction: ltr }
  svg { display: block; max-inline-size: none; font: 11.5px ui-monospace, monospace }
  path { fill: none; stroke: color-mix(in srgb, currentColor 40%, Canvas); stroke-width: 1.25 }
  path[data-selected] { stroke: var(--_accent); stroke-width: 1.75 }
  rect { fill: color-mix(in srgb, currentColor 5%, Canvas); stroke: color-mix(in srgb, currentColor 35%, Canvas) }
  text { fill: currentColor }
  .fact-title { font-weight: 600 }
  g[role] { cursor: pointer }
  g[role]:hover rect { stroke: var(--_accent) }
  g[data-pending] rect { stroke: var(--_warn); stroke-dasharray: 4 3 }
  g[aria-pressed=true] rect { fill: color-mix(in srgb, var(--_accent) 16%, Canvas); stroke: var(--_accent); stroke-width: 2 }
}`;
