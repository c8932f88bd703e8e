import { randomUUID } from 'node:crypto';
import type { AccountReport, DeviceLink, LinkCode } from '../../protocol/device.ts';
import { FactlineError, messageOf } from '../../text/error.ts';
import { wordsOf } from '../../text/messages/message.ts';
import { SIGN_IN } from '../../text/messages/sign-in.ts';
import { type EntryTable, Recent, type ReplicatorCore } from '../core/contract.ts';
import {
  type AccountListener,
  type Devices,
  type DeviceSession,
  type LinkRequest,
  REVOKED,
  type Session,
  unauthenticated,
  userRecord,
} from '../service/identity.ts';
import { AccountRecords, claimedRevocations } from './account-records.ts';
import { type StoredAccount, Accounts, MOST_REVOCATIONS } from './accounts.ts';
import { digestOfCode, LINK_CODE_GROUPS, randomCode, RECOVERY_CODE_GROUPS } from './codes.ts';
import { OpenSessions } from './open-sessions.ts';
import type { Challenge } from './passkeys.ts';
import { digestOf } from './public-keys.ts';
import { chainOf, endedWith, endsChain, sparedThrough, type StoredWay } from './revocations.ts';

/** How long a link code, or the challenge for a passkey, is good. */
const CODE_MILLISECONDS = 10 * 60_000;
/** Each way in stores its whole chain, and each revocation names all the ways in, so both need a bound. */
const LONGEST_CHAIN = 100;
const MOST_WAYS = 100;

const loadPasskeys = (): Promise<typeof import('./passkeys.ts')> => import('./passkeys.ts');
const idOfPasskey = (credential: unknown): string => digestOf(`passkey ${String(credential)}`);

function keyOfUser({ user }: Session): string {
  return user.fields.publicKey as string;
}

function wayOf({ ways }: StoredAccount, id: string, otherwise: string): StoredWay {
  const way = ways.find((each) => each.id === id);
  if (way) return way;
  throw unauthenticated(otherwise);
}

/** The link of something that `maker` lets into the account now. */
function addedBy(account: StoredAccount, maker: StoredWay, id: string, name: string): StoredWay {
  const [via, spares] = [chainOf(maker), sparedThrough(account.ways, maker)];
  return { id, user: account.user, name, linkedAt: new Date().toISOString(), via, spares };
}

function requireRoom({ ways }: StoredAccount, maker: StoredWay): void {
  if (ways.length >= MOST_WAYS) {
    throw new FactlineError('denied', `${wordsOf(SIGN_IN.tooManyWays)} The limit is ${MOST_WAYS}.`);
  }
  if (chainOf(maker).length > LONGEST_CHAIN) {
    throw new FactlineError('denied', wordsOf(SIGN_IN.chainTooLong));
  }
}

/** What a device may do with its key: be a user, add ways into that account, use them and revoke them. */
export class DeviceRegistry implements Devices {
  readonly audience: string;
  readonly #accounts: Accounts;
  readonly #records: AccountRecords;
  readonly #open: OpenSessions;
  readonly #enrolled: EntryTable<true>;
  readonly #codes: EntryTable<{ user: string; device: string }>;
  readonly #challenges: EntryTable<Challenge>;
  readonly #knownEnrolled = new Recent<string, true>(20_000);

  private constructor(core: ReplicatorCore, audience: string, recordKey: () => Promise<Uint8Array>) {
    this.audience = audience;
    this.#accounts = new Accounts(core);
    this.#records = new AccountRecords(audience, recordKey);
    this.#open = new OpenSessions(core, this.#accounts);
    this.#enrolled = core.table('devices');
    this.#codes = core.table('link-codes');
    this.#challenges = core.table('passkey-challenges');
  }

  static async open(core: ReplicatorCore, recordKey: () => Promise<Uint8Array>): Promise<DeviceRegistry> {
    const settings = core.table<string>('settings');
    const audience = (await settings.get('audience')) ?? (await settings.putIfAbsent('audience', `factline:${randomUUID()}`));
    return new DeviceRegistry(core, audience, recordKey);
  }

  /** The session of a key whose token has been verified. */
  async sessionOf(key: string, expires: number): Promise<Session> {
    const device = digestOf(key);
    const { link, isRevoked } = await this.#accounts.standingOf(device);
    if (isRevoked) throw unauthenticated(REVOKED);
    return { user: userRecord(link?.user ?? key), displayName: '', expires, device };
  }

