import type { Client } from '../../src/client/client.ts';
import type { ControlledElement } from '../element/controller.ts';
import { Panel } from '../panels/panel.ts';
import { RefusalList } from '../panels/refusal-list.ts';
import { UnsavedNotice } from './unsaved-notice.ts';

const RULES = `
fact-status {
  --_tone: color-mix(in srgb, currentColor 45%, transparent);
  display: inline-block;
  &[status=synced] { --_tone: var(--_good) }
  &[status=sending] { --_tone: var(--_accent) }
  &:is([status=offline], [status=signed-out]) { --_tone: var(--_warn) }
  &:is([status=refused], [status=storage]) { --_tone: var(--_bad) }
  .fact-summary { display: block; position: relative; padding-inline-start: 1.15em; font-variant-numeric: tabular-nums }
  .fact-summary::before {
    content: '';
    position: absolute;
    inset: calc(.5lh - .32em) 0 auto;
    inline-size: 0;
    border: .32em solid var(--_tone);
    border-radius: 50%;
  }
  > .fact-panel { max-inline-size: 36em }
  > .fact-panel:not(:empty) { margin-block-start: .6em }
  > .fact-panel:has(> .fact-unsaved:first-child) { margin-block-start: .15em }
  .fact-unsaved { display: grid; grid-template-columns: minmax(0, 1fr); gap: .5em }
  .fact-unsaved > p { padding-inline-start: 1.15em }
  .fact-unsaved > p > button { min-block-size: 24px; padding: 0; border: 0; background: none; text-decoration: underline }
}`;

/** All of `<fact-status>` but its one line of text: its styles, the refused writes, and the notice of an unsaved account. */
export class StatusPanel {
  readonly #panel: Panel;
  readonly #refusals: RefusalList;
  readonly #unsaved: UnsavedNotice;

  constructor(element: ControlledElement) {
    this.#panel = new Panel(element, RULES);
    this.#refusals = new RefusalList(this.#panel);
    this.#unsaved = new UnsavedNotice(element, this.#panel);
  }

  /** Without a client, it lets go of the one that it had. */
  show(client: Client | undefined): void {
    this.#unsaved.follow(client);
    if (client) this.#panel.show(this.#refusals.render(client), this.#unsaved.render(), this.#panel.failure);
  }
}
