import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { EntryTable, ReplicatorCore } from '../core/contract.ts';
import type { AccountRecord } from './account-records.ts';
import { digestOf } from './public-keys.ts';
import { chainOf, endsChain, inForce, type Link, type Revocation, type StoredWay } from './revocations.ts';

export interface StoredAccount extends AccountRecord {
  /** The digest of the user's key, which is also the id of their first device. */
  readonly id: string;
  readonly revision: string | undefined;
}

/** Tells all processes that the account whose id follows has changed. */
export const CHANGE_NOTICE = 'account ';
/** Older revocations still hold. They only drop out of the record that devices keep. */
export const MOST_REVOCATIONS = 200;
/** A process that dies while it changes an account keeps others from doing so for this long. */
const LOCK_MILLISECONDS = 30_000;
const LOCK_RETRY_MILLISECONDS = 25;

/** Names one stay of a device in an account. */
const stayOf = (id: string, { linkedAt }: Link): string => `${id} ${linkedAt}`;

/** The stored ways into each account whose user is a device key. A device's id is the digest of its key. */
export class Accounts {
  readonly #core: ReplicatorCore;
  readonly #links: EntryTable<Link>;
  readonly #revoked: EntryTable<true>;
  readonly #revocations: EntryTable<Revocation>;
  /** The links whose devices have left for another user, which no record may bring back. */
  readonly #left: EntryTable<true>;
  readonly #revisions: EntryTable<string>;
  readonly #locks: EntryTable<string>;
  readonly #lastChanges = new Map<string, Promise<unknown>>();

  constructor(core: ReplicatorCore) {
    this.#core = core;
    this.#links = core.table('links');
    this.#revoked = core.table('revoked-devices');
    this.#revocations = core.table('revocations');
    this.#left = core.table('left-links');
    this.#revisions = core.table('account-revisions');
    this.#locks = core.table('account-locks');
  }

