import { hashOf } from '../../fact/hash.ts';
import { errorOf, jsonOf, request, type SyncTask } from '../../sync/index.ts';
import { FactlineError, messageOf } from '../../text/error.ts';
import type { ClientOptions } from '../options.ts';

/** A token function that never answers must not hold up every later attempt. */
const TIMEOUT = 15_000;
/** These are the OAuth and OpenID Connect errors by which a provider asks the user to log in again. */
const LOGIN_REQUIRED = /\b((login|interaction|consent|account_selection)_required|invalid_grant)\b/;

/** The application could not give a token. This alone does not say whether the device is offline. */
export class TokenError extends FactlineError {
  /** Whether the provider has said that the user's session is over. */
  readonly isLoginRequired: boolean;

  constructor(cause: unknown) {
    super('unauthenticated', `No token could be had. ${messageOf(cause)}`, { cause });
    const { error, code, errorCode } = Object(cause) as Record<string, unknown>;
    this.isLoginRequired = LOGIN_REQUIRED.test([error, code, errorCode, this.message].join(' '));
  }
}

/** The token is the whole body, or a member of a JSON object. A 401 or 403 means that nobody is signed in. */
async function fetchToken(task: SyncTask, url: string): Promise<unknown> {
  const answer = await request(task, url);
  if ([401, 403].includes(answer.status)) return undefined;
  if (!answer.ok) throw new Error(errorOf(answer).message.replace('The replicator', url));
  const text = answer.text.trim();
  if (!text.startsWith('{')) return text;
  const body = jsonOf<Record<string, string>>(answer);
  return body.token ?? body.access_token ?? body.id_token;
}

/** Asks the application for a token. Gives undefined when nobody is signed in, and otherwise fails with a `TokenError`. */
export async function providerToken(task: SyncTask, { token, tokenUrl }: ClientOptions): Promise<string | undefined> {
  const asking = task.subtask();
  asking.after(TIMEOUT, () => asking.end(new FactlineError('unreachable', 'It did not answer.')));
  try {
    const found = await asking.race((async () => (token ? token() : fetchToken(asking, String(tokenUrl))))());
    if (!found) return undefined;
    // A token is printable ASCII. Quotes and angle brackets would mean that it is JSON or a web page.
    if (typeof found === 'string' && /^[!#-;=?-~]+$/.test(found.trim())) return found.trim();
    throw new Error('What came is no token. Give the token alone, with no quotes and no "Bearer".');
  } catch (cause) {
    throw task.reason ?? new TokenError(cause);
  } finally {
    asking.end();
  }
}

/** Says whom a token claims to be for. That is never trusted, and only picks among users who have logged in here. */
export function subjectOf(token: string): { subject: string; isStable: boolean } {
  try {
    const claims = atob(token.split('.')[1].replaceAll('-', '+').replaceAll('_', '/'));
    const { iss, sub } = JSON.parse(claims) as Record<string, string>;
    if (sub) return { subject: hashOf({ iss: iss ?? '', sub }, {}), isStable: true };
  } catch {
    // The token is not a JWT, so only the very same token is known to be the same user's.
  }
  return { subject: hashOf({ token }, {}), isStable: false };
}
