import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import typescript from 'typescript';
import { evaluate } from '../../src/engine/evaluate.ts';
import { Graph } from '../../src/engine/graph.ts';
import { predecessorsFirst } from '../../src/fact/ancestry.ts';
import { predecessorsOf } from '../../src/fact/record.ts';
import { toObject } from '../../src/fact/to-object.ts';
import { toRecord } from '../../src/fact/to-record.ts';
import { factType } from '../../src/model/typed.ts';
import { User, UserName } from '../../src/model/user.ts';
import { toSpecification } from '../../src/specification/to-specification.ts';
import { collection, field, hash, itself, property, specificationFor } from '../../src/specification/builder/index.ts';
import { parseSpecification } from '../../src/specification/parse.ts';
import { printSpecification } from '../../src/specification/print.ts';
import { comparable } from '../support/comparable.js';
import { requestsOf } from '../support/stock-requests.js';

const Site = factType('Site', { owner: User });
const Post = factType('Post', { site: Site, author: User, slug: 'string' });
const Title = factType('Title', { post: Post, value: 'string', prior: 'Title[]' });
const Deleted = factType('Deleted', { post: Post });
const Restored = factType('Restored', { deleted: Deleted });
const [PostClass, TitleClass] = ['Post', 'Title'].map(
  (Type) =>
    class {
      static Type = Type;
    },
);

const [owner, guest] = [new User('owner'), new User('guest')];
const site = Site({ owner });
const [kept, deleted, restored] = [
  ['kept', owner],
  ['deleted', owner],
  ['restored', guest],
].map(([slug, author]) => Post({ site, author, slug }));
const draft = Title({ post: kept, value: 'Draft' });
const rivals = ['Left', 'Right'].map((value) => Title({ post: kept, value, prior: [draft] }));
const winner = rivals.reduce((left, right) => (toRecord(left).hash < toRecord(right).hash ? left : right));
const facts = [
  ...rivals,
  Deleted({ post: deleted }),
  Restored({ deleted: Deleted({ post: restored }) }),
  new UserName(owner, 'New', [new UserName(owner, 'Old')]),
];
const graph = new Graph();
graph.add(predecessorsFirst(facts.map(toRecord), predecessorsOf));

/** Also holds the tree to the rules of the parser, in the form in which it goes to a replicator. */
function assertRows(built, givens, expected) {
  const tree = toSpecification(built);
  for (const portable of requestsOf(tree)) parseSpecification(printSpecification(portable));
  const rows = evaluate(
    graph,
    tree,
    givens.map((given) => graph.find(toRecord(given))),
    toObject,
  );
  assert.deepEqual(comparable(rows), comparable(expected));
}

const livePosts = (from) =>
  from.successors(Post).notExists((post) => post.successors(Deleted).notExists((each) => each.successors(Restored)));
const postView = specificationFor(Post, {
  slug: field((post) => post.slug),
  title: property((post) => post.successors(Title), 'Untitled'),
  author: property(
    (post) => post.predecessor('author').successors(UserName),
    (name) => name.value,
    'Anonymous',
  ),
});
const views = [
  { slug: 'kept', title: winner.value, author: 'New' },
  { slug: 'restored', title: 'Untitled', author: 'Anonymous' },
];

test('a property is the winner, or its default', () => assertRows(postView, [kept], [views[0]]));

test('specifications compose, as a collection or as rows', () => {
  assertRows(specificationFor(Site, { posts: collection(livePosts, postView) }), [site], [{ posts: views }]);
  assertRows(
    specificationFor(Site, (given) => livePosts(given).select(postView)),
    [site],
    views,
  );
  const list = specificationFor(Site, (given) => livePosts(given).select(field('slug')));
  assertRows(
    specificationFor(User, (user) => user.successors(Site).select(list)),
    [owner],
    ['kept', 'restored'],
  );
});

