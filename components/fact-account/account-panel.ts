import { html, type TemplateResult } from 'lit/html.js';
import { when } from 'lit/directives/when.js';
import type { Client } from '../../src/client/client.ts';
import type { UserIdentity } from '../../src/client/for-tags.ts';
import { AccountSafety } from '../../src/client/identity/account-safety.ts';
import type { ValueObserver } from '../../src/client/queries.ts';
import { compileQuery } from '../../src/specification/path/compile.ts';
import { PAGE_SCOPE } from '../../src/specification/path/scopes.ts';
import type { FactlineError } from '../../src/text/error.ts';
import { ACCOUNT } from '../../src/text/messages/account.ts';
import { ERROR } from '../../src/text/messages/error.ts';
import type { Wording } from '../../src/text/messages/message.ts';
import { SIGN_IN } from '../../src/text/messages/sign-in.ts';
import type { TagContext } from '../context/tag-context.ts';
import type { ControlledElement } from '../element/controller.ts';
import type { LazyPart } from '../element/lazy-element.ts';
import { busyWith } from '../element/queue.ts';
import type { State } from '../element/state.ts';
import { actions, downloadFacts, Panel } from '../panels/panel.ts';
import { shortened } from '../panels/words.ts';
import { OtherAccounts } from './other-accounts.ts';
import { type AccountSession, tagOf } from './session.ts';
import { SignOut } from './sign-out.ts';
import { ACCOUNT_RULES } from './styles.ts';
import { WaysIn } from './ways-in.ts';

interface ShownUser {
  identity: UserIdentity;
  readonly session: AccountSession;
  readonly waysIn: WaysIn;
  readonly others: OtherAccounts;
  readonly signOut: SignOut;
}

/** The panel of `<fact-account>`. */
export class AccountPanel implements LazyPart {
  readonly #element: ControlledElement;
  readonly #panel: Panel;
  #client: Client | undefined;
  #name: ValueObserver | undefined;
  #safety: AccountSafety | undefined;
  /** What is shown for the current user. It is dropped when the user changes. */
  #user: ShownUser | undefined;
  /** Why there is no user. */
  #noUser: FactlineError | undefined;
  #identifying: object | undefined;
  #announcement: Wording = '';

  constructor(element: ControlledElement) {
    this.#element = element;
    this.#panel = new Panel(element, ACCOUNT_RULES, Object.values(SIGN_IN));
  }

  start({ client, model, live }: TagContext): void {
    const { controller } = this.#element;
    const identify = (): void => this.#identify(client);
    const query = compileQuery('$me/.Name', PAGE_SCOPE, model, 'value');
    const name = client.queries.observeValue(query, { bindings: undefined, live }).watch(controller);
    // The observer's state must not become the element's, because having no user is no error here.
    controller.hold({ stop: () => name.stop() });
    controller.hold(client.watchStatus(() => controller.requestRender()));
    controller.hold(client.watchUser(identify));
    if (client !== this.#client) this.#forget();
    this.#client = client;
    this.#safety ??= new AccountSafety(client, () => controller.requestRender());
    this.#name = name;
    identify();
  }

  render(isStarted: boolean): State | void {
    if (!isStarted) this.#forget();
    const hadFailed = !!this.#element.querySelector('.fact-error');
    this.#panel.show(
      this.#user ? this.#account(this.#client!) : this.#noUser && this.#nobody(this.#client!, this.#noUser),
      this.#panel.failure,
      html`<p class="fact-news" role="status">${this.#panel.say(this.#announcement)}</p>`,
    );
    // On a phone, the end of the panel may be far below the button that failed.
    if (!hadFailed) this.#element.querySelector('.fact-error')?.scrollIntoView({ block: 'nearest' });
    if (!isStarted) return undefined;
    if (this.#noUser) return this.#noUser.code === 'no-user' ? 'empty' : 'error';
    return !this.#user ? 'loading' : this.#client!.status.connection.get() === 'unauthenticated' ? 'denied' : 'ready';
  }

  #forget(): void {
    this.#user?.waysIn.stop();
    this.#safety?.stop();
    this.#user = this.#safety = this.#noUser = this.#identifying = undefined;
    this.#announcement = '';
  }

