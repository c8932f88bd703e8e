// WebAuthn's two ceremonies. The library is large, so this file is loaded when a passkey is first used.

import {
  type AuthenticationResponseJSON,
  generateAuthenticationOptions,
  generateRegistrationOptions,
  type RegistrationResponseJSON,
  verifyAuthenticationResponse,
  verifyRegistrationResponse,
} from '@simplewebauthn/server';
import { decodeAttestationObject, isoBase64URL, isoCBOR } from '@simplewebauthn/server/helpers';

export interface StoredPasskey {
  readonly id: string;
  readonly publicKey: string;
  readonly counter: number;
  /** The origin of the page that made it. It works on no other. */
  readonly origin: string;
}

/** What a device was asked to sign, and on which page. */
export interface Challenge {
  readonly text: string;
  readonly origin: string;
}

/** EdDSA, ES256 and RS256, in COSE's numbers. */
const ALGORITHMS = [-8, -7, -257];

const hostOf = (origin: string): string => new URL(origin).hostname;

function expectations({ text }: Challenge, origin: string) {
  const expected = { expectedChallenge: isoBase64URL.fromUTF8String(text), expectedOrigin: origin, expectedRPID: hostOf(origin) };
  // Like a device's key, a passkey proves possession. A security key with no PIN will do.
  return { ...expected, requireUserVerification: false };
}

/** An authenticator keeps one passkey for each host and `handle`. */
export function creationOptions(
  { text, origin }: Challenge,
  handle: string,
  name: string,
  existing: readonly StoredPasskey[],
): Promise<object> {
  return generateRegistrationOptions({
    rpID: hostOf(origin),
    rpName: hostOf(origin),
    userID: isoBase64URL.toBuffer(handle),
    userName: name,
    userDisplayName: name,
    challenge: text,
    excludeCredentials: existing.map(({ id }) => ({ id })),
    // A wiped device does not know its user, so the authenticator must.
    authenticatorSelection: { residentKey: 'required', userVerification: 'preferred' },
    supportedAlgorithmIDs: ALGORITHMS,
  });
}

export function requestOptions({ text, origin }: Challenge): Promise<object> {
  return generateAuthenticationOptions({ rpID: hostOf(origin), challenge: text, userVerification: 'preferred' });
}

/** The make of an authenticator is of no interest, and checking its certificates would fetch addresses that they name. */
function withoutAttestation(answer: RegistrationResponseJSON): RegistrationResponseJSON {
  const authData = decodeAttestationObject(isoBase64URL.toBuffer(answer.response.attestationObject)).get('authData');
  const plain = new Map<string, string | Uint8Array | Map<string, string>>([
    ['fmt', 'none'],
    ['attStmt', new Map()],
    ['authData', authData],
  ]);
  return { ...answer, response: { ...answer.response, attestationObject: isoBase64URL.fromBuffer(isoCBOR.encode(plain)) } };
}

export async function verifyCreation(challenge: Challenge, answer: unknown): Promise<StoredPasskey> {
  const { origin } = challenge;
  const { registrationInfo } = await verifyRegistrationResponse({
    ...expectations(challenge, origin),
    response: withoutAttestation(answer as RegistrationResponseJSON),
    supportedAlgorithmIDs: ALGORITHMS,
  });
  const { id, publicKey, counter } = registrationInfo!.credential;
  return { id, publicKey: isoBase64URL.fromBuffer(publicKey), counter, origin };
}

/** Gives the passkey with its new counter. */
export async function verifyUse(challenge: Challenge, answer: unknown, passkey: StoredPasskey): Promise<StoredPasskey> {
  const { verified, authenticationInfo } = await verifyAuthenticationResponse({
    ...expectations(challenge, passkey.origin),
    response: answer as AuthenticationResponseJSON,
    credential: { ...passkey, publicKey: isoBase64URL.toBuffer(passkey.publicKey) },
  });
  if (!verified) throw new Error('Its signature is wrong');
  return { ...passkey, counter: authenticationInfo.newCounter };
}
