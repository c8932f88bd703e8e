// The browser's part in making and using a passkey. It loads, with its library, when one is first asked for.

import {
  bufferToBase64URLString,
  type PublicKeyCredentialCreationOptionsJSON,
  type PublicKeyCredentialRequestOptionsJSON,
  base64URLStringToBuffer,
  startAuthentication,
  startRegistration,
} from '@simplewebauthn/browser';
import { unreachable } from '../../sync/index.ts';
import { FactlineError, messageOf } from '../../text/error.ts';
import { visitorError, worded, type Message } from '../../text/messages/message.ts';
import { SIGN_IN } from '../../text/messages/sign-in.ts';
import { canUsePasskeys } from './own-account.ts';

const REASONS: Partial<Record<string, Message>> = {
  InvalidStateError: SIGN_IN.hasPasskey,
  // Browsers do not say which it was, so that a page cannot find out what passkeys there are.
  NotAllowedError: SIGN_IN.noPasskey,
};

function explain(cause: Error): never {
  const reason = REASONS[cause.name];
  if (reason) throw visitorError('denied', reason, cause);
  throw worded(
    new FactlineError('denied', `The passkey failed (${messageOf(cause)}). Use a code.`, { cause }),
    SIGN_IN.passkeyFailed,
  );
}

/** The origin of this page, if passkeys work there. */
export function passkeyOrigin(): string {
  if (canUsePasskeys()) return location.origin;
  const message =
    'Passkeys need a browser that has them, and a page on HTTPS or localhost with a host name. Use a recovery code.';
  throw new FactlineError('invalid-option', message);
}

export function createPasskey(options: object): Promise<object> {
  return startRegistration({ optionsJSON: options as PublicKeyCredentialCreationOptionsJSON }).catch(explain);
}

/** The challenge must name `publicKey`. A replicator could otherwise relay another's, and get into the account there. */
export async function usePasskey(options: object, publicKey: string): Promise<object> {
  const optionsJSON = options as PublicKeyCredentialRequestOptionsJSON;
  const device = bufferToBase64URLString(await crypto.subtle.digest('SHA-256', new TextEncoder().encode(publicKey)));
  const challenge = new TextDecoder().decode(base64URLStringToBuffer(optionsJSON.challenge ?? ''));
  if (!challenge.startsWith(`${device} `)) throw unreachable('its challenge is for another device.');
  return startAuthentication({ optionsJSON }).catch(explain);
}
