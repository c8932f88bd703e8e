// Compiled, never run: each line states a type that the builders must infer, or a mistake that they must refuse.
import { reference } from '../../src/fact/reference.ts';
import { createModel } from '../../src/model/model.ts';
import { factType, optional, type FactOf } from '../../src/model/typed.ts';
import { User, UserName } from '../../src/model/user.ts';
import type { BuiltSpecification } from '../../src/specification/to-specification.ts';
import {
  collection,
  field,
  hash,
  itself,
  property,
  specificationFor,
  type Steps,
} from '../../src/specification/builder/index.ts';

type Same<A, B> = 0 extends 1 & A ? false : [A, B] extends [B, A] ? true : false;
declare function rowOf<Givens extends unknown[], Row>(specification: BuiltSpecification<Givens, Row>): Row;
declare function givensOf<Givens extends unknown[], Row>(specification: BuiltSpecification<Givens, Row>): Givens;
declare function typeOf<Actual>(value: Actual): { is<Expected>(verdict: Same<Actual, Expected>): void };

const Site = factType('Blog.Site', { domain: 'string(1..)' });
const Tag = factType('Blog.Tag', { name: 'string' });
const Post = factType('Blog.Post', {
  site: Site,
  author: User,
  createdAt: 'datetime',
  stars: 'int(0..5)?',
  tags: [Tag],
  editor: optional(User),
});
const Title = factType('Blog.Post.Title', { post: Post, value: 'string', prior: 'Blog.Post.Title[]' });
const Deleted = factType('Blog.Post.Deleted', { post: Post });
createModel(Site, [Tag, Post], Title, 'Other(flag: bool)');

const site = Site({ domain: 'a.test' });
const post = Post({ site, author: new User('key'), createdAt: new Date() });
const title = Title({ post: reference('Blog.Post', ''), value: 'One' });
typeOf(post.type).is<'Blog.Post'>(true);
typeOf(post.createdAt).is<string>(true);
typeOf(post.stars).is<number | undefined>(true);
typeOf(post.editor).is<User | undefined>(true);
typeOf(post.tags[0].name).is<string>(true);
typeOf(title.prior[0].prior[0].post.site.domain).is<string>(true);
// @ts-expect-error a member is missing
Site({});
// @ts-expect-error a field has the wrong type
Site({ domain: 1 });
// @ts-expect-error a predecessor has the wrong type
Title({ post: site, value: '' });

const live = (from: Steps<FactOf<typeof Site>>) => from.successors(Post).notExists((each) => each.successors(Deleted));
const postView = specificationFor(Post, {
  id: hash(),
  createdAt: field('createdAt'),
  stars: field((each) => each.stars),
  title: property((each) => each.successors(Title), 'Untitled'),
  domain: property((each) => each.predecessor('site'), 'domain', null),
  tags: collection((each) => each.predecessor('tags'), field('name')),
});
interface PostRow {
  id: string;
  createdAt: string;
  stars: number | undefined;
  title: string | undefined;
  domain: string | null | undefined;
  tags: string[];
}
typeOf(rowOf(postView)).is<PostRow>(true);
typeOf(givensOf(postView)).is<[FactOf<typeof Post>]>(true);
typeOf(rowOf(specificationFor(Site, { posts: collection(live, postView) }))).is<{ posts: PostRow[] }>(true);
typeOf(rowOf(specificationFor(Site, (given) => live(given).select(postView)))).is<PostRow>(true);
typeOf(rowOf(specificationFor(Site, live)).site.domain).is<string>(true);

const byAuthor = specificationFor([Site, User], (given, user) =>
  live(given)
    .join('author', user)
    .select({ post: itself(), at: field('createdAt') }),
);
typeOf(givensOf(byAuthor)).is<[FactOf<typeof Site>, User]>(true);
typeOf(rowOf(byAuthor).at).is<string>(true);
typeOf(rowOf(byAuthor).post.author.publicKey).is<string>(true);

class Tweet {
  static Type = 'Feed.Tweet';
  constructor(
    public sender: User,
    public body: string,
    public sentAt: Date,
  ) {}
}
class Reply {
  static Type = 'Feed.Reply';
  constructor(
    public tweet: Tweet,
    public text: string,
  ) {}
}
const tweetView = specificationFor(Tweet, {
  body: field((tweet) => tweet.body),
  sentAt: field('sentAt'),
  sender: property(
    (tweet) => tweet.predecessor('sender', User).successors(UserName, 'user'),
    (name) => name.value,
    '?',
  ),
  first: property((tweet) => tweet.successors(Reply, (reply) => reply.tweet), { text: field('text') }, undefined),
  replies: collection((tweet) => tweet.successors(Reply, 'tweet'), { text: field('text') }),
  texts: collection((tweet) => tweet.successors(Reply, 'tweet').select(field('text'))),
});
typeOf(rowOf(tweetView)).is<{
  body: string;
  sentAt: string;
  sender: string | undefined;
  first: { text: string } | undefined;
  replies: { text: string }[];
  texts: string[];
}>(true);

// @ts-expect-error there is no such field
specificationFor(Tweet, { body: field('text') });
// @ts-expect-error a predecessor is not a field
specificationFor(Tweet, { sender: field('sender') });
// @ts-expect-error the role holds another type
specificationFor(User, (user) => user.successors(Reply, 'tweet'));
// @ts-expect-error a field is not a role
specificationFor(Tweet, (tweet) => tweet.predecessor('body'));
// @ts-expect-error the composed specification is for another type
specificationFor(Site, { posts: collection(live, tweetView) });

const Expense = factType('Expense', { on: 'date', amount: 'decimal(0..)' });
typeOf(Expense({ on: '2026-03-05', amount: 12.5 }).amount).is<string>(true);
// @ts-expect-error a Date is a moment, which falls on different days in different zones
Expense({ on: new Date(), amount: '1' });
