import { Store } from '../../storage/store.ts';
import { isOutage, logIn, moveWrites, soon, type SyncTask } from '../../sync/index.ts';
import { FactlineError } from '../../text/error.ts';
import { clearDevice } from './sign-out.ts';
import { userWith, type UserIdentity } from './device-key.ts';
import { type Account, databaseOf, REMEMBERED_USERS, type RememberedUser } from './account.ts';
import { providerToken, subjectOf, TokenError } from './provider-token.ts';
import type { SyncContext } from '../sync-context.ts';

/** This setting is all that a user's database holds after a sign-out. It tells the other tabs to sign out too. */
const SIGNED_OUT = 'signed-out';

/** What the application said when it was asked for a token. It is undefined if it threw or has not answered. */
type TokenAnswer = { readonly token: string | undefined } | undefined;

function notSignedIn(): FactlineError {
  return new FactlineError('unauthenticated', 'Nobody is signed in: there is no token. Sign in, then call login().');
}

/**
 * The user is whom the replicator takes the application's token for. Each user has a database of their own. The one
 * with the plain name is the anonymous database, which is used until a user is known.
 */
export class ProviderAccount implements Account {
  readonly firstDatabase: Promise<string>;
  readonly #task: SyncTask;
  readonly #context: SyncContext;
  readonly #anonymous: Store;
  #user: RememberedUser | undefined;
  /** After a sign-out the application may still have the token, which must not sign the user in again by itself. */
  #isSignedOut = false;
  /** Changes of user happen one after the other. */
  #lastChange: Promise<unknown>;
  #latestSeen: string | undefined;

