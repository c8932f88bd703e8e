// What the simulated pages show of a site. Each view is written for the product, as a `text` in Jinaga's language or as a
// `path`, and once more by hand, as its `answer` over what a device should see.

import { Binding } from '../../src/engine/binding.ts';
import { toRecord } from '../../src/fact/to-record.ts';
import { compileQuery } from '../../src/specification/path/compile.ts';
import { factScope, PAGE_SCOPE } from '../../src/specification/path/scopes.ts';

import { SITES } from './application.js';

const SITE_SCOPE = factScope(PAGE_SCOPE, 'Site');

const below = (name, type, role, owner, ownerType, conditions = '') =>
  `${name}: ${type} [ ${name}->${role}: ${ownerType} = ${owner} ${conditions} ]`;
const ofSite = (name, type, conditions) => below(name, type, 'site', 's', 'Site', conditions);
const ofPost = (name, type, conditions, post = 'p') => below(name, type, 'post', post, 'Post', conditions);
const isCurrent = (name, type) => `!E { ${below('n', type, 'prior', name, type, `n->post: Post = ${name}->post: Post`)} }`;
const isNotDeleted = (post) =>
  `!E { ${ofPost('d', 'Post.Deleted', `!E { ${below('r', 'Post.Restored', 'deleted', 'd', 'Post.Deleted')} }`, post)} }`;
const NOT_ENDED = `!E { ${below('e', 'Site.Member.Ended', 'member', 'm', 'Site.Member')} }`;
const text = (matches, projection) => `(s: Site) { ${matches} } => ${projection}`;

const posts = (sight, site) => sight.under([site], 'site', 'Post');
const standing = (sight, site) => posts(sight, site).filter((post) => !sight.isDeleted(post));
const titles = (sight, some) => some.flatMap((post) => sight.candidates(post, 'Post.Title'));

/** Ties fall to the lower hash. */
function firstOf(limit, facts, keyOf) {
  const compare = (left, right) => (left < right ? -1 : left > right ? 1 : 0);
  return facts.toSorted((left, right) => compare(keyOf(left), keyOf(right)) || compare(left.hash, right.hash)).slice(0, limit);
}

