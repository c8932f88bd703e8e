import { decodeJwt, jwtVerify, SignJWT } from 'jose';
import type { Revocation, StoredWay } from './revocations.ts';

/** What devices keep of their account, so that a restored backup can learn what it has missed. */
export interface AccountRecord {
  readonly user: string;
  readonly ways: readonly StoredWay[];
  readonly revocations: readonly Revocation[];
}

const HEADER = { alg: 'HS256', typ: 'factline-account+jwt' };

/** Signs and checks records. The key comes from the secret, so a copy of the database is not enough to forge one. */
export class AccountRecords {
  readonly #audience: string;
  readonly #key: () => Promise<Uint8Array>;

  constructor(audience: string, key: () => Promise<Uint8Array>) {
    this.#audience = audience;
    this.#key = key;
  }

  async sign({ user, ways, revocations }: AccountRecord): Promise<string> {
    return new SignJWT({ user, ways, revocations, aud: this.#audience }).setProtectedHeader(HEADER).sign(await this.#key());
  }

  /** Gives undefined unless this replicator signed the record, under the secret that it has now. */
  async verify(text: string): Promise<AccountRecord | undefined> {
    const checks = { algorithms: [HEADER.alg], typ: HEADER.typ, audience: this.#audience };
    return jwtVerify<AccountRecord>(text, await this.#key(), checks).then(
      ({ payload }) => payload,
      () => undefined,
    );
  }
}

/** The revocations that a record claims, for one whose signature proves nothing. */
export function claimedRevocations(text: string, most: number): Revocation[] {
  try {
    const { revocations } = decodeJwt<AccountRecord>(text);
    return revocations.slice(-most).filter(({ ended, kept }) => Array.isArray(ended) && Array.isArray(kept));
  } catch {
    return [];
  }
}
