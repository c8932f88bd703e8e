import { FactlineError, messageOf } from '../../text/error.ts';
import type { ReplicatorCore } from '../core/contract.ts';
import { type Authenticator, type Session, unauthenticated, userRecord } from '../service/identity.ts';
import { atMostOnceAMinute, type Log } from '../service/log.ts';
import { isDeviceToken, verifyDeviceToken } from './device-tokens.ts';
import { DeviceRegistry } from './devices.ts';
import { Keystore, UNMADE } from './keystore.ts';
import type { Provider } from './provider-file.ts';
import { verifyProviderToken } from './provider-tokens.ts';

export interface IdentityOptions {
  readonly providers: readonly Provider[];
  readonly anonymous: boolean;
  readonly deviceKeys: boolean;
  readonly url: string | undefined;
  readonly secret: string | undefined;
  readonly log: Log;
}

const LONGEST_TOKEN = 16 * 1024;
const REASONS_A_MINUTE = 20;

/** Turns any error in reading a token into `unauthenticated`, unless the error already has a code of its own. */
async function checked<T>(check: () => T | Promise<T>): Promise<T> {
  try {
    return await check();
  } catch (cause) {
    if (cause instanceof FactlineError) throw cause;
    throw unauthenticated(`The token is not accepted: ${messageOf(cause)}. Get a new one.`, cause);
  }
}

export async function openIdentity(core: ReplicatorCore, options: IdentityOptions): Promise<Authenticator> {
  const { providers, anonymous, url, log } = options;
  for (const { warning } of providers) if (warning) log({ level: 'warn', event: 'provider', message: warning });
  const keystore = new Keystore(core, log, options.secret);
  const devices = options.deviceKeys ? await DeviceRegistry.open(core, () => keystore.keyFor('account records')) : undefined;
  const logWrongUrl = atMostOnceAMinute(log);
  const logReason = atMostOnceAMinute(log, REASONS_A_MINUTE);

  /** The caller is often a program that shows the answer to nobody, so the operator needs the reason too. */
  function logRefusal(error: FactlineError): never {
    if (error.code === 'unauthenticated') logReason({ level: 'warn', event: 'token-refused', message: messageOf(error.cause) });
    throw error;
  }

  async function deviceSession(token: string): Promise<Session> {
    if (!devices) throw unauthenticated('This replicator takes no device keys. Sign in with a provider.');
    const { key, expires } = await checked(() => verifyDeviceToken(token, devices.audience, url, logWrongUrl));
    return devices.sessionOf(key, expires);
  }

  async function providerSession(token: string): Promise<Session> {
    const { provider, subject, displayName, expires } = await checked(() => verifyProviderToken(providers, token, log)).catch(
      logRefusal,
    );
    const publicKey = await keystore.publicKeyOf(provider, subject);
    return { user: userRecord(publicKey), displayName, expires, signature: { publicKey, signature: UNMADE } };
  }

  return {
    anonymous,
    devices,
    async authenticate(token) {
      if (token.length > LONGEST_TOKEN) throw unauthenticated('The token is over 16 kB. Use fewer claims.');
      return (await checked(() => isDeviceToken(token)).catch(logRefusal)) ? deviceSession(token) : providerSession(token);
    },
    sign: (records) => keystore.sign(records),
  };
}
