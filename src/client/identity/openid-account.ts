import type { SyncTask } from '../../sync/index.ts';
import { FactlineError } from '../../text/error.ts';
import type { SyncContext } from '../sync-context.ts';
import type { UserIdentity } from './device-key.ts';
import { OpenIdSession } from './openid-session.ts';
import { ProviderAccount } from './provider-account.ts';

/** A provider's user whose token the client gets by itself, from the `issuer` of its options. */
export class OpenIdAccount extends ProviderAccount {
  readonly #session: OpenIdSession;

  constructor(task: SyncTask, context: SyncContext) {
    const session = new OpenIdSession(task.platform, context);
    super(task, { ...context, options: { ...context.options, token: () => session.token() } });
    this.#session = session;
  }

  override async identify(): Promise<UserIdentity> {
    const { user, profile } = await super.identify().catch((error) => {
      const { failure } = this.#session;
      throw failure ? new FactlineError('no-user', failure.message, { cause: failure }) : error;
    });
    return { user, profile: { displayName: profile.displayName || (await this.#session.name()) } };
  }

  signIn(): Promise<void> {
    return this.#session.signIn();
  }

  override logout(force: boolean | undefined): Promise<void> {
    return this.#session.signOut(() => super.logout(force));
  }

  override async close(): Promise<void> {
    await super.close();
    await this.#session.close();
  }
}
