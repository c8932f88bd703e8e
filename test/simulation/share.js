// What the policy in application.js lets users read, said again by hand and worked out afresh for each state of the
// replicator. It uses nothing of the product, so it cannot share a mistake with it.

import { held, isSame, keyOf, parentsOf, replaces, withAncestors } from './statement.js';

/** The shares while the replicator holds the facts of a statement, under one edition of the policy. */
export class Shares {
  #facts;
  #edition;
  #claimed;
  #byUser = new Map();

  /** `claimed` has the keys of the versions that count as replaced although the version after them is not stored. */
  constructor(statement, edition, claimed) {
    this.#facts = statement;
    this.#edition = edition;
    this.#claimed = claimed;
  }

  /** The facts that the user may read, by key. */
  of(user) {
    if (!this.#byUser.has(user?.hash)) {
      // Only rules in Jinaga's language share the earlier versions of what they share.
      const above = this.#edition.inPaths ? parentsOf : this.#facts.linkedPredecessorsOf;
      const rows = [...this.#forEveryone(), ...this.#forInsiders(user), ...this.#forOneself(user)];
      this.#byUser.set(user?.hash, withAncestors(rows, above));
    }
    return this.#byUser.get(user?.hash);
  }

  isReplaced(version) {
    return this.#claimed.has(keyOf(version)) || this.#facts.ofType(version.type).some((later) => replaces(later, version));
  }

  isInsider(user, site) {
    return isUserIn('owner', user)(site) || this.#facts.members(site).some(isUserIn('user', user));
  }

  /**
   * The successors for which a condition of the public rule fails at a post or a deletion. They are the reason for a
   * verdict, and a rule in Jinaga's language gives none.
   */
  evidenceAgainst(fact, type) {
    const facts = this.#facts;
    if (!this.#edition.inPaths) return [];
    if (type === 'Post.Restored') return facts.under([fact], 'deleted', type);
    if (type === 'Post.Deleted') return this.#deletionsInForce(fact);
    return this.#isPrivate(fact) ? this.#current([fact], 'post', type) : [];
  }

  #forEveryone() {
    const [facts, { inPaths, isStrict }] = [this.#facts, this.#edition];
    const posts = facts.under(facts.ofType('Site'), 'site', 'Post');
    const stands = (post) => this.#deletionsInForce(post).length === 0;
    const published = posts.filter((post) => facts.has(post, 'post', 'Post.Published'));
    const standing = published.filter((post) => stands(post) && !this.#isPrivate(post));
    const content = [
      ...this.#current(standing, 'post', 'Post.Title'),
      ...(isStrict ? [] : facts.under(standing, 'post', 'Comment')),
    ];
    if (!inPaths) {
      // Jinaga's language shares the evidence for leaving a post out, and with it the post.
      const marks = facts.under(published, 'post', 'Post.Published', 'Post.Deleted');
      return [...content, ...marks, ...facts.under(marks, 'deleted', 'Post.Restored')];
    }
    const opened = isStrict ? [] : posts.filter((post) => stands(post) && this.#isPublic(post));
    return [
      ...content,
      ...facts.under(standing, 'post', 'Post.Published'),
      ...this.#current(opened, 'post', 'Post.Status'),
      ...facts.under(opened, 'post', 'Post.Title'),
    ];
  }

  #forInsiders(user) {
    const facts = this.#facts;
    const sites = facts.ofType('Site').filter((site) => this.isInsider(user, site));
    const [members, posts] = ['Site.Member', 'Post'].map((type) => facts.under(sites, 'site', type));
    const parts = facts.under(posts, 'post', 'Post.Published', 'Post.Deleted', 'Post.Purged', 'Comment');
    return [
      [sites, members, facts.under(members, 'member', 'Site.Member.Ended')],
      [posts, parts, facts.under(parts, 'deleted', 'Post.Restored')],
      [this.#edition.isStrict ? this.#current(posts, 'post', 'Post.Title') : facts.under(posts, 'post', 'Post.Title')],
      [this.#current(posts, 'post', 'Post.Status'), this.#current(sites, 'site', 'Post.Place')],
    ].flat(2);
  }

  #forOneself(user) {
    const facts = this.#facts;
    const own = (type, role) => facts.ofType(type).filter(isUserIn(role, user));
    const grants = own('Site.Member', 'user');
    return [
      [grants, facts.under(grants, 'member', 'Site.Member.Ended'), facts.under(own('Site', 'owner'), 'site', 'Feedback')],
      [own('Favourite', 'user'), own('Vote', 'voter'), own('Vote.Remark', 'author'), own('Invite.Accepted', 'user')],
    ].flat(2);
  }

  /** A step onto a property gives its candidates. Jinaga's language also shares what is replaced, and the versions that replace it. */
  #current(from, role, type) {
    const facts = this.#facts;
    const versions = facts.under(from, role, type);
    if (this.#edition.inPaths) return versions.filter((version) => !this.isReplaced(version));
    const isEvidence = (later) =>
      versions.some((version) => replaces(later, version) && facts.linkedPriorsOf(later).some((prior) => isSame(prior, version)));
    return [...versions, ...facts.ofType(type).filter(isEvidence)];
  }

  #deletionsInForce(post) {
    return this.#facts
      .under([post], 'post', 'Post.Deleted')
      .filter((deleted) => !this.#facts.has(deleted, 'deleted', 'Post.Restored'));
  }

  // In a conflict, a rule's condition must hold whichever candidate wins.

  #isPublic(post) {
    const statuses = this.#current([post], 'post', 'Post.Status');
    return statuses.length > 0 && statuses.every(({ fields }) => fields.value === 'public');
  }

  #isPrivate(post) {
    const { inPaths, isStrict } = this.#edition;
    return inPaths && isStrict && this.#current([post], 'post', 'Post.Status').some(({ fields }) => fields.value === 'private');
  }
}

/** With no model a role may hold several facts. It then admits a user only if each of them is that user. */
const isUserIn = (role, user) => (fact) => held(fact, role).length > 0 && held(fact, role).every((other) => isSame(other, user));