  revisionOf(session: DeviceSession): Promise<string | undefined> {
    return this.#accounts.revisionOf(keyOfUser(session));
  }

  watch(session: DeviceSession, listener: AccountListener): () => void {
    return this.#open.add(session, listener);
  }

  async enrol(device: string, charge: () => void): Promise<void> {
    if (this.#knownEnrolled.get(device)) return;
    if (!(await this.#enrolled.get(device)) && !this.#knownEnrolled.get(device)) {
      charge();
      this.#knownEnrolled.set(device, true);
      await this.#enrolled.put(device, true);
    }
    this.#knownEnrolled.set(device, true);
  }

  async createCode(session: DeviceSession): Promise<LinkCode> {
    const [code, expires] = [randomCode(LINK_CODE_GROUPS), Date.now() + CODE_MILLISECONDS];
    await this.#codes.put(digestOfCode(code), { user: keyOfUser(session), device: session.device }, { expires });
    return { code, expiresAt: new Date(expires).toISOString() };
  }

  createRecoveryCode(session: DeviceSession): Promise<string> {
    return this.#changeOwn(session, async (account, maker) => {
      const code = randomCode(RECOVERY_CODE_GROUPS);
      const replaced = account.ways.filter(({ kind }) => kind === 'recovery-code').map(({ id }) => id);
      if (replaced.length === 0) requireRoom(account, maker);
      await this.#accounts.put(account, { ...addedBy(account, maker, digestOfCode(code), ''), kind: 'recovery-code' });
      if (replaced.length > 0) await this.#accounts.revoke(account, maker, replaced);
      return code;
    });
  }

  async passkeyOptions(session: DeviceSession, origin: string, name: string | undefined): Promise<object> {
    const { creationOptions, requestOptions } = await loadPasskeys();
    // The challenge names the device, which checks that. So another replicator cannot have it sign for a key of its own.
    const challenge = { text: `${session.device} ${randomUUID()}`, origin };
    await this.#challenges.put(session.device, challenge, { expires: Date.now() + CODE_MILLISECONDS });
    if (name === undefined) return requestOptions(challenge);
    const { ways, user } = await this.#accounts.read(keyOfUser(session));
    const existing = ways.flatMap(({ passkey }) => (passkey?.origin === origin ? passkey : []));
    // Two applications of one site may have the same user, and must not overwrite each other's passkeys.
    return creationOptions(challenge, digestOf(this.audience + user), name, existing);
  }

  async addPasskey(session: DeviceSession, answer: unknown, name: string): Promise<void> {
    const [challenge, { verifyCreation }] = await Promise.all([this.#takeChallenge(session), loadPasskeys()]);
    const passkey = await verifyCreation(challenge, answer).catch((cause) => {
      throw new FactlineError('invalid-request', `${wordsOf(SIGN_IN.passkeyFailed)} (${messageOf(cause)})`);
    });
    const id = idOfPasskey(passkey.id);
    await this.#changeOwn(session, async (account, maker) => {
      requireRoom(account, maker);
      const { link, isRevoked } = await this.#accounts.standingOf(id);
      if (link || isRevoked) throw new FactlineError('invalid-request', 'This passkey has been added before. Make a new one.');
      await this.#accounts.put(account, { ...addedBy(account, maker, id, name), kind: 'passkey', passkey });
    });
  }

