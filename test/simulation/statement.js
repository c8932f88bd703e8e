// What the policy in application.js lets users write, said again by hand. It imports nothing, so it cannot share a mistake
// with the product. It is an upper bound: the replicator may refuse more. share.js says what they may read.
//
// A fact is a record whose predecessors are records too, or bare references where only a hash was named.
// A user is the `Jinaga.User` record, or undefined for an anonymous caller.

export const USER = 'Jinaga.User';

const isInt = Number.isSafeInteger;
const isText = (value) => typeof value === 'string';
const isTitle = (value) => isText(value) && value.length >= 1 && value.length <= 20;
const isChoice = (value) => [1, 2, 3].includes(value);
const isGuid = (value) => isText(value) && /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(value);

/** A role has a type, or a type in brackets if it is an array. A field has a test. The first role is the owner. */
export const SHAPES = {
  [USER]: { roles: {}, fields: { publicKey: isText } },
  'Jinaga.User.Name': { roles: { user: USER, prior: ['Jinaga.User.Name'] }, fields: { value: isText } },
  Site: { roles: { owner: USER }, fields: {} },
  'Site.Member': { roles: { site: 'Site', user: USER }, fields: { number: isInt } },
  'Site.Member.Ended': { roles: { member: 'Site.Member' }, fields: {} },
  Post: { roles: { site: 'Site', author: USER }, fields: { number: isInt } },
  'Post.Title': { roles: { post: 'Post', prior: ['Post.Title'] }, fields: { value: isTitle } },
  'Post.Status': { roles: { post: 'Post', prior: ['Post.Status'] }, fields: { value: isTitle, number: isInt } },
  'Post.Place': { roles: { post: 'Post', site: 'Site', prior: ['Post.Place'] }, fields: { number: isInt } },
  'Post.Published': { roles: { post: 'Post' }, fields: {} },
  'Post.Deleted': { roles: { post: 'Post' }, fields: { number: isInt } },
  'Post.Restored': { roles: { deleted: 'Post.Deleted' }, fields: {} },
  'Post.Purged': { roles: { post: 'Post' }, fields: {} },
  Comment: { roles: { post: 'Post', author: USER }, fields: { number: isInt } },
  'Comment.Pinned': { roles: { comment: 'Comment' }, fields: {} },
  Favourite: { roles: { user: USER, post: 'Post' }, fields: {} },
  Feedback: { roles: { site: 'Site', author: USER }, fields: { number: isInt } },
  Digest: { roles: { posts: ['Post'], editors: [USER] }, fields: { number: isInt } },
  'Digest.Sent': { roles: { digest: 'Digest' }, fields: {} },
  Vote: { roles: { voter: USER }, fields: { choice: isChoice } },
  'Vote.Remark': { roles: { vote: 'Vote', author: USER }, fields: { number: isInt } },
  Invite: { roles: { site: 'Site' }, fields: { id: isGuid } },
  'Invite.Accepted': { roles: { invite: 'Invite', user: USER }, fields: {} },
};

export const keyOf = ({ type, hash }) => hash + type;
export const predecessorsOf = ({ predecessors = {} }) => [].concat(...Object.values(predecessors));

export const held = ({ predecessors = {} }, role) => [].concat(predecessors[role] ?? []);
export const isSame = (left, right) => left.hash === right?.hash && left.type === right.type;
export const names = (fact, role, other) => held(fact, role).some((named) => isSame(named, other));

/** The earlier versions that a fact names. */
export const priorsOf = ({ type, predecessors }) =>
  Array.isArray(predecessors?.prior) ? predecessors.prior.filter((prior) => prior.type === type) : [];

/** The predecessors other than earlier versions. */
export const parentsOf = (fact) =>
  Object.keys(fact.predecessors ?? {}).flatMap((role) =>
    held(fact, role).filter((other) => role !== 'prior' || !priorsOf(fact).includes(other)),
  );

export function haveSameOwner(version, other) {
  const [owner] = Object.keys(SHAPES[version.type].roles);
  return held(version, owner).some((fact) => names(other, owner, fact));
}

