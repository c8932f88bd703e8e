import { html, type TemplateResult } from 'lit/html.js';
import { when } from 'lit/directives/when.js';
import { canUsePasskeys } from '../../src/client/identity/account-safety.ts';
import type { OtherAccount } from '../../src/client/index.ts';
import { emit } from '../element/dom.ts';
import { busyWith } from '../element/queue.ts';
import { actions, note } from '../panels/panel.ts';
import { shortened } from '../panels/words.ts';
import { section, stepBox, stepButton, tagOf, type AccountSession } from './session.ts';

/** Enters another account by a code or a passkey, and switches back to those that the device has left. */
export class OtherAccounts {
  readonly #session: AccountSession;
  #accounts: readonly OtherAccount[] = [];
  #hasAsked = false;

  constructor(session: AccountSession) {
    this.#session = session;
  }

  get count(): number {
    return this.#accounts.length;
  }

  render(): unknown {
    const session = this.#session;
    if (session.client.status.connection.get() === 'local') return undefined;
    if (!this.#hasAsked) void busyWith(session.element, this.#fetch());
    return section(
      this.count > 0 ? 'Other accounts' : 'Already have an account?',
      when(
        this.count > 0,
        () => html`<ul class="fact-accounts" aria-label="Other accounts">${this.#accounts.map((each) => this.#item(each))}</ul>`,
      ),
      actions(
        when(canUsePasskeys(), () => stepButton(session, 'use-passkey', 'Use a passkey', { prepare: () => this.#mustAsk() })),
        stepButton(session, 'enter-code', 'Enter a code', { prepare: () => session.safety.lookAtFacts() }),
      ),
      when(session.step === 'use-passkey', () => this.#passkeyBox()),
      when(session.step === 'enter-code', () => this.#codeForm()),
    );
  }

  async #fetch(): Promise<void> {
    this.#hasAsked = true;
    this.#accounts = await this.#session.client.otherAccounts().catch(() => []);
    this.#session.element.controller.requestRender();
  }

  async #change(change: Promise<unknown>, announcement: string): Promise<void> {
    await change;
    this.#session.step = undefined;
    this.#session.announce(announcement);
    emit(this.#session.element, 'fact-linked');
  }

  #usePasskey(): Promise<void> {
    return this.#change(this.#session.client.linkWithPasskey(), 'This device is linked.');
  }

  /** A device with nothing of its own goes straight on. */
  async #mustAsk(): Promise<boolean> {
    const { safety } = this.#session;
    await safety.lookAtFacts();
    if (safety.isWorthKeeping) return true;
    await this.#usePasskey();
    return false;
  }

  #consequence(): TemplateResult {
    const { safety, client } = this.#session;
    if (!safety.isWorthKeeping || client.status.connection.get() === 'unauthenticated')
      return note('This device becomes that user.');
    return html`<p>
      This device becomes that user. <strong>It keeps its present account,</strong> with all that you wrote under it, and you can
      switch back at any time. The two are not merged.
    </p>`;
  }

  #passkeyBox(): TemplateResult {
    const confirm = this.#session.panel.button('Choose a passkey', () => this.#usePasskey());
    return stepBox(this.#session, { label: 'Before you use a passkey' }, this.#consequence(), confirm);
  }

  #codeForm(): TemplateResult {
    const session = this.#session;
    const onSubmit = (event: SubmitEvent): void => {
      event.preventDefault();
      event.stopPropagation();
      const values = new FormData(event.target as HTMLFormElement);
      const [code, name] = ['code', 'device'].map((field) => String(values.get(field)).trim());
      session.panel.act(() => this.#change(session.client.link(code, name), 'This device is linked.'));
    };
    const fields = html`
      <label>Code from your other device<input
        name="code" required autocomplete="one-time-code" autocapitalize="characters" spellcheck="false"></label>
      ${note('A recovery code works here too.')}
      <label>Name for this device (optional)<input name="device" maxlength="60" autocomplete="off"></label>
      ${this.#consequence()}
    `;
    const box = stepBox(session, { label: 'Link this device' }, fields, html`<button>Link this device</button>`);
    return html`<form @submit=${onSubmit}>${box}</form>`;
  }

  #item({ id, name }: OtherAccount): TemplateResult {
    const { client, panel } = this.#session;
    const label = shortened(name.trim(), 120) || 'Unnamed user';
    const switchTo = (): Promise<void> => this.#change(client.switchAccount(id), `Switched to ${label}.`);
    return html`<li>
      <p><bdi>${label}</bdi> <span class="fact-note">${tagOf(id)}</span></p>
      ${panel.button('Switch', switchTo, { name: `Switch to ${label}, ${tagOf(id)}` })}
    </li>`;
  }
}
