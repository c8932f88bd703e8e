import type { FactRecord } from '../fact/record.ts';

/** The protected header of a device token. Its `typ` keeps it apart from a provider's token. */
export const DEVICE_TOKEN_HEADER = { alg: 'ES256', typ: 'factline-device+jwt' } as const;

export const DEVICE_TOKEN_SECONDS = 300;

export interface DeviceClaims {
  /** The device's P-256 public key as SPKI PEM. The token must verify with it. */
  readonly key: string;
  /** `audience` from the replicator's description. */
  readonly aud: string;
  /** The replicator's absolute URL as the device knows it, never as the replicator told it. This keeps a relay from using the token. */
  readonly url: string;
  /** Seconds by the replicator's clock. */
  readonly iat: number;
  /** At most `DEVICE_TOKEN_SECONDS` after `iat`. */
  readonly exp: number;
}

/** The answer to `GET /login` and `POST /links`. */
export interface Login {
  readonly userFact: FactRecord;
  readonly profile: { readonly displayName: string };
}

/** The answer to `POST /link-codes`. */
export interface LinkCode {
  readonly code: string;
  readonly expiresAt: string;
}

/** One entry of `GET /links`, which answers `{ links }`. */
export interface DeviceLink {
  readonly id: string;
  readonly name: string;
  readonly linkedAt: string;
  /** This is the device that asked. */
  readonly current: boolean;
}

/** Something that lets its holder be the user. */
export interface WayIn {
  readonly id: string;
  readonly kind: 'device' | 'passkey' | 'recovery-code';
  readonly name: string;
  /** The user's first device has none. */
  readonly addedAt?: string | undefined;
  /** This is the device that asked. */
  readonly current: boolean;
  /** The ids of the others that would end with it, if the device that asked revoked it. */
  readonly alsoRevokes: readonly string[];
}

/** The answer to `POST /ways-in`. */
export interface AccountReport {
  /** The user's public key. */
  readonly user: string;
  readonly waysIn: readonly WayIn[];
  /** Changes whenever the ways in do. A `welcome` carries it too. */
  readonly revision?: string | undefined;
  /** The account as the replicator has signed it. A device hands it back, which repairs the account after a restore. */
  readonly record?: string | undefined;
}
