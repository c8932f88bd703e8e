import { html, nothing, render, type TemplateResult } from 'lit/html.js';
import { keyOf, type FactRecord } from '../../src/fact/record.ts';
import { explain } from '../../src/text/messages/error.ts';
import type { Message, MessageValues, Wording } from '../../src/text/messages/message.ts';
import type { ControlledElement } from '../element/controller.ts';
import { isTranslated } from '../element/dom.ts';
import { emitError } from '../element/errors.ts';
import { busyWith } from '../element/queue.ts';
import { logCause, say } from '../messages/say.ts';
import { markAsOurs } from '../page/copies.ts';
import { adoptPanelStyles } from './styles.ts';
import { downloadText } from '../page/download.ts';

export interface ButtonOptions {
  readonly isDangerous?: boolean;
  readonly takesFocus?: boolean;
  readonly isExpanded?: boolean;
  /** What a screen reader says in place of the label. */
  readonly name?: string | undefined;
}

/** The part of a tag that Lit renders, and the actions of its buttons. */
export class Panel {
  readonly #host: ControlledElement;
  readonly #styles: string;
  readonly #sentences: readonly Message[];
  readonly #root = markAsOurs(document.createElement('div'));
  #isBusy = false;
  #failure: Wording | undefined;

  /** `sentences` are those that the replicator may answer its actions with. */
  constructor(host: ControlledElement, styles: string, sentences: readonly Message[] = []) {
    this.#host = host;
    this.#styles = styles;
    this.#sentences = sentences;
    this.#root.className = 'fact-panel';
    this.#root.tabIndex = -1;
  }

  /** Why the last action failed. */
  get failure(): TemplateResult | undefined {
    return this.#failure ? html`<p class="fact-notice fact-error" role="alert">${this.say(this.#failure)}</p>` : undefined;
  }

  say(wording: Wording, values?: MessageValues): string {
    return say(this.#host, wording, values);
  }

  /** What the visitor reads of an error. Its own message goes to the console. */
  explain(error: unknown): Wording {
    logCause(error);
    return explain(error, this.#sentences);
  }

  /** Focus that was inside stays inside: it goes to a new element with `data-focus`, or to the panel if its own is gone. */
  show(...contents: unknown[]): void {
    const root = this.#root;
    const hadFocus = this.#hasFocus;
    const former = root.querySelector('[data-focus]');
    if (this.#host.isConnected) adoptPanelStyles(this.#host, this.#styles);
    if (root.parentNode !== this.#host) this.#host.append(root);
    // Lit would go on writing to the text nodes that the translation has replaced.
    if (isTranslated(root)) render(nothing, root);
    render(contents, root);
    const target = root.querySelector<HTMLElement>('[data-focus]');
    if (!hadFocus) return;
    if (target && target !== former) target.focus();
    else if (!this.#hasFocus) (target ?? root).focus();
  }

  /** A button is never `disabled`, because it would then lose the focus. */
  button(
    label: Wording,
    action: () => unknown,
    { isDangerous, takesFocus, isExpanded, name }: ButtonOptions = {},
  ): TemplateResult {
    return html`<button
      type="button"
      class=${isDangerous ? 'fact-danger' : nothing}
      aria-disabled=${this.#isBusy || nothing}
      aria-expanded=${isExpanded ?? nothing}
      aria-label=${name ?? nothing}
      ?data-focus=${takesFocus}
      @click=${() => this.act(action)}
    >${this.say(label)}</button>`;
  }

  /** Runs one action at a time, and shows the element again before and after. */
  act(action: () => unknown): void {
    if (this.#isBusy) return;
    const run = async (): Promise<void> => {
      this.#isBusy = true;
      this.#failure = undefined;
      this.#host.controller.requestRender();
      try {
        await action();
      } catch (error) {
        this.#failure = this.explain(error);
        emitError(this.#host, error as Error);
      }
      this.#isBusy = false;
      this.#host.controller.requestRender();
    };
    void busyWith(this.#host, run());
  }

  get #hasFocus(): boolean {
    return this.#root.contains((this.#root.getRootNode() as Partial<Document>).activeElement ?? null);
  }
}

export function note(text: string): TemplateResult {
  return html`<p class="fact-note">${text}</p>`;
}

export function actions(...contents: unknown[]): TemplateResult {
  return html`<div class="fact-actions">${contents}</div>`;
}

/** Hands the user a file that `client.import` reads back. A fact that comes twice is written once. */
export function downloadFacts(topic: string, records: readonly FactRecord[]): void {
  const lines = new Map(records.map((record) => [keyOf(record), JSON.stringify(record)]));
  const name = `${topic}-${new Date().toISOString().slice(0, 10)}.json`;
  downloadText(name, `[\n${[...lines.values()].join(',\n')}\n]\n`, 'application/json');
}