test('parts give facts, hashes, versions and shapes', () => {
  const built = specificationFor(Post, {
    id: hash(),
    post: itself(),
    owner: property(
      (post) => post.predecessor('site').predecessor('owner'),
      (user) => user,
      null,
    ),
    title: property((post) => post.successors(Title), { text: field('value') }, null),
    slug: property((post) => post, field('slug'), ''),
    candidates: collection((post) => post.successors(Title).candidates(), field('value')),
    history: collection((post) => post.successors(Title).select(field('value'))),
  });
  assertRows(
    built,
    [kept],
    [
      {
        id: toRecord(kept).hash,
        post: kept,
        owner,
        title: { text: winner.value },
        slug: 'kept',
        candidates: ['Left', 'Right'],
        history: ['Draft', 'Left', 'Right'],
      },
    ],
  );
});

test('classes need no declaration when the steps name their roles', () => {
  const built = specificationFor(PostClass, {
    title: property((post) => post.successors(TitleClass, (title) => title.post), ''),
    key: property((post) => post.predecessor('author', User), 'publicKey', ''),
  });
  assertRows(built, [kept], [{ title: winner.value, key: 'owner' }]);
});

test('joins take another given, or other steps', () => {
  const by = specificationFor([Site, User], (given, user) => given.successors(Post).join('author', user));
  assertRows(by, [site, guest], [restored]);
  const own = specificationFor(Site, (given) => given.successors(Post).join('author', given.predecessor('owner')));
  assertRows(own, [site], [kept, deleted]);
  const throughPost = specificationFor(Site, (given) => {
    const posts = given.successors(Post);
    return posts.join('author', posts.predecessor('site').predecessor('owner'));
  });
  assertRows(throughPost, [site], [kept, deleted]);
});

test('a given takes conditions, and flatMap keeps a fact at hand', () => {
  const ifTitled = specificationFor(Post, (post) => post.exists((each) => each.successors(Title)));
  assertRows(ifTitled, [kept], [kept]);
  assertRows(ifTitled, [deleted], []);
  const titles = specificationFor(Site, (given) =>
    given.successors(Post).flatMap((post) =>
      post
        .successors(Title)
        .current()
        .select({ slug: () => post.select(field('slug')), title: field('value') }),
    ),
  );
  assertRows(titles, [site], [{ slug: 'kept', title: winner.value }]);
});

for (const [name, build, message] of [
  ['a misspelled field', () => specificationFor(Post, { a: field('slgu') }), /no field "slgu". Did you mean "slug"/],
  ['a computed field', () => specificationFor(Post, { a: field((post) => `${post.slug}!`) }), /return one member/],
  ['a role of another type', () => specificationFor(User, (user) => user.successors(Post, 'site')), /is a Site, not/],
  ['a role that nothing tells', () => specificationFor(Site, (given) => given.successors(PostClass)), /Name the role/],
  ['a type that nothing tells', () => specificationFor(PostClass, (post) => post.predecessor('site')), /Give the type/],
  ['a class without a Type', () => specificationFor(class {}, {}), /static Type/],
  ['a bare value in a shape', () => specificationFor(Post, { slug: 'slug' }), /"slug" must be made by/],
  ['a function that returns nothing', () => specificationFor(Post, () => {}), /must return steps/],
  ['a condition with no step', () => specificationFor(Post, (post) => post.exists((each) => each)), /take a step/],
  ['versions of an ordinary type', () => specificationFor(Post, (post) => post.current()), /not a mutable property/],
  ['a view of another type', () => specificationFor(Site, postView), /is for Post, but the steps end at Site/],
  ['a collection with no name', () => specificationFor(Site, collection(livePosts)), /needs a name/],
]) {
  test(`refuses ${name}`, () => assert.throws(build, { code: 'invalid-specification', message }));
}

test('infers the types of facts and rows, and refuses wrong names at compile time', () => {
  const path = fileURLToPath(new URL('builder.types.ts', import.meta.url));
  const program = typescript.createProgram([path], {
    strict: true,
    noEmit: true,
    allowImportingTsExtensions: true,
    skipLibCheck: true,
    types: [],
    module: typescript.ModuleKind.NodeNext,
    target: typescript.ScriptTarget.ES2023,
  });
  // The lint checks the source that it imports.
  const problems = typescript.getPreEmitDiagnostics(program, program.getSourceFile(path)).map(({ file, start, messageText }) => {
    const line = file?.getLineAndCharacterOfPosition(start).line + 1;
    return `${file?.fileName}:${line} ${typescript.flattenDiagnosticMessageText(messageText, '\n')}`;
  });
  assert.deepEqual(problems, []);
});
