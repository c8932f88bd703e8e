import { html, type TemplateResult } from 'lit/html.js';
import { when } from 'lit/directives/when.js';
import type { FactlineError } from '../../src/text/error.ts';
import { ACCOUNT } from '../../src/text/messages/account.ts';
import { emit } from '../element/dom.ts';
import { downloadFacts } from '../panels/panel.ts';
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
    return stepButton(this.#session, 'sign-out', ACCOUNT.signOut, { prepare: ask });
  }

  /** `hasOtherWays` says that the account has another way in, and `keepsOthers` that the device has other accounts. */
  render(hasOtherWays: boolean, keepsOthers: boolean): TemplateResult | undefined {
    const { client, panel, step } = this.#session;
    if (step !== 'sign-out') return undefined;
    const unsent = this.#unsent;
    const losesFacts = unsent > 0 || this.#wasRefused;
    const loss = panel.say(unsent > 0 ? ACCOUNT.unsent : ACCOUNT.someUnsent, { count: unsent });
    const effects = client.usesProvider
      ? [ACCOUNT.clearsData]
      : [ACCOUNT.erasesKey, hasOtherWays ? ACCOUNT.wayBack : ACCOUNT.noWayBack, ...(keepsOthers ? [ACCOUNT.othersStay] : [])];
    const effect = effects.map((each) => panel.say(each)).join(' ');
    return stepBox(
      this.#session,
      { label: ACCOUNT.signOutTitle, isWarning: true },
      html`${when(losesFacts, () => html`<p role="alert"><strong>${loss}</strong> ${panel.say(ACCOUNT.exportFirst)}</p>`)}<p>${effect}</p>`,
      when(losesFacts, () => panel.button(ACCOUNT.export, () => this.#export())),
      // Only a user who has seen the warning about facts agrees to lose them.
      panel.button(ACCOUNT.signOutConfirm, () => this.#signOut(losesFacts), { isDangerous: true }),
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
    session.announce(session.client.usesProvider ? ACCOUNT.signedOut : ACCOUNT.newUser);
    emit(session.element, 'fact-signed-out');
    return true;
  }
}
