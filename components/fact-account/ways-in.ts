import { html, type TemplateResult } from 'lit/html.js';
import { repeat } from 'lit/directives/repeat.js';
import { when } from 'lit/directives/when.js';
import { canUsePasskeys } from '../../src/client/identity/account-safety.ts';
import type { WayIn } from '../../src/client/index.ts';
import { messageOf } from '../../src/text/error.ts';
import { busyWith } from '../element/queue.ts';
import { languageOf } from '../formats/format.ts';
import { actions, downloadText, note } from '../panels/panel.ts';
import { section, stepBox, stepButton, type AccountSession } from './session.ts';

/** How long a link code works, in milliseconds. It is timed here, since this device's clock may differ from the replicator's. */
const CODE_LIFETIME = 10 * 60_000;

function nameOf({ kind, name, addedAt }: WayIn): string {
  if (kind !== 'device') return kind === 'passkey' ? 'Passkey' : 'Recovery code';
  return addedAt ? name || 'Unnamed device' : 'First device';
}

/** Lists the devices, passkeys and recovery code of the account, adds to them and revokes them. */
export class WaysIn {
  readonly #session: AccountSession;
  #ways: readonly WayIn[] = [];
  /** Why they could not be fetched. */
  #failure: string | undefined;
  /** The revision of the account when they were last asked for. It is null while they are due. */
  #asked: string | undefined | null = null;
  #lastFetch: Promise<unknown> = Promise.resolve();
  #code = '';
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(session: AccountSession) {
    this.#session = session;
  }

