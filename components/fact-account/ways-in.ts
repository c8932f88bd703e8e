import { html, type TemplateResult } from 'lit/html.js';
import { repeat } from 'lit/directives/repeat.js';
import { when } from 'lit/directives/when.js';
import { canUsePasskeys } from '../../src/client/identity/account-safety.ts';
import type { WayIn } from '../../src/client/index.ts';
import { ACCOUNT } from '../../src/text/messages/account.ts';
import { filled, type MessageValues, type Wording } from '../../src/text/messages/message.ts';
import { busyWith } from '../element/queue.ts';
import { languageOf } from '../formats/format.ts';
import { downloadText } from '../page/download.ts';
import { actions, note } from '../panels/panel.ts';
import { section, stepBox, stepButton, type AccountSession } from './session.ts';

/** How long a link code works, in milliseconds. It is timed here, since this device's clock may differ from the replicator's. */
const CODE_LIFETIME = 10 * 60_000;

function nameOf({ kind, name, addedAt }: WayIn): Wording {
  if (kind !== 'device') return kind === 'passkey' ? ACCOUNT.passkey : ACCOUNT.recoveryCode;
  return addedAt ? name || ACCOUNT.unnamedDevice : ACCOUNT.firstDevice;
}

/** Lists the devices, passkeys and recovery code of the account, adds to them and revokes them. */
export class WaysIn {
  readonly #session: AccountSession;
  #ways: readonly WayIn[] = [];
  /** Why they could not be fetched. */
  #failure: Wording | undefined;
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
    if (connection === 'local') return note(this.#say(ACCOUNT.needsServer));
    if (connection === 'unauthenticated') return undefined;
    if (connection === 'online' && this.#asked !== safety.revision) void busyWith(element, this.#fetch());
    this.#asked = connection === 'online' ? safety.revision : null;
    return section(
      this.#say(ACCOUNT.ways),
      when(this.#ways.length === 1, () => note(this.#say(ACCOUNT.onlyHere))),
      when(this.#ways.length > 1, () => this.#list()),
      when(connection === 'offline' ? ACCOUNT.offline : this.#failure, (reason) => note(this.#say(reason))),
      actions(
        when(canUsePasskeys(), () => session.panel.button(ACCOUNT.makePasskey, () => this.#makePasskey())),
        stepButton(session, 'replace-code', ACCOUNT.getRecoveryCode, { prepare: () => this.#mustAsk() }),
        stepButton(session, 'offer-code', ACCOUNT.linkOther, { prepare: () => this.#offerCode() }),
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

  #say(wording: Wording, values?: MessageValues): string {
    return this.#session.panel.say(wording, values);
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
        if (added && session.step === 'offer-code') this.#closeCode(filled(ACCOUNT.linkedOther, { name: nameOf(added) }));
      } catch (error) {
        this.#failure = session.panel.explain(error);
      }
      session.element.controller.requestRender();
    }));
  }

  async #makePasskey(): Promise<void> {
    const session = this.#session;
    session.step = undefined;
    session.announce('');
    await session.client.createPasskey(session.name());
    session.announce(ACCOUNT.passkeyMade);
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
    this.#timer = setTimeout(() => this.#session.step === 'offer-code' && this.#closeCode(ACCOUNT.linkExpired), CODE_LIFETIME);
  }

  #closeCode(announcement: Wording): void {
    this.stop();
    this.#session.announce(announcement);
    this.#session.element.controller.requestRender();
  }

  #codeBox(): TemplateResult {
    const content = html`
      <p>${this.#say(ACCOUNT.linkSteps)}</p>
      <code class="fact-code">${this.#code}</code>
      ${note(this.#say(ACCOUNT.linkWarning))}
    `;
    return stepBox(this.#session, { label: ACCOUNT.linkTitle, close: ACCOUNT.done }, content);
  }

  #replaceBox(): TemplateResult {
    const confirm = this.#session.panel.button(ACCOUNT.replace, () => this.#makeRecoveryCode(), { isDangerous: true });
    const warning = html`<p>${this.#say(ACCOUNT.replaceWarning)}</p>`;
    return stepBox(this.#session, { label: ACCOUNT.replaceTitle, isWarning: true }, warning, confirm);
  }

  #recoveryBox(): TemplateResult {
    const use = this.#say(ACCOUNT.recoveryFile, { address: location.origin + location.pathname });
    const save = (): void =>
      downloadText(`${location.hostname}-recovery-code.txt`, `${this.#say(ACCOUNT.recoveryTitle)}: ${this.#code}\n${use}\n`);
    const content = html`
      <p>${this.#say(ACCOUNT.recoveryKeep)}</p>
      <code class="fact-code fact-recovery-code">${this.#code}</code>
      ${note(this.#say(ACCOUNT.recoveryUse))}
    `;
    const download = this.#session.panel.button(ACCOUNT.recoveryDownload, save);
    return stepBox(this.#session, { label: ACCOUNT.recoveryTitle, close: ACCOUNT.done }, content, download);
  }

  #list(): TemplateResult {
    const items = repeat(
      this.#ways,
      ({ id }) => id,
      (way) => this.#item(way),
    );
    return html`<ul class="fact-devices" aria-label=${this.#say(ACCOUNT.ways)}>${items}</ul>`;
  }

  #item(way: WayIn): TemplateResult {
    const session = this.#session;
    const step = `revoke ${way.id}` as const;
    const day = way.addedAt && new Date(way.addedAt).toLocaleDateString(languageOf(session.element), { dateStyle: 'medium' });
    const remark = way.current ? (day ? ACCOUNT.thisDeviceAdded : ACCOUNT.thisDevice) : day ? ACCOUNT.added : ACCOUNT.began;
    const name = this.#say(nameOf(way));
    return html`<li>
      <p><bdi>${name}</bdi> <span class="fact-note">${this.#say(remark, { day: day || '' })}</span></p>
      ${stepButton(session, step, ACCOUNT.revoke, { name: this.#say(ACCOUNT.revokeNamed, { name }) })}${when(session.step === step, () => this.#question(way))}
    </li>`;
  }

  #question(way: WayIn): TemplateResult {
    const session = this.#session;
    const revoke = async (): Promise<void> => {
      await session.client.revokeLink(way.id);
      session.step = undefined;
      session.announce(filled(ACCOUNT.revoked, { name: nameOf(way) }));
      if (!way.current) await this.#fetch();
    };
    const effect = way.kind === 'device' ? (way.current ? ACCOUNT.revokeThis : ACCOUNT.revokeThat) : ACCOUNT.revokeWay;
    const others = this.#ways.filter(({ id }) => way.alsoRevokes.includes(id)).map((other) => this.#say(nameOf(other)));
    const also = (): TemplateResult =>
      html`<p>${this.#say(ACCOUNT.revokeAlso)} <strong dir="auto">${others.join(', ')}</strong>.</p>`;
    const confirm = session.panel.button(ACCOUNT.revokeConfirm, revoke, { isDangerous: true });
    return stepBox(
      session,
      { label: ACCOUNT.revokeTitle, isWarning: true },
      [html`<p>${this.#say(effect)}</p>`, when(others.length > 0, also)],
      confirm,
    );
  }
}
