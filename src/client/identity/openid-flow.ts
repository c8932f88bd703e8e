// The requests of OpenID Connect's code flow with PKCE. It loads, with its library, only when the provider must be asked.

import * as oauth from 'oauth4webapi';
import type { Platform } from '../../sync/platform.ts';
import { FactlineError, messageOf } from '../../text/error.ts';
import { filled, visitorError, worded } from '../../text/messages/message.ts';
import { SIGN_IN } from '../../text/messages/sign-in.ts';

export interface OpenIdSettings {
  readonly issuer: string;
  readonly clientId: string;
  readonly redirectUri: string;
  readonly scope: string | undefined;
}

/** What the page must remember while the user is at the provider. */
export interface PendingSignIn {
  readonly state: string;
  readonly nonce: string;
  readonly verifier: string;
  readonly redirectUri: string;
}

export interface Tokens {
  readonly idToken: string;
  readonly refreshToken: string | undefined;
  readonly subject: string;
  readonly name: string;
  /** When the ID token came and how long it lasts, in milliseconds. The device's clock may differ from the provider's. */
  readonly receivedAt: number;
  readonly lifetime: number;
  /** Set once the provider has refused to renew them, because it has ended the session. */
  readonly isEnded?: boolean;
}

const TIMEOUT = 10_000;
/** Tokens come straight from the provider, and the replicator judges their times. A device's wrong clock must not. */
const ANY_CLOCK_SECONDS = 2 ** 31;

/** The provider's own words, where it gave any. */
export function providerError(cause: unknown): FactlineError {
  if (cause instanceof FactlineError) return cause;
  const { error, error_description: description } = Object(cause) as Record<string, string | undefined>;
  const said = error ? `${error}${description ? `: ${description}` : ''}` : messageOf(cause);
  const isSilent = cause instanceof TypeError || (cause as Error).name === 'TimeoutError';
  if (!isSilent) return visitorError('unauthenticated', filled(SIGN_IN.providerRefused, { reason: said }), cause);
  const message = `The provider cannot be reached, or does not admit this site's origin (${said}).`;
  return worded(new FactlineError('unreachable', message, { cause }), SIGN_IN.providerUnreachable);
}

export class OpenIdFlow {
  readonly #settings: OpenIdSettings;
  readonly #platform: Platform;
  readonly #server: oauth.AuthorizationServer;
  readonly #client: oauth.Client;

  private constructor(settings: OpenIdSettings, platform: Platform, server: oauth.AuthorizationServer) {
    this.#settings = settings;
    this.#platform = platform;
    this.#server = server;
    this.#client = { client_id: settings.clientId, [oauth.clockTolerance]: ANY_CLOCK_SECONDS };
  }

  static async discover(settings: OpenIdSettings, platform: Platform): Promise<OpenIdFlow> {
    const issuer = new URL(settings.issuer);
    const response = await oauth.discoveryRequest(issuer, requestOptions(settings, platform));
    const server = await oauth.processDiscoveryResponse(issuer, response).catch((cause) => {
      const message = `${settings.issuer} does not describe itself as this issuer (${messageOf(cause)}). Check "issuer".`;
      throw new FactlineError(response.status >= 500 ? 'unreachable' : 'invalid-option', message, { cause });
    });
    return new OpenIdFlow(settings, platform, server);
  }