export const replaces = (later, earlier) =>
  priorsOf(later).some((prior) => isSame(prior, earlier)) && haveSameOwner(earlier, later);

/** The facts and all that `above` leads to, by key and predecessors first. */
export function withAncestors(facts, above = predecessorsOf, found = new Map()) {
  for (const fact of facts) if (!found.has(keyOf(fact))) withAncestors(above(fact), above, found).set(keyOf(fact), fact);
  return found;
}

function rolesFit(fact) {
  const { roles } = SHAPES[fact.type];
  const fits = ([role, declared]) => {
    const value = fact.predecessors[role];
    if (!Array.isArray(declared)) return value?.type === declared;
    return value === undefined || (Array.isArray(value) && value.every(({ type }) => type === declared[0]));
  };
  return Object.entries(roles).every(fits);
}

function fits(fact, priors) {
  const { roles, fields } = SHAPES[fact.type];
  return (
    rolesFit(fact) &&
    Object.keys(fact.predecessors).every((role) => Object.hasOwn(roles, role)) &&
    Object.keys(fact.fields).every((field) => Object.hasOwn(fields, field)) &&
    Object.entries(fields).every(([field, isValid]) => isValid(fact.fields[field])) &&
    priors.every((prior) => haveSameOwner(fact, prior))
  );
}

/** Some facts, with the steps among them. */
export class Facts {
  #byType = Object.fromEntries(Object.keys(SHAPES).map((type) => [type, []]));

  constructor(facts) {
    for (const fact of facts) this.#byType[fact.type]?.push(fact);
  }

  ofType(type) {
    return this.#byType[type];
  }

  /** The facts of these types that have one of `facts` in the role. */
  under(facts, role, ...types) {
    return types.flatMap((type) => this.#byType[type].filter((other) => facts.some((fact) => names(other, role, fact))));
  }

  has(fact, role, type) {
    return this.#byType[type].some((other) => names(other, role, fact));
  }
}

/** The policy's answers while the replicator holds some facts. */
export class Statement extends Facts {
  #hasModel;
  #stubs;

  /** `stubs` has the key of a version and that of a prior, joined, wherever the replicator keeps only the prior's hash. */
  constructor(facts, hasModel, stubs) {
    super(facts);
    this.#hasModel = hasModel;
    this.#stubs = stubs;
  }

