import type { Client } from '../src/client/client.ts';
import type { Stoppable } from '../src/engine/watcher.ts';
import { emit, writeAttribute } from './element/dom.ts';
import { FactElement } from './element/fact-element.ts';
import { busyWith } from './element/queue.ts';
import { StatusPanel } from './fact-status/status-panel.ts';
import { summarize, type SyncStatus } from './panels/summary.ts';

function span(parent: Element, attributes: Record<string, string>): HTMLElement {
  const element = parent.appendChild(document.createElement('span'));
  for (const name in attributes) element.setAttribute(name, attributes[name]);
  return element;
}

/**
 * Says whether what was written is safe: up to date, sending, offline, signed out, trouble with storage. It lists each
 * refused write with its reason, to retry, export or discard, and says when the account is only in this browser.
 * It sets its attribute `status` to what most needs saying.
 */
export class FactStatus extends FactElement {
  #watch: Stoppable | undefined;
  #client: Client | undefined;
  #status: SyncStatus | undefined;
  /** The text that a screen reader announces, and the text that changes too often for that. */
  #texts: readonly HTMLElement[] | undefined;
  #hadProblem = false;
  #hasAskedForPanel = false;
  #panel: StatusPanel | undefined;

  /** What most needs saying; also an attribute, for CSS. There is none until the element has a client. */
  get status(): SyncStatus | undefined {
    this.signal.track();
    return this.#status;
  }

  /** @internal */
  start(): void {}

  /** @internal It takes the client from a blocked context too, as the trouble to report may be what blocks it. */
  render(): void {
    const client = this.controller.context?.client;
    if (client !== this.#client) {
      this.#client = client;
      this.#watch?.stop();
      this.#watch = client?.watchStatus(() => this.controller.requestRender());
      // Trouble with storage shows only when it is used.
      client?.stored().catch(() => {});
    }
    this.#panel?.show(client);
    if (client) this.#show(client);
    else this.setState(this.controller.state);
  }

  #show(client: Client): void {
    const { status, state, problem, routine } = summarize(client, this);
    // A script that morphs the page removes them.
    if (!this.#texts?.every((text) => this.contains(text))) this.#texts = undefined;
    // After a problem, a screen reader also announces the first "Up to date".
    if (problem || (this.#status === 'synced' && status !== 'synced')) this.#hadProblem = !!problem;
    (this.#hadProblem && status === 'synced' ? [routine, ''] : [problem, routine]).forEach((text, index) => {
      const element = (this.#texts ??= this.#createTexts())[index];
      if (element.textContent !== text) element.textContent = text;
    });
    this.#loadPanel();
    this.setState(state);
    writeAttribute(this, 'status', status);
    if (this.#status !== status) {
      this.#status = status;
      this.signal.changed();
      emit(this, 'fact-change', { value: status });
    }
  }

  #createTexts(): HTMLElement[] {
    // What is there may be the copy of another element's output.
    this.replaceChildren();
    const line = span(this, { class: 'fact-summary', role: 'status', 'aria-atomic': 'false' });
    return [span(line, {}), span(line, { 'aria-live': 'off' })];
  }

  /** The line of text is in the main file, since the network may be gone before it is first shown. This loads the rest. */
  #loadPanel(): void {
    if (this.#hasAskedForPanel) return;
    this.#hasAskedForPanel = true;
    void busyWith(
      this,
      import('./fact-status/status-panel.ts').then(
        ({ StatusPanel }) => {
          this.#panel = new StatusPanel(this);
          this.controller.requestRender();
        },
        () => (this.#hasAskedForPanel = false),
      ),
    );
  }
}
