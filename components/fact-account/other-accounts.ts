import { html, type TemplateResult } from 'lit/html.js';
import { when } from 'lit/directives/when.js';
import { canUsePasskeys } from '../../src/client/identity/account-safety.ts';
import type { OtherAccount } from '../../src/client/index.ts';
import { ACCOUNT } from '../../src/text/messages/account.ts';
import { filled, type Message } from '../../src/text/messages/message.ts';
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
    const title = session.panel.say(this.count > 0 ? ACCOUNT.others : ACCOUNT.haveAccount);
    return section(
      title,
      when(
        this.count > 0,
        () => html`<ul class="fact-accounts" aria-label=${title}>${this.#accounts.map((each) => this.#item(each))}</ul>`,
      ),
      actions(
        when(canUsePasskeys(), () => stepButton(session, 'use-passkey', ACCOUNT.usePasskey, { prepare: () => this.#mustAsk() })),
        stepButton(session, 'enter-code', ACCOUNT.enterCode, { prepare: () => session.safety.lookAtFacts() }),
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

  async #change(change: Promise<unknown>, announcement: Message): Promise<void> {
    await change;
    this.#session.step = undefined;
    this.#session.announce(announcement);
    emit(this.#session.element, 'fact-linked');
  }

  #usePasskey(): Promise<void> {
    return this.#change(this.#session.client.linkWithPasskey(), ACCOUNT.linkedThis);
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
    const { safety, client, panel } = this.#session;
    const becomes = panel.say(ACCOUNT.becomesUser);
    if (!safety.isWorthKeeping || client.status.connection.get() === 'unauthenticated') return note(becomes);
    return html`<p><strong>${becomes}</strong> ${panel.say(ACCOUNT.keepsAccount)}</p>`;
  }

  #passkeyBox(): TemplateResult {
    const confirm = this.#session.panel.button(ACCOUNT.choosePasskey, () => this.#usePasskey());
    return stepBox(this.#session, { label: ACCOUNT.usePasskeyTitle }, this.#consequence(), confirm);
  }

  #codeForm(): TemplateResult {
    const session = this.#session;
    const { panel } = session;
    const onSubmit = (event: SubmitEvent): void => {
      event.preventDefault();
      event.stopPropagation();
      const values = new FormData(event.target as HTMLFormElement);
      const [code, name] = ['code', 'device'].map((field) => String(values.get(field)).trim());
      panel.act(() => this.#change(session.client.link(code, name), ACCOUNT.linkedThis));
    };
    const fields = html`
      <label>${panel.say(ACCOUNT.codeLabel)}<input
        name="code" required autocomplete="one-time-code" autocapitalize="characters" spellcheck="false"></label>
      ${note(panel.say(ACCOUNT.codeHint))}
      <label>${panel.say(ACCOUNT.deviceLabel)}<input name="device" maxlength="60" autocomplete="off"></label>
      ${this.#consequence()}
    `;
    const box = stepBox(session, { label: ACCOUNT.linkThis }, fields, html`<button>${panel.say(ACCOUNT.linkThis)}</button>`);
    return html`<form @submit=${onSubmit}>${box}</form>`;
  }

  #item({ id, name }: OtherAccount): TemplateResult {
    const { client, panel } = this.#session;
    const label = shortened(name.trim(), 120) || panel.say(ACCOUNT.unnamed);
    const switchTo = (): Promise<void> => this.#change(client.switchAccount(id), filled(ACCOUNT.switched, { name: label }));
    return html`<li>
      <p><bdi>${label}</bdi> <span class="fact-note">${panel.say(tagOf(id))}</span></p>
      ${panel.button(ACCOUNT.switch, switchTo, { name: panel.say(ACCOUNT.switchTo, { name: label, user: tagOf(id) }) })}
    </li>`;
  }
}