  /** With `asksAgain`, the provider must ask who the user is, even if it still has a session. */
  async begin(asksAgain: boolean): Promise<{ url: string; pending: PendingSignIn }> {
    const { clientId, redirectUri } = this.#settings;
    const offline = this.#server.scopes_supported?.includes('offline_access') ? ' offline_access' : '';
    const scopes = new Set(['openid', ...(this.#settings.scope ?? `profile${offline}`).split(/[\s,]+/).filter(Boolean)]);
    // The standard gives a refresh token only with "consent". Entra gives one without, and takes just one prompt.
    const needsConsent = scopes.has('offline_access') && new URL(this.#server.issuer).host !== 'login.microsoftonline.com';
    const [state, nonce] = [oauth.generateRandomState(), oauth.generateRandomNonce()];
    const verifier = oauth.generateRandomCodeVerifier();
    const url = this.#pageAt(this.#server.authorization_endpoint, {
      response_type: 'code',
      client_id: clientId,
      redirect_uri: redirectUri,
      scope: [...scopes].join(' '),
      prompt: [asksAgain && 'login', needsConsent && 'consent'].filter(Boolean).join(' '),
      state,
      nonce,
      code_challenge: await oauth.calculatePKCECodeChallenge(verifier),
      code_challenge_method: 'S256',
    });
    return { url, pending: { state, nonce, verifier, redirectUri } };
  }

  /** `answer` is the address that the provider sent the user back to. */
  async finish(answer: URL, { state, nonce, verifier, redirectUri }: PendingSignIn): Promise<Tokens> {
    const [server, client] = [this.#server, this.#client];
    const code = oauth.validateAuthResponse(server, client, answer, state);
    const response = await oauth.authorizationCodeGrantRequest(
      server,
      client,
      oauth.None(),
      code,
      redirectUri,
      verifier,
      this.#options,
    );
    const result = await oauth.processAuthorizationCodeResponse(server, client, response, {
      expectedNonce: nonce,
      requireIdToken: true,
    });
    const tokens = this.#tokensOf(result, undefined);
    return tokens.name ? tokens : { ...tokens, name: await this.#nameFor(result.access_token, tokens.subject).catch(() => '') };
  }

  /** If the provider gives no new ID token, the former one comes back without its refresh token. */
  async refresh(former: Tokens): Promise<Tokens> {
    const [server, client] = [this.#server, this.#client];
    const response = await oauth.refreshTokenGrantRequest(server, client, oauth.None(), former.refreshToken!, this.#options);
    const spent = { ...former, refreshToken: undefined };
    try {
      const result = await oauth.processRefreshTokenResponse(server, client, response);
      return result.id_token ? this.#tokensOf(result, former) : spent;
    } catch (error) {
      if (error instanceof oauth.ResponseBodyError && error.error === 'invalid_grant') return { ...spent, isEnded: true };
      throw error;
    }
  }

  /** Revokes the refresh token, and gives the address at which the provider ends its own session, if it has one. */
  async end({ idToken, refreshToken }: Tokens): Promise<string | undefined> {
    const { revocation_endpoint: canRevoke, end_session_endpoint: endpoint } = this.#server;
    if (refreshToken && canRevoke) {
      await oauth.revocationRequest(this.#server, this.#client, oauth.None(), refreshToken, this.#options).catch(() => {});
    }
    const { clientId, redirectUri } = this.#settings;
    return (
      endpoint && this.#pageAt(endpoint, { client_id: clientId, id_token_hint: idToken, post_logout_redirect_uri: redirectUri })
    );
  }

  get #options(): ReturnType<typeof requestOptions> {
    return requestOptions(this.#settings, this.#platform);
  }

  #tokensOf(result: oauth.TokenEndpointResponse, former: Tokens | undefined): Tokens {
    const claims = oauth.getValidatedIdTokenClaims(result)!;
    if (former && former.subject !== claims.sub) throw new Error('The new token is for another user');
    return {
      idToken: result.id_token!,
      refreshToken: result.refresh_token ?? former?.refreshToken,
      subject: claims.sub,
      name: nameIn(claims) || (former?.name ?? ''),
      receivedAt: this.#platform.now(),
      lifetime: (claims.exp - claims.iat) * 1000,
    };
  }

  /** A provider that keeps to the standard leaves the profile out of the ID token. */
  async #nameFor(accessToken: string, subject: string): Promise<string> {
    const response = await oauth.userInfoRequest(this.#server, this.#client, accessToken, this.#options);
    return nameIn(await oauth.processUserInfoResponse(this.#server, this.#client, subject, response));
  }

  /** The browser goes to this address, so it must not be a script. */
  #pageAt(endpoint: string | undefined, parameters: Record<string, string>): string {
    const url = new URL(endpoint ?? 'about:blank');
    if (url.protocol !== 'https:' && url.protocol !== new URL(this.#settings.issuer).protocol) {
      throw new FactlineError('invalid-option', `${this.#settings.issuer} names no https address to sign in or out at.`);
    }
    for (const [name, value] of Object.entries(parameters)) if (value) url.searchParams.set(name, value);
    return url.href;
  }
}

function nameIn({ name, preferred_username: username }: Record<string, unknown>): string {
  return [name, username].find((text): text is string => typeof text === 'string' && text !== '') ?? '';
}

function requestOptions({ issuer }: OpenIdSettings, platform: Platform) {
  return {
    signal: () => AbortSignal.timeout(TIMEOUT),
    [oauth.customFetch]: (url: string, init: object) => platform.fetch(url, init),
    // The client's options admit plain HTTP only on this machine.
    [oauth.allowInsecureRequests]: issuer.startsWith('http:'),
  };
}
