import { html } from 'lit/html.js';
import { when } from 'lit/directives/when.js';
import type { Client } from '../../src/client/client.ts';
import { AccountSafety } from '../../src/client/identity/account-safety.ts';
import type { FactlineError } from '../../src/text/error.ts';
import { UNSAVED } from '../../src/text/messages/status-panel.ts';
import type { ControlledElement } from '../element/controller.ts';
import { downloadFacts, type Panel } from '../panels/panel.ts';

/** A question that has failed is not put again for this long. */
const RETRY_MILLISECONDS = 10_000;

/** Says that what the user wrote rests on this browser's key alone, and offers the way out. */
export class UnsavedNotice {
  readonly #element: ControlledElement;
  readonly #panel: Panel;
  #safety: AccountSafety | undefined;
  /** `unsupported` means that the replicator keeps no accounts for device keys, so nothing rests on this one. */
  #question: 'unasked' | 'asked' | 'unsupported' = 'unasked';
  #isOpen = false;

  constructor(element: ControlledElement, panel: Panel) {
    this.#element = element;
    this.#panel = panel;
  }

  /** Follows this client from now on, or none. */
  follow(client: Client | undefined): void {
    if (client === this.#safety?.client) return;
    this.#safety?.stop();
    this.#safety = client && new AccountSafety(client, () => this.#element.controller.requestRender());
    [this.#question, this.#isOpen] = ['unasked', false];
    void this.#safety?.look();
  }

  render(): unknown {
    const safety = this.#safety!;
    const isShown = this.#isUnsaved(safety);
    // The account stays open once it is saved, since it may be showing a recovery code.
    if (!isShown && !this.#isOpen) return undefined;
    const { client, isProtected } = safety;
    const risk = isProtected ? UNSAVED.onlyHere : UNSAVED.mayBeErased;
    const wayOut =
      client.status.connection.get() === 'local'
        ? this.#panel.button(UNSAVED.download, async () => downloadFacts('my-data', await client.exportWritten()))
        : this.#panel.button(this.#isOpen ? UNSAVED.close : UNSAVED.secure, () => (this.#isOpen = !this.#isOpen), {
            isExpanded: this.#isOpen,
          });
    return html`<div class="fact-unsaved">
      <p>${this.#panel.say(isShown ? risk : UNSAVED.title)} ${wayOut}</p>
      ${when(this.#isOpen, () => html`<fact-account></fact-account>`)}
    </div>`;
  }

  #isUnsaved(safety: AccountSafety): boolean {
    const connection = safety.client.status.connection.get();
    if (!safety.isAtStake || connection === 'unauthenticated' || this.#question === 'unsupported') return false;
    // The line says "On this device only" already, so only the risk of eviction is news.
    if (connection === 'local') return !safety.isProtected;
    if (safety.waysIn !== undefined) return safety.waysIn === 1;
    if (connection === 'online' && this.#question === 'unasked') this.#ask(safety.client);
    return connection === 'offline' && !safety.isEntered;
  }

  #ask(client: Client): void {
    this.#question = 'asked';
    client.waysIn().then(
      () => (this.#question = 'unasked'),
      ({ code }: FactlineError) => {
        if (code === 'no-user' || code === 'not-found') this.#question = 'unsupported';
        else setTimeout(() => (this.#question = 'unasked'), RETRY_MILLISECONDS);
      },
    );
  }
}
