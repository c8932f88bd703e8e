import { urlHash } from '../../fact/hash.ts';
import type { Credentials } from '../../sync/index.ts';
import { type UserIdentity, userWith } from './device-key.ts';

/** Who the user is, and which database is theirs. */
export interface Account extends Credentials {
  /** The name of the database in use. */
  readonly database: string;
  /** Resolves, and never rejects, to the database that the client should start with. */
  readonly firstDatabase?: Promise<string>;
  /** Catches up with what other tabs have done to the account. No connection is made before it has resolved. */
  review(): Promise<void>;
  /** The user as the device remembers them. */
  identify(): Promise<UserIdentity>;
  /** Asks the replicator, and the device only if that cannot be reached. */
  login(): Promise<UserIdentity>;
  /** Leaves the page for the provider's, if the client knows that. */
  signIn?(): Promise<void>;
  logout(force: boolean | undefined): Promise<void>;
  /** Resolves when no change of user is under way. */
  settled?(): Promise<unknown>;
  close?(): Promise<void>;
}

/** A provider's user who has logged in on this device, and has not signed out. */
export interface RememberedUser {
  readonly publicKey: string;
  readonly profile: UserIdentity['profile'];
  /** The subject of the token that they last logged in with. */
  readonly subject: string;
}

/** This setting of the anonymous database lists the remembered users, the latest first. */
export const REMEMBERED_USERS = 'users';

/** Names a user's own database, given the name of the anonymous one. */
export function databaseOf(name: string, user: RememberedUser | undefined): string {
  return user ? `${name}/${urlHash(userWith(user.publicKey).hash).slice(0, 22)}` : name;
}