  async standingOf(id: string): Promise<{ link: Link | undefined; isRevoked: boolean }> {
    const [link, isRevoked = false] = await Promise.all([this.#links.get(id), this.#revoked.get(id)]);
    return { link, isRevoked };
  }

  /** A device that has left for another user is on no list from which it could be revoked, so it loses this user at once. */
  async speaksFor(device: string, user: string): Promise<boolean> {
    const { link, isRevoked } = await this.standingOf(device);
    return !isRevoked && (device === digestOf(user) || link?.user === user);
  }

  revisionOf(user: string): Promise<string | undefined> {
    return this.#revisions.get(digestOf(user));
  }

  /** The ways in are sorted by age. */
  async read(user: string): Promise<StoredAccount> {
    const id = digestOf(user);
    // The revision is read first and written last, so that it is never newer than the rest.
    const revision = await this.#revisions.get(id);
    const [first, links, revocations] = await Promise.all([
      this.standingOf(id),
      this.#links.list(id),
      this.#revocations.list(id),
    ]);
    const ways: StoredWay[] = links.map(({ key, value }) => ({ ...value, id: key }));
    if (!first.link && !first.isRevoked) ways.push({ id, user, name: '', linkedAt: '' });
    ways.sort((left, right) => left.linkedAt.localeCompare(right.linkedAt) || left.id.localeCompare(right.id));
    return { id, user, revision, ways, revocations: inForce(revocations.map(({ value }) => value)) };
  }

  /** Runs one change of an account at a time in all processes, so that two devices cannot revoke each other. */
  change<Result>(user: string, work: (account: StoredAccount) => Promise<Result>): Promise<Result> {
    const id = digestOf(user);
    const run = async (): Promise<Result> => {
      const ticket = randomUUID();
      while ((await this.#locks.putIfAbsent(id, ticket, { expires: Date.now() + LOCK_MILLISECONDS })) !== ticket) {
        await sleep(LOCK_RETRY_MILLISECONDS);
      }
      try {
        return await work(await this.read(user));
      } finally {
        if ((await this.#locks.get(id)) === ticket) await this.#locks.take(id);
      }
    };
    const result = (this.#lastChanges.get(id) ?? Promise.resolve()).then(run);
    const last: Promise<unknown> = result
      .catch(() => {})
      .then(() => this.#lastChanges.get(id) === last && this.#lastChanges.delete(id));
    this.#lastChanges.set(id, last);
    return result;
  }

  /** Adds a way in, or stores a change to one. A device leaves the user that it was linked to. */
  async put(account: StoredAccount, { id, ...link }: StoredWay): Promise<void> {
    const former = await this.#links.get(id);
    const leaves = former && former.user !== account.user;
    if (leaves) await this.#left.put(stayOf(id, former), true);
    // A user's own key is no link.
    await (id === account.id ? this.#links.take(id) : this.#links.put(id, link, { group: account.id }));
    if (leaves) await this.#announce(digestOf(former.user));
    await this.#announce(account.id);
  }

  async revoke(account: StoredAccount, asker: StoredWay, ended: readonly string[]): Promise<void> {
    const at = Math.max(Date.now(), (account.revocations.at(-1)?.at ?? 0) + 1);
    const kept = account.ways.map(({ id }) => id).filter((id) => !ended.includes(id));
    await this.#end(account, ended);
    await this.#keep(account, [...account.revocations, { id: randomUUID(), at, by: chainOf(asker), ended, kept }]);
    await this.#announce(account.id);
  }

  /** Brings in what a signed record knows and the store has lost. A record that is merely old changes nothing. */
  async repair(record: AccountRecord): Promise<void> {
    if (!(await this.#repairsFor(await this.read(record.user), record))) return;
    await this.change(record.user, async (account) => {
      const repairs = await this.#repairsFor(account, record);
      if (!repairs) return;
      await this.#end(account, repairs.ended);
      for (const id of repairs.pardoned) await this.#revoked.take(id);
      for (const { id, ...link } of repairs.lost) await this.#links.putIfAbsent(id, link, { group: account.id });
      await this.#keep(account, repairs.revocations);
      await this.#announce(account.id);
    });
  }

  async #repairsFor(
    account: StoredAccount,
    record: AccountRecord,
  ): Promise<{ revocations: Revocation[]; ended: string[]; pardoned: string[]; lost: StoredWay[] } | undefined> {
    const known = new Set(account.revocations.map(({ id }) => id));
    const revocations = inForce([...account.revocations, ...record.revocations.filter(({ id }) => !known.has(id))]);
    const learned = revocations.slice(-MOST_REVOCATIONS).filter(({ id }) => !known.has(id));
    const tests = revocations.map(endsChain);
    const hasEnded = (way: StoredWay): boolean => tests.some((test) => test(chainOf(way)));
    const voided = new Set(account.revocations.filter((each) => !revocations.includes(each)).flatMap(({ ended }) => ended));
    const missing = record.ways.filter((way) => !account.ways.some(({ id }) => id === way.id) && !hasEnded(way));
    const pardoned = missing.map(({ id }) => id).filter((id) => voided.has(id));
    const lost: StoredWay[] = [];
    for (const way of missing.filter(({ id }) => id !== account.id)) {
      const [{ link, isRevoked }, hasLeft] = await Promise.all([this.standingOf(way.id), this.#left.get(stayOf(way.id, way))]);
      if (!link && !hasLeft && (!isRevoked || voided.has(way.id))) lost.push(way);
    }
    const ended = [...new Set([...account.ways.filter(hasEnded).map(({ id }) => id), ...learned.flatMap((each) => each.ended)])];
    return learned.length + ended.length + lost.length > 0 ? { revocations, ended, pardoned, lost } : undefined;
  }

  /** The last id goes last, so that a revocation that fails half way can be asked for again. */
  async #end(account: StoredAccount, ids: readonly string[]): Promise<void> {
    for (const id of ids) await this.#revoked.put(id, true);
    await this.#core.notify(CHANGE_NOTICE + account.id);
    for (const id of ids) if (account.ways.some((way) => way.id === id)) await this.#links.take(id);
  }

  /** Makes these the account's stored revocations. */
  async #keep(account: StoredAccount, revocations: readonly Revocation[]): Promise<void> {
    const latest = revocations.slice(-MOST_REVOCATIONS);
    for (const each of latest) {
      if (!account.revocations.includes(each)) await this.#revocations.put(each.id, each, { group: account.id });
    }
    for (const each of account.revocations) if (!latest.includes(each)) await this.#revocations.take(each.id);
  }

  async #announce(id: string): Promise<void> {
    await this.#revisions.put(id, randomUUID());
    await this.#core.notify(CHANGE_NOTICE + id);
  }
}