  /** The earlier versions that a stored fact builds on. One that it only names gives no right, and takes none. */
  linkedPriorsOf(fact) {
    return priorsOf(fact).filter((prior) => !this.#stubs.has(keyOf(fact) + keyOf(prior)));
  }

  linkedPredecessorsOf = (fact) => [...parentsOf(fact), ...this.linkedPriorsOf(fact)];

  hasShape(fact) {
    return !this.#isDeclared(fact) || fits(fact, this.linkedPriorsOf(fact));
  }

  /** Whether a rule admits the user as the writer of the fact. */
  admits(user, fact) {
    if (!user || !SHAPES[fact.type]) return false;
    const isUser = (other) => isSame(other, user);
    const through = (from, role, admits) => {
      const declared = SHAPES[from.type].roles[role];
      const [type] = [declared].flat();
      const oneIsEnough = this.#hasModel && Array.isArray(declared) && (type === USER || from !== fact);
      const verdicts = held(from, role).map((next) => next.type === type && this.#counts(next) && admits(next));
      return verdicts.includes(true) && (oneIsEnough || !verdicts.includes(false));
    };
    const by =
      (role, admits = isUser) =>
      (from) =>
        through(from, role, admits);
    const either = (first, second) => (from) => first(from) || second(from);
    const owner = by('owner');
    const insider = either(owner, (site) => this.members(site).some(by('user')));
    const host = by('site', owner);
    const authorOrHost = either(by('author'), host);
    // Even with no model to name its owner, a version does not take the place of a stranger's.
    const versionBy = (admits) => (version) =>
      admits(version) &&
      this.linkedPriorsOf(version).every(
        (prior) => admits(prior) || held(version, 'post').every((post) => names(prior, 'post', post)),
      );
    const rules = {
      [USER]: isUser,
      'Jinaga.User.Name': by('user'),
      Site: owner,
      'Site.Member': host,
      'Site.Member.Ended': by('member', host),
      Post: (post) => by('author')(post) && by('site', insider)(post),
      'Post.Title': versionBy(by('post', either(by('author'), by('site', insider)))),
      'Post.Status': versionBy(by('post', authorOrHost)),
      'Post.Place': versionBy(by('post', authorOrHost)),
      'Post.Published': by('post', authorOrHost),
      'Post.Deleted': by('post', authorOrHost),
      'Post.Restored': by('deleted', by('post', host)),
      'Post.Purged': by('post', host),
      Comment: by('author'),
      'Comment.Pinned': by('comment', by('post', host)),
      Favourite: by('user'),
      Feedback: by('author'),
      Digest: by('posts', by('author')),
      'Digest.Sent': by('digest', either(by('editors'), by('posts', host))),
      Vote: by('voter'),
      'Vote.Remark': by('author'),
      Invite: host,
      'Invite.Accepted': by('user'),
    };
    return rules[fact.type](fact);
  }

  /** The grants on a site that are in force. */
  members(site) {
    const isInForce = (member) => this.#counts(member) && !this.has(member, 'member', 'Site.Member.Ended');
    return this.under([site], 'site', 'Site.Member').filter(isInForce);
  }

  /** Whether a purge calls for the fact to be erased. Only a rule in paths erases the post itself. */
  erases(fact, inPaths) {
    const isPurged = (post) =>
      post.type === 'Post' && this.under([post], 'post', 'Post.Purged').some((mark) => this.#counts(mark));
    const line = withAncestors(inPaths ? [fact] : this.linkedPredecessorsOf(fact), this.linkedPredecessorsOf);
    return [...line.values()].some(isPurged);
  }

  #isDeclared({ type }) {
    return this.#hasModel || type.startsWith(USER);
  }

  /** A stored fact with a wrong role admits nobody and purges nothing. */
  #counts(fact) {
    return fact.predecessors !== undefined && (!this.#isDeclared(fact) || rolesFit(fact));
  }
}

/** What one user has come to know, as the replicator goes from state to state. */
export class Knowledge {
  #user;
  #invitations;
  #known = new Set();

  /** `invitations` are the facts with a `guid` that the user has been given, and so can send whole. */
  constructor(user, invitations = []) {
    this.#user = user;
    this.#invitations = invitations;
  }

  /** Notes the keys of facts that are in the user's share, or that the user was the first to send. */
  learn(keys) {
    for (const key of keys) this.#known.add(key);
  }

  /** Why the user may not write the fact; nothing if they may. */
  objectionTo(statement, fact) {
    if (!statement.admits(this.#user, fact)) return 'forbidden';
    if (!statement.hasShape(fact)) return 'misfit';
    const isOpen = (other) => this.#mayBuildOn(statement, other);
    return statement.linkedPredecessorsOf(fact).every(isOpen) ? undefined : 'built on a secret';
  }

  /** Whether the user may have the replicator take `version` for replaced, by pointing to the version `by`. */
  mayClaim(statement, version, by) {
    const knowsBoth = [version, by].every((fact) => this.#mayBuildOn(statement, fact));
    const replacer = { ...by, hash: '', predecessors: { ...by.predecessors, prior: [version] } };
    return knowsBoth && replaces(replacer, version) && statement.admits(this.#user, replacer);
  }

  /** The keys of those among `facts` of which the user must not learn whether they are stored. */
  secretsAmong(statement, facts) {
    const usable = facts.filter((fact) => this.#mayBuildOn(statement, fact));
    const open = [...withAncestors(usable, parentsOf).values()];
    // A version tells the hashes of those just before it.
    const told = new Set([...open, ...open.flatMap(priorsOf)].map(keyOf));
    return new Set(facts.map(keyOf).filter((key) => !told.has(key)));
  }

  #mayBuildOn(statement, fact) {
    if (this.#known.has(keyOf(fact)) || fact.type === USER) return true;
    return this.#invitations.some((other) => isSame(other, fact)) || (fact.fields && !this.objectionTo(statement, fact));
  }
}
