import { html, type TemplateResult } from 'lit/html.js';
import { when } from 'lit/directives/when.js';
import type { Client } from '../../src/client/client.ts';
import { Inspection, type UnsentWrite } from '../../src/client/inspection.ts';
import type { TagContext } from '../context/tag-context.ts';
import type { ControlledElement } from '../element/controller.ts';
import { emitError } from '../element/errors.ts';
import type { LazyPart } from '../element/lazy-element.ts';
import { busyWith } from '../element/queue.ts';
import type { State } from '../element/state.ts';
import { note, Panel } from '../panels/panel.ts';
import { explainToDeveloper, RefusalList } from '../panels/refusal-list.ts';
import { summarize } from '../panels/summary.ts';
import { Explorer } from './explorer.ts';
import { feedsOf, MOST_WRITES, outboxOf, specificationsOf, type Listing } from './listings.ts';
import { INSPECTOR_RULES } from './styles.ts';

/** How often queries and feeds are looked at, in milliseconds. They fire no events, which would cost every page time. */
const POLL = 1000;
/** The least time between two readings of storage, however fast facts arrive. */
const PAUSE = 100;

function section(title: string, { size, content }: Listing): TemplateResult {
  const summary = html`<summary>${title} <span class="fact-count">${size.toLocaleString('en')}</span></summary>`;
  return html`<details open data-section=${title}>${summary}${content}</details>`;
}

/** The client that is being inspected, and what has been read of it. */
interface Inspected {
  readonly client: Client;
  readonly inspection: Inspection;
  readonly explorer: Explorer;
  outbox?: readonly UnsentWrite[];
  error?: Error | undefined;
}

/** The panel of `<fact-inspector>`. */
export class InspectorPanel implements LazyPart {
  readonly #element: ControlledElement;
  readonly #panel: Panel;
  readonly #refusals: RefusalList;
  /** Set while the element is started. */
  #inspected: Inspected | undefined;
  #isDue = false;
  #readAt = -Infinity;

  constructor(element: ControlledElement) {
    this.#element = element;
    this.#panel = new Panel(element, INSPECTOR_RULES);
    this.#refusals = new RefusalList(this.#panel, explainToDeveloper);
  }

  start({ client }: TagContext): void {
    const { controller } = this.#element;
    const render = (): void => controller.requestRender();
    if (this.#inspected?.client !== client) {
      this.#inspected?.inspection.stop();
      const inspection = new Inspection(client);
      this.#inspected = { client, inspection, explorer: new Explorer(client, inspection, render) };
    }
    const poll = setInterval(() => document.hidden || render(), POLL);
    controller.hold({ stop: () => clearInterval(poll) });
    controller.hold({ stop: this.#inspected.inspection.listen(() => this.#refreshSoon()) });
    controller.hold(client.watchStatus(render));
    this.#refreshSoon();
  }

  render(isStarted: boolean): State | void {
    if (!isStarted) {
      this.#inspected?.inspection.stop();
      this.#inspected = undefined;
      return this.#panel.show();
    }
    const { client, inspection, explorer, outbox, error } = this.#inspected!;
    const { problem, routine } = summarize(client, this.#element);
    const refused = client.status.refused.get().length;
    const isLocal = client.status.connection.get() === 'local';
    this.#panel.show(
      html`<p class="fact-heading"><strong>Factline inspector</strong> <span class="fact-note">${problem}${routine}</span></p>`,
      outbox && [
        section('Model', explorer.model()),
        section('Facts', explorer.facts()),
        section('Live specifications', specificationsOf(inspection)),
        section('Feeds', feedsOf(inspection, isLocal)),
        section('Outbox', outboxOf(outbox, client.unsent, isLocal)),
        section('Refusals', { size: refused, content: [when(!refused, () => note('None.')), this.#refusals.render(client)] }),
      ],
      this.#panel.failure,
    );
    return error ? 'error' : outbox ? 'ready' : 'loading';
  }

  /** Loads all types, and reads the outbox. */
  async refresh(): Promise<void> {
    const inspected = this.#inspected;
    if (!inspected) return;
    this.#readAt = performance.now();
    try {
      inspected.outbox = await inspected.inspection.load(MOST_WRITES);
      inspected.error = undefined;
      inspected.explorer.factsChanged();
    } catch (error) {
      if (!inspected.error) emitError(this.#element, error as Error);
      inspected.error = error as Error;
    }
    this.#element.controller.requestRender();
  }

  #refreshSoon(): void {
    if (this.#isDue) return;
    this.#isDue = true;
    const pause = new Promise((resolve) => setTimeout(resolve, Math.max(0, this.#readAt + PAUSE - performance.now())));
    void busyWith(
      this.#element,
      pause.then(() => {
        this.#isDue = false;
        return this.refresh();
      }),
    );
  }
}
