import { createRecord } from '../../fact/hash.ts';
import type { FactRecord, Signature, SignedRecord } from '../../fact/record.ts';
import { User } from '../../model/user.ts';
import type { AccountReport, DeviceLink, LinkCode } from '../../protocol/device.ts';
import { FactlineError } from '../../text/error.ts';
import { ERROR } from '../../text/messages/error.ts';
import { wordsOf } from '../../text/messages/message.ts';

/** An authenticated caller. */
export interface Session {
  readonly user: FactRecord;
  readonly displayName: string;
  /** When the token runs out, in milliseconds since 1970. */
  readonly expires?: number;
  /** The id of the device, for a caller who has a device token. */
  readonly device?: string;
  /** It is stored with each fact that a rule admits for this caller. */
  readonly signature?: Signature;
}

export type DeviceSession = Session & { readonly device: string };

export function hasDevice(session: Session | undefined): session is DeviceSession {
  return session?.device !== undefined;
}

/** Who is calling, and from where. An anonymous caller has no session. */
export interface Visitor {
  readonly address: string;
  readonly session?: Session | undefined;
}

/** It has a link code or a recovery code in `code`, or else an authenticator's answer in `passkey`. */
export interface LinkRequest {
  readonly code: string | undefined;
  readonly passkey: unknown;
  readonly name: string;
  /** The public key of the user that the device is already, under another key. */
  readonly notUser: string | undefined;
}

export interface AccountListener {
  /** The device no longer speaks for the session's user. */
  revoked(): void;
  /** The account may have changed, and has this revision now. */
  checked?(revision: string | undefined): void;
}

export interface Devices {
  /** The `aud` of device tokens. */
  readonly audience: string;
  /** Records the device. If it is new, `charge` is called first, and may throw. */
  enrol(device: string, charge: () => void): Promise<void>;
  createCode(session: DeviceSession): Promise<LinkCode>;
  /** It replaces the user's earlier one. */
  createRecoveryCode(session: DeviceSession): Promise<string>;
  /** WebAuthn's options for a page of `origin`: to make a passkey with this name or, with no name, to use one. */
  passkeyOptions(session: DeviceSession, origin: string, name: string | undefined): Promise<object>;
  addPasskey(session: DeviceSession, answer: unknown, name: string): Promise<void>;
  /** Gives the session that the device has from now on. */
  link(session: DeviceSession, request: LinkRequest): Promise<Session>;
  links(session: DeviceSession): Promise<DeviceLink[]>;
  report(session: DeviceSession): Promise<AccountReport>;
  revisionOf(session: DeviceSession): Promise<string | undefined>;
  revoke(session: DeviceSession, id: string): Promise<void>;
  /** Takes in what an account's record knows and the store has lost. Resolves to whether its signature was good. */
  repair(record: string): Promise<boolean>;
  /** Revokes again what a record with a bad signature says was revoked. The device could ask for that anyway. */
  repeatRevocations(session: DeviceSession, record: string): Promise<void>;
  /** Returns a function that stops listening. */
  watch(session: DeviceSession, listener: AccountListener): () => void;
}

/** Turns a token into a session. The one for real tokens is in ../identity/. */
export interface Authenticator {
  /** Whether callers without a token are answered. */
  readonly anonymous: boolean;
  /** Absent when device keys are off. */
  readonly devices?: Devices;
  /** Rejects with `unauthenticated`. */
  authenticate(token: string): Promise<Session>;
  /** Turns what sessions gave as `signature` into real signatures. */
  sign?(records: readonly SignedRecord[]): Promise<readonly SignedRecord[]>;
}

export const REVOKED = wordsOf(ERROR.revoked);

export function unauthenticated(message: string, cause?: unknown): FactlineError {
  return new FactlineError('unauthenticated', message, { cause });
}

export function userRecord(publicKey: string): FactRecord {
  return createRecord(User.Type, { publicKey }, {});
}
