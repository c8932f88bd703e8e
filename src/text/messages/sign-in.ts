import { topic } from './message.ts';

/** Why a way into an account did not work. The replicator sends some of these, and a device knows them by their text. */
export const SIGN_IN = topic('signIn', {
  badCode: 'This code is wrong, used or expired. Check what you typed, or get a new one on the other device.',
  ownCode: 'This is your own code: this device is that user already. Enter it on the other device.',
  badPasskey: 'This passkey opens no account here. It may have been revoked. Try another, or enter a code.',
  ownPasskey: 'This is your own passkey: this device is that user already.',
  hasPasskey: 'This device already holds a passkey for your account.',
  noPasskey: 'No passkey was given: it was cancelled, it took too long, or there is none. Try again, or use a code.',
  passkeyFailed: 'The passkey did not work. Try again, or use a code.',
  tooManyWays: 'This account has as many devices, passkeys and codes as it can have. Revoke some first.',
  chainTooLong: 'Too many devices have linked one another in a row. Do this on an earlier device.',
  lastWay:
    'This device is the last way into your account, so it cannot be revoked. Add a passkey, a recovery code or another device first.',
  providerUnreachable: 'The provider cannot be reached. Try again later.',
  providerRefused: 'The provider did not sign you in ({reason}).',
  notAccepted: 'This site did not accept your sign-in. Sign in again.',
});