/** `tests` is the type that a view excludes rows by. It may be denied to a caller whom nothing would tell of that type. */
export const VIEWS = Object.entries({
  posts: {
    text: text(
      ofSite('p', 'Post', isNotDeleted('p')),
      `{ post = #p titles = { ${ofPost('t', 'Post.Title', isCurrent('t', 'Post.Title'))} } => #t }`,
    ),
    tests: 'Post.Deleted',
    answer: (sight, site) => [...standing(sight, site), ...titles(sight, standing(sight, site))],
  },
  published: {
    text: text(ofSite('p', 'Post', `E { ${ofPost('x', 'Post.Published')} }`), '#p'),
    answer: (sight, site) => posts(sight, site).filter((post) => sight.has(post, 'post', 'Post.Published')),
  },
  comments: {
    text: text(`${ofSite('p', 'Post')} ${ofPost('c', 'Comment')}`, '#c'),
    answer: (sight, site) => sight.under(posts(sight, site), 'post', 'Comment'),
  },
  members: {
    text: text(ofSite('m', 'Site.Member', NOT_ENDED), '#m'),
    tests: 'Site.Member.Ended',
    answer: (sight, site) =>
      sight.under([site], 'site', 'Site.Member').filter((member) => !sight.has(member, 'member', 'Site.Member.Ended')),
  },
  versions: {
    text: text(`${ofSite('p', 'Post')} ${ofPost('t', 'Post.Title')}`, '#t'),
    answer: (sight, site) => sight.under(posts(sight, site), 'post', 'Post.Title'),
  },
  places: {
    text: text(ofSite('q', 'Post.Place', isCurrent('q', 'Post.Place')), '#q'),
    answer: (sight, site) => sight.under([site], 'site', 'Post.Place').filter((place) => !sight.isReplaced(place)),
  },
  favourites: {
    text: text(`f: Favourite [ f->post: Post->site: Site = s ${isNotDeleted('f->post: Post')} ]`, '#f'),
    tests: 'Post.Deleted',
    answer: (sight, site) => sight.under(standing(sight, site), 'post', 'Favourite'),
  },
  feedback: { text: text(ofSite('f', 'Feedback'), '#f'), answer: (sight, site) => sight.under([site], 'site', 'Feedback') },
  candidates: {
    path: 'candidates(Post[!.Deleted[!Post.Restored]]/.Title)',
    tests: 'Post.Deleted',
    answer: (sight, site) => titles(sight, standing(sight, site)),
  },
  history: { path: 'history(Post/.Title)', answer: (sight, site) => sight.under(posts(sight, site), 'post', 'Post.Title') },
  'public titles': {
    path: "Post[.Status = 'public']/.Title",
    answer: (sight, site) =>
      posts(sight, site)
        .filter((post) => sight.statusOf(post) === 'public')
        .flatMap((post) => sight.winner(post, 'Post.Title') ?? []),
  },
  'not private': {
    path: "Post[.Status != 'private']",
    tests: 'Post.Status',
    answer: (sight, site) => posts(sight, site).filter((post) => sight.statusOf(post) !== 'private'),
  },
  'winning places': {
    path: 'Post.Place',
    answer: (sight, site) =>
      sight.under([site], 'site', 'Post.Place').filter((place) => sight.winner(place.predecessors.post, 'Post.Place') === place),
  },
  // These are windows. `limit` is small, so that rows often cross its edge, and `number` and the titles often tie.
  'latest posts': {
    path: 'Post[!.Deleted[!Post.Restored]]',
    window: { sort: '-number', limit: 1 },
    tests: 'Post.Deleted',
    answer: (sight, site) => firstOf(1, standing(sight, site), (post) => -post.fields.number),
  },
  'first by title': {
    path: 'Post[.Published]',
    window: { sort: '.Title', limit: 2 },
    answer: (sight, site) =>
      firstOf(
        2,
        posts(sight, site).filter((post) => sight.has(post, 'post', 'Post.Published')),
        (post) => sight.winner(post, 'Post.Title')?.fields.value.replace(/\d+/, (digits) => digits.padStart(9, '0')) ?? '',
      ),
  },
  'most discussed': {
    path: "Post[.Status != 'private']",
    window: { sort: '-count(Comment)', limit: 1 },
    tests: 'Post.Status',
    answer: (sight, site) =>
      firstOf(
        1,
        posts(sight, site).filter((post) => sight.statusOf(post) !== 'private'),
        (post) => -sight.under([post], 'post', 'Comment').length,
      ),
  },
  'found titles': {
    path: 'Post/.Title[value ~ $q]',
    window: { limit: 2, variables: { q: 'retitled' } },
    answer: (sight, site) =>
      firstOf(
        2,
        posts(sight, site)
          .flatMap((post) => sight.winner(post, 'Post.Title') ?? [])
          .filter(({ fields }) => fields.value.includes('retitled')),
        () => 0,
      ),
  },
  'latest feedback': {
    path: 'Feedback',
    window: { sort: '-number', limit: 1 },
    answer: (sight, site) => firstOf(1, sight.under([site], 'site', 'Feedback'), ({ fields }) => -fields.number),
  },
  'number of posts': {
    path: 'count(Post[!.Deleted[!Post.Restored]])',
    window: {},
    tests: 'Post.Deleted',
    answer: (sight, site) => [standing(sight, site).length],
  },
  'sum of comments': {
    path: 'sum(Post/Comment/number)',
    window: {},
    answer: (sight, site) => [
      sight.under(posts(sight, site), 'post', 'Comment').reduce((sum, { fields }) => sum + fields.number, 0),
    ],
  },
  'highest status': {
    path: 'max(Post/.Status/number)',
    window: {},
    answer: (sight, site) => {
      const numbers = posts(sight, site).flatMap((post) => sight.winner(post, 'Post.Status')?.fields.number ?? []);
      return numbers.length > 0 ? [Math.max(...numbers)] : [];
    },
  },
}).map(([name, view]) => ({ name, ...view }));

/** Opens a view as a script does or, for a path, as a tag does in a scope that describes the site. */
export async function observe(client, { text, path, window, keep, site, isLive }) {
  if (window)
    return client[isLive ? 'subscribe' : 'watch'](
      path,
      SITES.find((each) => toRecord(each).hash === site.hash),
      { ...window, keep },
    );
  if (text) return client[isLive ? 'subscribe' : 'watch'](text, client.reference(site.type, site.hash));
  client.device.store.hold([site.type]);
  const bindings = new Binding(SITE_SCOPE.labels[0].name, await client.describe(site), undefined);
  return client.queries.observeValue(compileQuery(path, SITE_SCOPE, client.model, 'facts'), { bindings, live: isLive });
}

export const statusOf = (observer) => observer?.status?.get() ?? { state: observer?.state.get(), error: observer?.error.get() };

/** The same for what a view should show. A window has an order of its own, and may be a number. */
export function expectedOf({ window }, answer) {
  const hashes = answer.map((item) => item.hash ?? String(item));
  return window ? hashes : [...new Set(hashes)].sort();
}

/** The hashes of the facts that a view shows, in order. */
export function shownBy(observer) {
  if (observer.showMore) return observer.results.get().map((item) => (item.type ? toRecord(item).hash : String(item)));
  const rows = observer.results?.get() ?? observer.read()?.facts.map(({ hash }) => hash) ?? [];
  return (JSON.stringify(rows).match(/[\w+/]{86}==/g) ?? []).sort();
}
