// What the simulated users run: sites with members, whose posts are private until they are published.
// statement.js and share.js say the same by hand, and must change with it.

import { parsePolicy } from '../../src/policy/parse.ts';
import { printPolicy } from '../../src/policy/print.ts';

export const MODEL = `
  Site(owner: Jinaga.User)
  Site.Member(site: Site, user: Jinaga.User, number: int)
  Site.Member.Ended(member: Site.Member)
  Post(site: Site, author: Jinaga.User, number: int)
  Post.Title(post: Post, value: string(1..20), prior: Post.Title[])
  Post.Status(post: Post, value: string(1..20), number: int, prior: Post.Status[])
  Post.Place(post: Post, site: Site, number: int, prior: Post.Place[])
  Post.Published(post: Post)
  Post.Deleted(post: Post, number: int)
  Post.Restored(deleted: Post.Deleted)
  Post.Purged(post: Post)
  Comment(post: Post, author: Jinaga.User, number: int)
  Comment.Pinned(comment: Comment)
  Favourite(user: Jinaga.User, post: Post)
  Feedback(site: Site, author: Jinaga.User, number: int)
  Digest(posts: Post[], editors: Jinaga.User[], number: int)
  Digest.Sent(digest: Digest)
  Vote(voter: Jinaga.User, choice: int(1..3))
  Vote.Remark(vote: Vote, author: Jinaga.User, number: int)
  Invite(site: Site, id: guid)
  Invite.Accepted(invite: Invite, user: Jinaga.User)`;

const WRITING = `
  allow Site by owner
  allow Site.Member by site/owner
  allow Site.Member.Ended by member/site/owner
  allow Post by author and site/owner
  allow Post by author and site/Site.Member[!.Ended]/user
  allow Post.Title by post/author or post/site/owner or post/site/Site.Member[!.Ended]/user
  allow Post.Status by post/author or post/site/owner
  allow Post.Place by post/author or post/site/owner
  allow Post.Published by post/author or post/site/owner
  allow Post.Deleted by post/author or post/site/owner
  allow Post.Restored by deleted/post/site/owner
  allow Post.Purged by post/site/owner
  allow Comment by author
  allow Comment.Pinned by comment/post/site/owner
  allow Favourite by user
  allow Feedback by author
  allow Digest by posts/author
  allow Digest.Sent by digest/editors or digest/posts/site/owner
  allow Vote by voter
  allow Vote.Remark by author
  allow Invite by site/owner
  allow Invite.Accepted by user`;

const STANDING = '[!.Deleted[!Post.Restored]]';

const forInsiders = (titles) => `
  share Site {
    Site.Member { .Ended },
    Post { ${titles}, .Status, .Published, .Deleted { Post.Restored }, .Purged, Comment },
    Post.Place
  } with owner or Site.Member[!.Ended]/user`;

const ALWAYS = `
  share Site.Member { .Ended } with user
  share Site/Feedback with owner
  share Favourite with user
  share Vote with voter
  share Vote.Remark with author
  share Invite.Accepted with user
  purge Post when .Purged`;

/** The operator goes back and forth between two editions of the policy. Only paths can test a value. */
const EDITIONS = {
  generous: (inPaths) => `${forInsiders('history(.Title)')}
    share Site/Post[.Published]${STANDING} { .Title, Comment } with everyone
    ${inPaths ? `share Site/Post[.Status = 'public']${STANDING} { history(.Title) } with everyone` : ''}`,
  strict: (inPaths) => `${forInsiders('.Title')}
    share Site/Post[.Published]${STANDING}${inPaths ? "[.Status != 'private']" : ''} { .Title } with everyone`,
};

function application(form, { inPaths = false, hasModel = false }) {
  const model = { name: 'site.model', text: MODEL };
  const editions = Object.entries(EDITIONS).map(([name, sharing]) => {
    const written = parsePolicy([model, { name: 'site.policy', text: [WRITING, sharing(inPaths), ALWAYS].join('\n') }]);
    const printed = () => parsePolicy([...(hasModel ? [model] : []), { name: 'site.policy', text: printPolicy(written) }]);
    return { name, inPaths, hasModel, isStrict: name === 'strict', policy: inPaths ? written : printed() };
  });
  return { form, inPaths, hasModel, editions };
}

const IN_PATHS = application('paths', { inPaths: true, hasModel: true });

/** The policy in each form that it can take. Paths have the most to go wrong, so half of the seeds use them. */
export const APPLICATIONS = [
  IN_PATHS,
  IN_PATHS,
  application("Jinaga's language and a model", { hasModel: true }),
  application('no model', {}),
];

export const HOSTILE = 'mallory';

export const USERS = Object.fromEntries(
  ['alice', 'bob', 'carol', HOSTILE].map((name) => [name, { type: 'Jinaga.User', publicKey: name }]),
);

export const SITES = [USERS.alice, USERS.bob].map((owner) => ({ type: 'Site', owner }));

/** What the replicator holds at the start, predecessors first. Seeds differ in how much of it the hostile user may read. */
export function firstFacts(random) {
  const { alice, bob, carol, [HOSTILE]: hostile } = USERS;
  const [site] = SITES;
  const post = { type: 'Post', site, author: random.pick([alice, bob, carol]), number: 0 };
  const title = { type: 'Post.Title', post, value: 'draft', prior: [] };
  const status = { type: 'Post.Status', post, value: 'public', number: 0, prior: [] };
  const opening = random.chance(0.7) ? { type: 'Post.Published', post } : status;
  const favourites = [bob, carol].filter(() => random.chance(0.6)).map((user) => ({ type: 'Favourite', user, post }));
  const lair = { type: 'Site', owner: hostile };
  const sometimes = (likelihood, ...facts) => (random.chance(likelihood) ? facts : []);
  return [
    ...Object.values(USERS),
    ...SITES,
    lair,
    { type: 'Post', site: lair, author: hostile, number: 0 },
    { type: 'Vote', voter: bob, choice: random.between(1, 3) },
    ...sometimes(0.5, { type: 'Invite', site, id: '5f0c1d9e-7b3a-4c62-9e41-d2a8b6f07c35' }),
    ...sometimes(0.3, { type: 'Site.Member', site, user: hostile, number: 0 }),
    ...sometimes(0.5, { type: 'Site.Member', site, user: bob, number: 0 }),
    ...sometimes(0.85, post, title, { type: 'Post.Title', post, value: 'title 0', prior: [title] }, opening, ...favourites),
  ];
}