  /** Whether there is known to be another way in than this device. */
  get hasOthers(): boolean {
    return (this.#session.safety.waysIn ?? 1) > 1;
  }

  /** It also fetches the list whenever the client has come online, or the account has changed. */
  render(): unknown {
    const session = this.#session;
    const { client, element, safety, step } = session;
    const connection = client.status.connection.get();
    if (connection === 'local')
      return note('Saving your account or linking another device needs a replicator, and this page has none.');
    if (connection === 'unauthenticated') return undefined;
    if (connection === 'online' && this.#asked !== safety.revision) void busyWith(element, this.#fetch());
    this.#asked = connection === 'online' ? safety.revision : null;
    const alone = 'Your account is only in this browser, and ends if its data is cleared. Add another way in.';
    return section(
      'Ways into your account',
      when(this.#ways.length === 1, () => note(alone)),
      when(this.#ways.length > 1, () => this.#list()),
      when(connection === 'offline' ? 'These can be changed once this device is online again.' : this.#failure, note),
      actions(
        when(canUsePasskeys(), () => session.panel.button('Save with a passkey', () => this.#makePasskey())),
        stepButton(session, 'replace-code', 'Get a recovery code', { prepare: () => this.#mustAsk() }),
        stepButton(session, 'offer-code', 'Link another device', { prepare: () => this.#offerCode() }),
      ),
      when(step === 'replace-code', () => this.#replaceBox()),
      when(step === 'recovery-code', () => this.#recoveryBox()),
      when(step === 'offer-code', () => this.#codeBox()),
    );
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#session.step = undefined;
  }

  /** One fetch follows the other, so that an older list never replaces a newer. */
  #fetch(): Promise<unknown> {
    const session = this.#session;
    return (this.#lastFetch = this.#lastFetch.then(async () => {
      try {
        const former = this.#ways;
        this.#ways = await session.client.waysIn();
        this.#failure = undefined;
        const added = this.#ways.find(({ id, kind }) => kind === 'device' && !former.some((way) => way.id === id));
        if (added && session.step === 'offer-code') this.#closeCode(`${nameOf(added)} is linked.`);
      } catch (error) {
        this.#failure = messageOf(error);
      }
      session.element.controller.requestRender();
    }));
  }

  async #makePasskey(): Promise<void> {
    const session = this.#session;
    session.step = undefined;
    session.announce('');
    await session.client.createPasskey(session.name());
    session.announce('Your account is saved. On a new or cleared device, choose “Use a passkey”.');
    await this.#fetch();
  }

  /** A first recovery code needs no question. The list that is shown may be old or missing, so it cannot decide that. */
  async #mustAsk(): Promise<boolean> {
    if ((await this.#session.client.waysIn()).some(({ kind }) => kind === 'recovery-code')) return true;
    await this.#makeRecoveryCode();
    return false;
  }

  async #makeRecoveryCode(): Promise<void> {
    this.#code = await this.#session.client.createRecoveryCode();
    this.#session.step = 'recovery-code';
    await this.#fetch();
  }

  async #offerCode(): Promise<void> {
    await this.#fetch();
    this.#code = (await this.#session.client.createLinkCode()).code;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(
      () => this.#session.step === 'offer-code' && this.#closeCode('The code has expired.'),
      CODE_LIFETIME,
    );
  }

  #closeCode(announcement: string): void {
    this.stop();
    this.#session.announce(announcement);
    this.#session.element.controller.requestRender();
  }

  #codeBox(): TemplateResult {
    const content = html`
      <p>On your other device, open this page, choose “Enter a code” and type:</p>
      <code class="fact-code">${this.#code}</code>
      ${note('It works once, for ten minutes. Whoever enters it becomes you, so give it to nobody else.')}
    `;
    return stepBox(this.#session, { label: 'Code for the other device', close: 'Done' }, content);
  }

  #replaceBox(): TemplateResult {
    const confirm = this.#session.panel.button('Replace it', () => this.#makeRecoveryCode(), { isDangerous: true });
    const warning = html`<p>You have a recovery code already. It stops working when you get a new one.</p>`;
    return stepBox(this.#session, { label: 'Before you replace your recovery code', isWarning: true }, warning, confirm);
  }

  #recoveryBox(): TemplateResult {
    const use = `On a new or cleared device, open ${location.origin}${location.pathname}, choose “Enter a code” and type it.`;
    const save = (): void =>
      downloadText(`${location.hostname}-recovery-code.txt`, `Your recovery code: ${this.#code}\n${use}\n`);
    const content = html`
      <p>Keep this code somewhere safe, away from this device. It is shown only now.</p>
      <code class="fact-code fact-recovery-code">${this.#code}</code>
      ${note('On a new or cleared device, choose “Enter a code” and type it. Whoever has it can become you.')}
    `;
    const download = this.#session.panel.button('Download the code', save);
    return stepBox(this.#session, { label: 'Your recovery code', close: 'Done' }, content, download);
  }

  #list(): TemplateResult {
    const items = repeat(
      this.#ways,
      ({ id }) => id,
      (way) => this.#item(way),
    );
    return html`<ul class="fact-devices" aria-label="Ways into your account">${items}</ul>`;
  }

  #item(way: WayIn): TemplateResult {
    const session = this.#session;
    const step = `revoke ${way.id}` as const;
    const day = way.addedAt && new Date(way.addedAt).toLocaleDateString(languageOf(session.element), { dateStyle: 'medium' });
    const remark = way.current ? `This device${day ? `, added ${day}` : ''}` : day ? `Added ${day}` : 'Where the account began';
    return html`<li>
      <p><bdi>${nameOf(way)}</bdi> <span class="fact-note">${remark}</span></p>
      ${stepButton(session, step, 'Revoke', { name: `Revoke ${nameOf(way)}` })}${when(session.step === step, () => this.#question(way))}
    </li>`;
  }

  #question(way: WayIn): TemplateResult {
    const session = this.#session;
    const revoke = async (): Promise<void> => {
      await session.client.revokeLink(way.id);
      session.step = undefined;
      session.announce(`${nameOf(way)} is revoked.`);
      if (!way.current) await this.#fetch();
    };
    const effect =
      way.kind === 'device'
        ? `${way.current ? 'This' : 'That'} device can then no longer read or write as you. What it holds stays on it.`
        : 'Nobody can get into your account with it any more.';
    const others = this.#ways.filter(({ id }) => way.alsoRevokes.includes(id)).map(nameOf);
    const also = (): TemplateResult =>
      html`<p>What came in through it is revoked too: <strong dir="auto">${others.join(', ')}</strong>.</p>`;
    const confirm = session.panel.button('Revoke for good', revoke, { isDangerous: true });
    return stepBox(
      session,
      { label: 'Before you revoke', isWarning: true },
      [html`<p>${effect}</p>`, when(others.length > 0, also)],
      confirm,
    );
  }
}
