/* eslint-disable no-restricted-globals -- Signing in goes by way of the page's address, and only a page loads this file. */

import type { Database } from '../../storage/database.ts';
import type { Platform } from '../../sync/platform.ts';
import type { FactlineError } from '../../text/error.ts';
import type { SyncContext } from '../sync-context.ts';
import type { OpenIdFlow, OpenIdSettings, PendingSignIn, Tokens } from './openid-flow.ts';

/** What is stored after a sign-out, in place of the tokens. */
const SIGNED_OUT = 'signed-out';
/** A token is renewed this many milliseconds before its end, or at half its life if that is later. */
const RENEWAL_MARGIN = 60_000;

type Stored = Tokens | typeof SIGNED_OUT | undefined;

const loadFlow = (): Promise<typeof import('./openid-flow.ts')> => import('./openid-flow.ts');

/** A user's session with an OpenID Connect provider. All tabs share its tokens, through the anonymous database. */
export class OpenIdSession {
  /** Why the sign-in that led to this page failed. */
  failure: FactlineError | undefined;
  readonly #platform: Platform;
  readonly #options: SyncContext['options'];
  readonly #database: Database;
  /** Names the tokens in the settings, their lock, and a sign-in under way in `sessionStorage`. */
  readonly #key: string;
  #flow: Promise<OpenIdFlow> | undefined;
  #lastTurn: Promise<unknown> = Promise.resolve();

  constructor(platform: Platform, { options, storage, database }: SyncContext) {
    this.#platform = platform;
    this.#options = options;
    this.#database = storage(database, { hint() {}, unavailable() {} });
    this.#key = `factline.openid ${JSON.stringify([database, options.issuer, options.clientId])}`;
    this.#inTurn(() => this.#finishSignIn()).catch((error: FactlineError) => (this.failure = error));
  }

  /**
   * Gives the ID token, renewed if it is near its end, or undefined when there is none. It throws `login_required` once
   * the provider has ended the session, since a device that is offline takes a missing token for the last user's.
   */
  token(): Promise<string | undefined> {
    return this.#inTurn(async () => {
      const stored = await this.#read();
      if (typeof stored !== 'object') return undefined;
      const tokens = await this.#renewIfDue(stored);
      if (tokens.isEnded) throw new Error('The provider has ended the session (login_required). Sign in again.');
      return this.#ageOf(tokens) < tokens.lifetime ? tokens.idToken : undefined;
    });
  }

  async name(): Promise<string> {
    const tokens = await this.#read();
    return typeof tokens === 'object' ? tokens.name : '';
  }

  /** Leaves the page for the provider's. */
  async signIn(): Promise<void> {
    // The user may have kept the provider's session when they signed out, and the next one must not slip into it.
    const asksAgain = (await this.#read()) === SIGNED_OUT;
    const { url, pending } = await this.#ask((flow) => flow.begin(asksAgain));
    sessionStorage.setItem(this.#key, JSON.stringify({ ...pending, from: location.href }));
    location.assign(url);
  }

  /** Erases the tokens. If the provider can be reached, it revokes them and leaves the page to end its session there. */
  async signOut(clearDevice: () => Promise<void>): Promise<void> {
    const held = await this.#read();
    await clearDevice();
    const tokens = await this.#inTurn(async () => {
      const latest = (await this.#read()) ?? held;
      await this.#write(SIGNED_OUT);
      return latest;
    });
    const url = typeof tokens === 'object' && (await this.#ask((flow) => flow.end(tokens)).catch(() => undefined));
    if (url) location.assign(url);
  }

  async close(): Promise<void> {
    await this.#lastTurn;
    this.#database.close();
  }

  async #renewIfDue(tokens: Tokens): Promise<Tokens> {
    const { refreshToken, lifetime } = tokens;
    if (!refreshToken || this.#ageOf(tokens) < Math.max(lifetime - RENEWAL_MARGIN, lifetime / 2)) return tokens;
    try {
      const renewed = await this.#ask((flow) => flow.refresh(tokens));
      await this.#write(renewed);
      return renewed;
    } catch (error) {
      if (this.#ageOf(tokens) < lifetime) return tokens;
      throw error;
    }
  }

  #ageOf({ receivedAt }: Tokens): number {
    return Math.abs(this.#platform.now() - receivedAt);
  }

  /** Does nothing unless this page is the provider's answer to a sign-in that this tab began. */
  async #finishSignIn(): Promise<void> {
    const answer = new URL(location.href);
    const state = answer.searchParams.get('state');
    const pending =
      state && (JSON.parse(sessionStorage.getItem(this.#key) ?? 'null') as (PendingSignIn & { from: string }) | null);
    if (!pending || pending.state !== state) return;
    sessionStorage.removeItem(this.#key);
    history.replaceState(history.state, '', pending.redirectUri);
    await this.#write(await this.#ask((flow) => flow.finish(answer, pending)));
    if (pending.from === location.href) return;
    // A plain navigation would not load the page again if only the fragment differed.
    history.replaceState(null, '', pending.from);
    location.reload();
  }

  async #ask<Result>(ask: (flow: OpenIdFlow) => Promise<Result>): Promise<Result> {
    const { OpenIdFlow, providerError } = await loadFlow();
    try {
      return await ask(await (this.#flow ??= OpenIdFlow.discover(this.#settings, this.#platform)));
    } catch (error) {
      this.#flow = undefined;
      throw providerError(error);
    }
  }

  get #settings(): OpenIdSettings {
    const { issuer, clientId, redirectUri, scope } = this.#options;
    const ownPage = (): string => new URL(redirectUri ?? location.pathname, location.href).href;
    return {
      issuer: String(issuer),
      clientId: clientId!,
      scope,
      // A single-page application changes its path as it goes.
      get redirectUri() {
        return ownPage();
      },
    };
  }

  /** A refresh token may work only once, and a provider that sees one twice ends the session. So tabs take turns. */
  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const { locks } = this.#platform;
    const result = this.#lastTurn.then(() => (locks ? (locks.request(this.#key, {}, work) as Promise<Result>) : work()));
    this.#lastTurn = result.catch(() => {});
    return result;
  }

  #read(): Promise<Stored> {
    return this.#database.transact(false, (transaction) => transaction.get<Stored>('settings', this.#key));
  }

  async #write(tokens: Stored): Promise<void> {
    await this.#database.transact(true, (transaction) => transaction.put('settings', this.#key, tokens));
  }
}