  #identify(client: Client): void {
    const attempt = (this.#identifying = {});
    const settle = (identity?: UserIdentity, noUser?: FactlineError): void => {
      if (this.#identifying !== attempt) return;
      this.#noUser = noUser;
      if (identity && this.#user?.identity.user.hash === identity.user.hash) this.#user.identity = identity;
      else this.#changeUser(client, identity);
      this.#element.controller.requestRender();
    };
    void busyWith(
      this.#element,
      client.identify().then(
        async (identity) => {
          await this.#safety?.look();
          settle(identity);
        },
        (error) => settle(undefined, error),
      ),
    );
  }

  #changeUser(client: Client, identity: UserIdentity | undefined): void {
    this.#user?.waysIn.stop();
    const session: AccountSession = {
      element: this.#element,
      panel: this.#panel,
      client,
      safety: this.#safety!,
      step: undefined,
      name: () => this.#userName,
      announce: (text) => void (this.#announcement = text),
    };
    this.#user = identity && {
      identity,
      session,
      waysIn: new WaysIn(session),
      others: new OtherAccounts(session),
      signOut: new SignOut(session),
    };
  }

  get #userName(): string {
    return String(this.#name!.read()?.first?.value ?? '').trim() || String(this.#user?.identity.profile.displayName ?? '').trim();
  }

  #account(client: Client): unknown {
    const { identity, waysIn, others, signOut } = this.#user!;
    const name = this.#userName;
    const isRefused = client.status.connection.get() === 'unauthenticated';
    const panel = this.#panel;
    const reason = (): string => panel.say(this.#refusal(client) ?? ERROR.signIn);
    const remedy = client.usesProvider ? '' : ` ${panel.say(ACCOUNT.getNewKey)}`;
    const download = async (): Promise<void> => downloadFacts('my-data', await client.exportWritten());
    return [
      who(name || panel.say(ACCOUNT.unnamed), panel.say(tagOf(identity.user.hash)), [...name][0]),
      when(isRefused, () => html`<p class="fact-notice fact-warning">${reason()}${remedy}</p>`),
      actions(
        when(isRefused && client.usesProvider, () => this.#signInButton(client)),
        when(!isRefused, () => panel.button(ACCOUNT.download, download)),
        signOut.button(),
      ),
      signOut.render(waysIn.hasOthers, others.count > 0),
      // A provider's user signs in on each device instead.
      when(!client.usesProvider, () => [waysIn.render(), others.render()]),
    ];
  }

  #nobody(client: Client, reason: FactlineError): unknown {
    const canSignIn = client.usesProvider && reason.code === 'no-user';
    // The provider may have refused the user, or the replicator the provider's token.
    const panel = this.#panel;
    const trouble = reason.cause
      ? panel.explain(reason.cause)
      : this.#refusal(client) === SIGN_IN.notAccepted && SIGN_IN.notAccepted;
    return [
      who(panel.say(ACCOUNT.nobody), canSignIn ? '' : panel.say(panel.explain(reason))),
      when(
        canSignIn && trouble,
        () => html`<p class="fact-notice fact-warning" role="alert">${panel.say(trouble as Wording)}</p>`,
      ),
      when(canSignIn, () => actions(this.#signInButton(client))),
    ];
  }

  /** Why the replicator does not take the user. */
  #refusal(client: Client): Wording | undefined {
    const error = client.status.connectionError.get();
    const wording = error && this.#panel.explain(error);
    return error?.message.includes('token is not accepted') ? SIGN_IN.notAccepted : wording;
  }

  #signInButton(client: Client): TemplateResult {
    return this.#panel.button(ACCOUNT.signIn, async () => {
      this.#announcement = '';
      await client.signIn();
    });
  }
}

function who(name: string, remark: string, initial = '?'): TemplateResult {
  return html`<div class="fact-who">
    <span class="fact-initial" aria-hidden="true" data-initial=${initial.toUpperCase()}></span>
    <p><strong class="fact-name" dir="auto">${shortened(name, 120)}</strong> <span class="fact-note">${remark}</span></p>
  </div>`;
}