  constructor(task: SyncTask, context: SyncContext) {
    this.#task = task;
    this.#context = context;
    this.#anonymous = new Store(context.storage, context.database);
    this.#lastChange = this.firstDatabase = this.#start().then(
      () => this.database,
      () => this.database,
    );
    this.#anonymous.listen((event) => event === 'stored' && this.#joinOtherTabs().catch(() => {}));
  }

  get database(): string {
    return databaseOf(this.#context.database, this.#user);
  }

  async token(): Promise<string | undefined> {
    if (this.#isSignedOut) return undefined;
    const token = await providerToken(this.#task, this.#context.options).catch((error) => {
      if (!(error instanceof TokenError && error.isLoginRequired)) throw error;
      return undefined;
    });
    if (!token && this.#user) throw notSignedIn();
    return token;
  }

  confirm(publicKey: string | undefined, token: string | undefined): Promise<void> | undefined {
    if (publicKey === this.#user?.publicKey) return undefined;
    if (!publicKey || !token || this.#isSignedOut) return Promise.reject(notSignedIn());
    return this.#signIn({ publicKey, profile: { displayName: '' }, subject: subjectOf(token).subject });
  }

  review(): Promise<void> {
    return this.#inTurn(async () => {
      const { store } = this.#context;
      if (!this.#user) return;
      if (await store.setting(SIGNED_OUT)) await this.#leave();
      else await moveWrites(this.#anonymous, store);
    });
  }

  async identify(): Promise<UserIdentity> {
    await this.#lastChange;
    if (this.#user) return { user: userWith(this.#user.publicKey), profile: this.#user.profile };
    throw new FactlineError(
      'no-user',
      'There is no current user, because nobody has signed in on this device yet. Sign in first.',
    );
  }

  async login(): Promise<UserIdentity> {
    await this.#lastChange;
    const asking = providerToken(this.#task, this.#context.options);
    let answer: TokenAnswer;
    const ask = async (task: SyncTask): Promise<RememberedUser> => this.#ask(task, (answer = { token: await asking }).token);
    try {
      await this.#signIn(await (this.#user ? soon(this.#task, ask) : ask(this.#task)));
    } catch (error) {
      const known = await this.#userIfOffline(error, answer, this.#user);
      // If the device is online and only the provider is slow, the login goes on waiting for it.
      if (!known && (answer || !isOutage(error))) throw error;
      await this.#signIn(known ?? (await ask(this.#task)));
    }
    return this.identify();
  }

  logout(force: boolean | undefined): Promise<void> {
    return this.#inTurn(async () => {
      const user = this.#user;
      await clearDevice(this.#context.store, force, (transaction) => user && transaction.put('settings', SIGNED_OUT, true));
      if (user) await this.#leave();
    });
  }

  settled(): Promise<unknown> {
    return this.#lastChange;
  }

  async close(): Promise<void> {
    await this.#lastChange;
    await this.#anonymous.close();
  }

  /** A token that is known to be a remembered user's opens their database at once. Any other waits for the login. */
  async #start(): Promise<void> {
    const users = await this.#remembered();
    this.#latestSeen = users[0]?.publicKey;
    let answer: TokenAnswer;
    try {
      // Work that outlasts the wait must not set the user, since another database has been opened by then.
      this.#user = await soon(this.#task, async (task) => {
        const token = await providerToken(task, this.#context.options);
        answer = { token };
        const known = ownerOf(users, token);
        if (known || !(token || users.length > 0)) return known;
        const user = await this.#ask(task, token);
        await this.#remember(user);
        return user;
      });
    } catch (error) {
      this.#user = await this.#userIfOffline(error, answer, users[0]);
    }
  }

  /**
   * Picks the user after a login has failed, but only if the device is offline. That is the token's owner, or else the
   * last user if the token names nobody.
   */
  async #userIfOffline(
    error: unknown,
    answer: TokenAnswer,
    last: RememberedUser | undefined,
  ): Promise<RememberedUser | undefined> {
    if (answer) {
      const { token } = answer;
      if (!isOutage(error)) return undefined;
      return ownerOf(await this.#remembered(), token) ?? (token && subjectOf(token).isStable ? undefined : last);
    }
    if (!last || (error instanceof TokenError && error.isLoginRequired)) return undefined;
    // A provider also fails, or hangs, when it wants a new login. Only the replicator can show that the network is gone.
    const isOffline = await soon(this.#task, (task) => logIn(task, this.#context.url, undefined)).then(() => false, isOutage);
    return isOffline ? last : undefined;
  }

  async #ask(task: SyncTask, token: string | undefined): Promise<RememberedUser> {
    // Without a token the answer is 401, but only an answer tells a user who is signed out from one who is offline.
    const { userFact, profile } = await logIn(task, this.#context.url, token);
    if (!token) throw notSignedIn();
    return { publicKey: userFact.fields.publicKey as string, profile, subject: subjectOf(token).subject };
  }

  #signIn(user: RememberedUser): Promise<void> {
    return this.#inTurn(async () => {
      const isSame = user.publicKey === this.#user?.publicKey;
      await this.#remember(user);
      this.#isSignedOut = false;
      if (isSame) this.#user = user;
      else await this.#switchTo(user);
    });
  }

  async #leave(): Promise<void> {
    const { publicKey } = this.#user!;
    this.#isSignedOut = true;
    await this.#switchTo(undefined);
    await this.#updateRemembered((users) => users.filter((user) => user.publicKey !== publicKey));
  }

  async #switchTo(user: RememberedUser | undefined): Promise<void> {
    const { store } = this.#context;
    while (store.busy) await store.busy;
    this.#user = user;
    await store.switchTo(this.database);
    if (user) await moveWrites(this.#anonymous, store);
  }

  /** A tab with no user follows a login in another, if its own token is that user's too. */
  async #joinOtherTabs(): Promise<void> {
    await this.#lastChange;
    const [latest] = await this.#remembered();
    const hasChanged = latest?.publicKey !== this.#latestSeen;
    this.#latestSeen = latest?.publicKey;
    if (this.#user || !latest || !hasChanged) return;
    const user = await this.#ask(this.#task, await providerToken(this.#task, this.#context.options));
    if (user.publicKey === latest.publicKey) await this.#signIn(user);
  }

  async #remember(user: RememberedUser): Promise<void> {
    const theirs = this.#context.storage(databaseOf(this.#context.database, user), { hint() {}, unavailable() {} });
    await theirs.transact(true, (transaction) => transaction.delete('settings', SIGNED_OUT)).finally(() => theirs.close());
    await this.#updateRemembered((users) => [user, ...users.filter(({ publicKey }) => publicKey !== user.publicKey)]);
  }

  async #remembered(): Promise<RememberedUser[]> {
    return (await this.#anonymous.setting<RememberedUser[]>(REMEMBERED_USERS)) ?? [];
  }

  async #updateRemembered(change: (users: RememberedUser[]) => RememberedUser[]): Promise<void> {
    await this.#anonymous.run({
      writes: true,
      work: async (transaction) =>
        transaction.put('settings', REMEMBERED_USERS, change((await transaction.get('settings', REMEMBERED_USERS)) ?? [])),
    });
  }

  #inTurn(change: () => Promise<void>): Promise<void> {
    const done = this.#lastChange.then(change);
    this.#lastChange = done.catch(() => {});
    return done;
  }
}

function ownerOf(users: readonly RememberedUser[], token: string | undefined): RememberedUser | undefined {
  const subject = token && subjectOf(token).subject;
  return users.find((user) => user.subject === subject);
}
