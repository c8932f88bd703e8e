import { html, type TemplateResult } from 'lit/html.js';
import { when } from 'lit/directives/when.js';
import type { FactlineError } from '../../src/text/error.ts';
import { emit } from '../element/dom.ts';
import { downloadFacts } from '../panels/panel.ts';
import { counted } from '../panels/words.ts';
import { stepBox, stepButton, type AccountSession } from './session.ts';

/** Signing out, and the warning before it. */
export class SignOut {
  readonly #session: AccountSession;
  /** Whether the client refused to sign out because of unsent facts, which this tab may not have counted yet. */
  #wasRefused = false;

  constructor(session: AccountSession) {
    this.#session = session;
  }

  /** A provider's user can sign in again, so they are asked only if facts would be lost. Anyone else is always asked. */
  button(): TemplateResult {
    const ask = async (): Promise<boolean> => {
      this.#wasRefused = false;
      return !this.#session.client.usesProvider || this.#unsent > 0 || !(await this.#signOut(false));
    };
    return stepButton(this.#session, 'sign-out', 'Sign out', { prepare: ask });
  }

  /** `hasOtherWays` says that the account has another way in, and `keepsOthers` that the device has other accounts. */
  render(hasOtherWays: boolean, keepsOthers: boolean): TemplateResult | undefined {
    const { client, panel, step } = this.#session;
    if (step !== 'sign-out') return undefined;
    const unsent = this.#unsent;
    const losesFacts = unsent > 0 || this.#wasRefused;
    const amount = unsent > 0 ? counted(unsent, 'unsent fact') : 'unsent facts';
    const loss = `This device holds ${amount}, which signing out would erase.`;
    const wayBack = hasOtherWays
      ? 'To come back, you need one of the other ways into your account.'
      : 'Unless you have a passkey, a recovery code or another device, you can never be this user again.';
    const effect = client.usesProvider
      ? 'Signing out clears your data from this device.'
      : `Signing out erases this device’s key and data. ${wayBack}${keepsOthers ? ' The other accounts stay on this device.' : ''}`;
    return stepBox(
      this.#session,
      { label: 'Before you sign out', isWarning: true },
      html`${when(losesFacts, () => html`<p role="alert"><strong>${loss}</strong> Export first to keep a copy.</p>`)}<p>${effect}</p>`,
      when(losesFacts, () => panel.button('Export', () => this.#export())),
      // Only a user who has seen the warning about facts agrees to lose them.
      panel.button('Sign out anyway', () => this.#signOut(losesFacts), { isDangerous: true }),
    );
  }

  get #unsent(): number {
    const { unsent, status } = this.#session.client;
    return status.refused.get().reduce((sum, { facts }) => sum + facts.length, unsent);
  }

  async #export(): Promise<void> {
    const { client } = this.#session;
    downloadFacts('facts', [...(await client.export()), ...client.status.refused.get().flatMap((write) => write.export())]);
  }

  /** Returns whether the user was signed out. */
  async #signOut(force: boolean): Promise<boolean> {
    const session = this.#session;
    try {
      await session.client.logout({ force });
    } catch (error) {
      if ((error as FactlineError).code !== 'unsent-facts') throw error;
      this.#wasRefused = true;
      return false;
    }
    session.step = undefined;
    session.announce(session.client.usesProvider ? 'Signed out.' : 'Signed out. This device is a new user now.');
    emit(session.element, 'fact-signed-out');
    return true;
  }
}