  async link(session: DeviceSession, request: LinkRequest): Promise<Session> {
    const { code, passkey, name, notUser = keyOfUser(session) } = request;
    const id = code === undefined ? idOfPasskey(Object(passkey).id) : digestOfCode(code);
    const reasons = code === undefined ? [SIGN_IN.badPasskey, SIGN_IN.ownPasskey] : [SIGN_IN.badCode, SIGN_IN.ownCode];
    const [bad, own] = reasons.map((reason) => wordsOf(reason));
    const [offer, { link, isRevoked }] = await Promise.all([this.#codes.get(id), this.#accounts.standingOf(id)]);
    const isLasting = !isRevoked && link?.kind === (code === undefined ? 'passkey' : 'recovery-code');
    const user = offer?.user ?? (isLasting ? link.user : undefined);
    if (user === undefined) throw unauthenticated(bad);
    await this.#accounts.change(user, async (account) => {
      // A first device that has left for another user is no way in, but a code that it made before takes it back.
      const isReturn = offer?.device === account.id && session.device === account.id;
      const maker = isReturn ? { id: account.id, user, name, linkedAt: '' } : wayOf(account, offer?.device ?? id, bad);
      if (maker.passkey) await this.#checkPasskey(session, account, maker, passkey);
      if (user === notUser || user === keyOfUser(session)) throw new FactlineError('invalid-request', own);
      if (offer) requireRoom(account, maker);
      else await this.#makeRoom(account, maker);
      if (offer && !(await this.#codes.take(id))) throw unauthenticated(bad);
      await this.#accounts.put(account, addedBy(account, maker, session.device, name));
    });
    return { ...session, user: userRecord(user) };
  }

  async links(session: DeviceSession): Promise<DeviceLink[]> {
    const { ways, id: first } = await this.#accounts.read(keyOfUser(session));
    return ways
      .filter(({ id, kind }) => !kind && id !== first)
      .map(({ id, name, linkedAt }) => ({ id, name, linkedAt, current: id === session.device }));
  }

  async report(session: DeviceSession): Promise<AccountReport> {
    const account = await this.#accounts.read(keyOfUser(session));
    const { user, ways, revision } = account;
    const asker = wayOf(account, session.device, REVOKED);
    const waysIn = ways.map(({ id, kind = 'device' as const, name, linkedAt }) => ({
      id,
      kind,
      name,
      addedAt: linkedAt || undefined,
      current: id === asker.id,
      alsoRevokes: endedWith(ways, id, asker).slice(0, -1),
    }));
    const isBare = ways.every(({ id }) => id === account.id) && account.revocations.length === 0;
    return { user, waysIn, revision, record: isBare ? undefined : await this.#records.sign(account) };
  }

  revoke(session: DeviceSession, id: string): Promise<void> {
    return this.#changeOwn(session, async (account, asker) => {
      const target = id === 'current' ? asker.id : id;
      if (!account.ways.some((way) => way.id === target)) {
        throw new FactlineError('not-found', 'You have no link with this id. List your ways in to see their ids.');
      }
      if (account.ways.length === 1) {
        throw new FactlineError('denied', wordsOf(SIGN_IN.lastWay));
      }
      await this.#accounts.revoke(account, asker, endedWith(account.ways, target, asker));
    });
  }

  async repair(text: string): Promise<boolean> {
    const record = await this.#records.verify(text);
    if (record) await this.#accounts.repair(record);
    return !!record;
  }

  async repeatRevocations(session: DeviceSession, text: string): Promise<void> {
    const claimed = claimedRevocations(text, MOST_REVOCATIONS);
    const due = ({ ways, revocations }: StoredAccount): string[] => {
      const tests = claimed.filter(({ id }) => !revocations.some((known) => known.id === id)).map(endsChain);
      return ways.filter((way) => way.id !== session.device && tests.some((test) => test(chainOf(way)))).map(({ id }) => id);
    };
    if (due(await this.#accounts.read(keyOfUser(session))).length === 0) return;
    await this.#changeOwn(session, async (account, asker) => {
      const ended = due(account);
      if (ended.length > 0) await this.#accounts.revoke(account, asker, ended);
    });
  }

  /** The device may have been revoked while it waited for its turn. */
  #changeOwn<Result>(session: DeviceSession, work: (account: StoredAccount, own: StoredWay) => Promise<Result>): Promise<Result> {
    return this.#accounts.change(keyOfUser(session), (account) => work(account, wayOf(account, session.device, REVOKED)));
  }

  async #takeChallenge({ device }: DeviceSession): Promise<Challenge> {
    const challenge = await this.#challenges.take(device);
    if (challenge) return challenge;
    throw new FactlineError('invalid-request', 'The request for a passkey is used or expired. Try again.');
  }

  async #checkPasskey(session: DeviceSession, account: StoredAccount, way: StoredWay, answer: unknown): Promise<void> {
    const [challenge, { verifyUse }] = await Promise.all([this.#takeChallenge(session), loadPasskeys()]);
    const passkey = await verifyUse(challenge, answer, way.passkey!).catch((cause) => {
      throw unauthenticated(`${wordsOf(SIGN_IN.passkeyFailed)} (${messageOf(cause)})`, cause);
    });
    if (passkey.counter !== way.passkey!.counter) await this.#accounts.put(account, { ...way, passkey });
  }

  /** Wiped devices pile up, and must never keep their user out. So the oldest that came in the same way gives up its place. */
  async #makeRoom(account: StoredAccount, maker: StoredWay): Promise<void> {
    const oldest = account.ways.length >= MOST_WAYS && account.ways.find(({ via }) => via?.at(-1) === maker.id);
    if (oldest) await this.#accounts.revoke(account, maker, [oldest.id]);
  }
}
