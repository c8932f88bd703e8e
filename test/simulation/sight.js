// What one device should see once all is quiet: its user's share, and its own writes that were never shared.

import { PEOPLE, senderOf } from './audit.js';
import { Facts, held, isSame, keyOf, replaces, SHAPES, withAncestors } from './statement.js';

/** The states that led to the last one. Those that a restore has undone are left out. */
function lineageOf(states) {
  const entries = new Set();
  for (let { entry } = states.at(-1); entry; entry = entry.before) entries.add(entry);
  return states.filter(({ entry }) => entries.has(entry));
}

/** Where each fact stands for one device. */
export class Standing {
  #device;
  #user;
  #now;
  #rows;
  #lineage;
  #states;
  #ownAncestry;

  constructor({ audit: { states }, users }, device) {
    this.#device = device;
    this.#user = PEOPLE.get(device.user);
    this.#states = states;
    this.#now = states.at(-1);
    this.#rows = new Map(this.#now.entry.rows.map((row) => [keyOf(row), row]));
    this.#lineage = lineageOf(states);
    this.#ownAncestry = withAncestors([...device.wrote].map((key) => users.made.get(key).record));
    this.share = this.#now.shares.of(this.#user);
  }

  isOwn(fact) {
    return this.#device.wrote.has(keyOf(fact));
  }

  /** Whether the replicator has the fact from this user. Their other device may have sent it. */
  isSent(fact) {
    return senderOf(this.#rows.get(keyOf(fact))) === this.#device.user;
  }

  /** Whether the replicator has purged the fact, and should have told this user. */
  isPurged(fact) {
    return this.#rows.get(keyOf(fact))?.purged && (this.isSent(fact) || this.#wasSurelyShared(fact));
  }

  /** Whether the fact should be in view. It is undefined where the design leaves both open. */
  isInView(fact) {
    if (this.share.has(keyOf(fact))) return true;
    if (isSame(fact, this.#user)) return undefined;
    if (this.isPurged(fact)) return false;
    if (this.#isSuperseded(fact)) return undefined;
    if (this.#wasSurelyShared(fact) || !this.#ownAncestry.has(keyOf(fact))) return false;
    // A restored replicator has forgotten what it withdrew or purged, and the device has not.
    const wasPurged = this.#states.some(({ entry }) => entry.rows.some((row) => row.purged && isSame(row, fact)));
    return this.isOwn(fact) && !wasPurged && !this.#wasSharedIn(this.#states, fact) ? true : undefined;
  }

  /** Whether the fact may be in storage, in view or not. */
  mayKeep(fact) {
    if (this.isPurged(fact)) return fact.type === 'Post.Purged' && this.isOwn(fact);
    const beforeRestore = this.#states.slice(
      0,
      Math.max(
        0,
        this.#states.findLastIndex(({ entry }) => entry.cause === 'restore'),
      ),
    );
    return this.isInView(fact) !== false || this.#ownAncestry.has(keyOf(fact)) || this.#wasSharedIn(beforeRestore, fact);
  }

  #wasSharedIn(states, fact) {
    return states.some(({ shares }) => shares.of(this.#user).has(keyOf(fact)));
  }

  #wasSurelyShared(fact) {
    const served = this.#lineage.filter(({ entry }) => entry.isServed);
    return this.#wasSharedIn(served, fact);
  }

  /** Replacement is not withdrawal: a device may keep an old version for as long as its share has a current one. */
  #isSuperseded(fact) {
    const { statement, shares } = this.#now;
    if (!SHAPES[fact.type]?.roles.prior || !shares.isReplaced(fact)) return false;
    const versions = statement.under(held(fact, 'post'), 'post', fact.type);
    return versions.some((version) => this.share.has(keyOf(version)) && !shares.isReplaced(version));
  }
}

/** The facts that a device's views should be answered from, with the replicator's verdicts as evidence. */
export class Sight extends Facts {
  #standing;
  #keys;
  #states;
  #found;

  /** `found` is what the device has: `held` facts, the keys of those `inView`, and of those that it takes for `replaced`. */
  constructor({ audit: { states } }, standing, found) {
    const facts = new Map([...standing.share]);
    for (const fact of found.held) if (standing.isInView(fact) ?? found.inView.has(keyOf(fact))) facts.set(keyOf(fact), fact);
    super(facts.values());
    this.#keys = new Set(facts.keys());
    this.#standing = standing;
    this.#states = states;
    this.#found = found;
  }

  includes(fact) {
    return this.#keys.has(keyOf(fact));
  }

  isReplaced(version) {
    const { shares, entry } = this.#states.at(-1);
    if (this.ofType(version.type).some((later) => replaces(later, version))) return true;
    const isTold = this.#standing.share.has(keyOf(version)) || this.#standing.isSent(version);
    // With no model to name the owner, a caller is told only of a replacer that they may read.
    if (isTold && entry.edition.hasModel && shares.isReplaced(version)) return true;
    // A device never forgets that a version was replaced, even if a restore has lost the replacer for good.
    return this.#found.replaced.has(keyOf(version)) && this.#states.some((state) => state.shares.isReplaced(version));
  }

  candidates(post, type) {
    return this.under([post], 'post', type).filter((version) => !this.isReplaced(version));
  }

  winner(post, type) {
    return this.candidates(post, type).sort((left, right) => (left.hash < right.hash ? -1 : 1))[0];
  }

  isDeleted(post) {
    const isRestored = (deleted) => this.has(deleted, 'deleted', 'Post.Restored') || this.#hasVerdict(deleted, 'Post.Restored');
    return this.#hasVerdict(post, 'Post.Deleted') || !this.under([post], 'post', 'Post.Deleted').every(isRestored);
  }

  /** A verdict fails every test of the status, as the value "private" does in these views. */
  statusOf(post) {
    return this.#hasVerdict(post, 'Post.Status') ? 'private' : this.winner(post, 'Post.Status')?.fields.value;
  }

  /** There is none if the device can judge for itself, from its share and from what its user sent. */
  #hasVerdict(fact, type) {
    const standing = this.#standing;
    if (!standing.share.has(keyOf(fact)) && !standing.isSent(fact)) return false;
    const evidence = this.#states.at(-1).shares.evidenceAgainst(fact, type);
    return evidence.some((each) => !standing.share.has(keyOf(each)) && !(standing.isSent(each) && this.includes(each)));
  }
}
