import { decodeJwt, decodeProtectedHeader, errors, type JWK, type JWTPayload, jwtVerify } from 'jose';
import { type FactlineError, quote } from '../../text/error.ts';
import type { Log } from '../service/log.ts';
import { algorithmsOf, normalIssuer, type Provider } from './provider-file.ts';
import { issuerOfTenant, PublishedKeys, TENANT_PLACEHOLDER } from './published-keys.ts';

export interface ProviderUser {
  readonly provider: string;
  readonly subject: string;
  readonly displayName: string;
  readonly expires: number;
}

/** A provider's clock may be this far ahead of ours, which would put the "nbf" of a fresh token in the future. */
const SKEW_SECONDS = 60;
const GUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;
/** Microsoft Entra's tenant for personal accounts, which its issuer "organizations" leaves out. */
const PERSONAL_TENANT = '9188040d-6c67-4c5b-b112-36a304b66dad';
const LOGOUT_EVENT = 'http://schemas.openid.net/event/backchannel-logout';

/** The client that asked for a token counts only when it has no "aud". Otherwise a token meant for another service would do. */
function audiencesOf({ aud, client_id, azp }: JWTPayload): unknown[] {
  return [aud === undefined ? (client_id ?? azp) : aud].flat();
}

/** The token's tenant, if the provider stands for many tenants and the token names one of them as its issuer. */
function tenantOf({ issuer, keys }: Provider, { iss, tid }: JWTPayload): string | undefined {
  if (!(keys instanceof PublishedKeys && keys.isDiscovered) || typeof tid !== 'string' || !GUID.test(tid)) return undefined;
  if (tid === PERSONAL_TENANT && issuer.endsWith('/organizations/v2.0')) return undefined;
  return iss !== issuer && iss === issuerOfTenant(issuer, tid) ? tid : undefined;
}

function isAddressed(provider: Provider, claims: JWTPayload): boolean {
  const hasIssuer = typeof claims.iss === 'string' && normalIssuer(claims.iss) === provider.issuer;
  return (hasIssuer || tenantOf(provider, claims) !== undefined) && audiencesOf(claims).includes(provider.audience);
}

/** The keys that may have signed the token. */
async function keysFor(provider: Provider, claims: JWTPayload, kid: string | undefined, log: Log): Promise<readonly JWK[]> {
  const isNamed = (key: JWK): boolean => kid === undefined || key.kid === kid;
  if (!(provider.keys instanceof PublishedKeys)) return provider.keys.filter((key) => key.kid === undefined || isNamed(key));
  const { issuer, keys } = await provider.keys.get(kid, log);
  const tenant = tenantOf(provider, claims);
  const named = keys.filter((key) => isNamed(key) && key.kty !== 'oct' && (key.use ?? 'sig') === 'sig');
  if (tenant === undefined) return issuer && issuer !== provider.issuer ? [] : named;
  // All tenants' keys are in one list, and each key says for which of them it signs.
  const isTenants = (template?: string): boolean => template?.replace(TENANT_PLACEHOLDER, tenant) === claims.iss;
  return isTenants(issuer) ? named.filter((key) => isTenants(key.issuer ?? issuer)) : [];
}

async function verifyWith(provider: Provider, token: string, key: JWK): Promise<ProviderUser> {
  const { payload } = await jwtVerify(token, key, { algorithms: algorithmsOf(key), clockTolerance: SKEW_SECONDS });
  const { sub, exp, display_name, name, events } = payload;
  if (exp === undefined) throw new Error('it has no "exp", so it would be good for ever');
  if (exp * 1000 <= Date.now()) throw new Error('it has expired, by its "exp"');
  if (typeof sub !== 'string' || !sub) throw new Error('it has no "sub"');
  if (LOGOUT_EVENT in Object(events)) throw new Error('it announces a sign-out');
  const tenant = tenantOf(provider, payload);
  return {
    provider: provider.name,
    // A subject is unique only within its tenant.
    subject: tenant ? `${tenant} ${sub}` : sub,
    displayName: [display_name, name].find((text): text is string => typeof text === 'string' && text !== '') ?? '',
    expires: exp * 1000,
  };
}

/** Throws a FactlineError when the provider is out of reach. Any other error says what is wrong with the token. */
export async function verifyProviderToken(providers: readonly Provider[], token: string, log: Log): Promise<ProviderUser> {
  const claims = decodeJwt(token);
  const { kid } = decodeProtectedHeader(token);
  const addressed = providers.filter((provider) => isAddressed(provider, claims));
  if (addressed.length === 0) {
    const [issuer, audience] = [claims.iss, audiencesOf(claims).join(', ')].map((text) => quote(String(text), 200));
    throw new Error(`no provider has its issuer ${issuer} and audience ${audience}`);
  }
  // A file that names the very key comes first, and a file's own key before those that must be fetched.
  const rank = ({ keys }: Provider): number => (keys instanceof PublishedKeys ? 2 : keys[0].kid === kid ? 0 : 1);
  let [mismatch, outage]: unknown[] = [new Error('its "kid" selects no applicable key of the provider')];
  for (const provider of addressed.sort((one, other) => rank(one) - rank(other))) {
    const keys = await keysFor(provider, claims, kid, log).catch((error: FactlineError) => void (outage = error));
    for (const key of keys ?? []) {
      try {
        return await verifyWith(provider, token, key);
      } catch (error) {
        const isOtherKey = error instanceof errors.JWSSignatureVerificationFailed || error instanceof errors.JOSEAlgNotAllowed;
        if (!isOtherKey) throw error;
        if (!(mismatch instanceof errors.JWSSignatureVerificationFailed)) mismatch = error;
      }
    }
  }
  throw outage ?? mismatch;
}
