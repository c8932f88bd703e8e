import { expect } from '@open-wc/testing';
import { settled } from '../../src/testing/index.ts';
import { author, comment, deleted, inSite, post, texts, title } from '../support/blog.js';
import { pageOf } from '../support/element-pages.js';
import { forSeeds } from '../support/random.js';

const ROW = '<template><li fact-text="[[#]]"></li></template>';
const listOf = (spec, sort, rest) => `<fact-list spec="${spec}" sort="${sort}" ${rest}><ul>${ROW}</ul></fact-list>`;

const VIEWS = [
  ['Blog.Post[!.Deleted]', '-createdAt'],
  ['Blog.Post[!.Deleted]', 'createdAt'],
  ['Blog.Post[.Deleted]', ''],
  ["Blog.Post[.Title ~ 'rare']", '-createdAt'],
  ['Blog.Post[!.Deleted]', 'createdAt, -.Title'],
  ['Blog.Post[!.Deleted]/Blog.Comment', 'text, -createdAt'],
  ['(site: Blog.Site) { c: Blog.Comment [ c->post: Blog.Post->site: Blog.Site = site ] } => c', '-text'],
];

/** Each post has a writer of its own, so that some share a time and tie. */
function randomFacts(random, posts) {
  const fresh = { ...post(random.below(40)), author: { ...author, publicKey: `sample key ${posts.length}` } };
  const old = random.pick([...posts, fresh]);
  posts.push(fresh);
  return [
    title(fresh, random.chance(0.05) ? 'rare' : `Post ${posts.length}`),
    comment(old, random.pick(['a', 'B', 'ä', 'c']), random.below(5)),
    ...(random.chance(0.5) ? [deleted(old)] : []),
  ];
}

describe('a list with a limit', () => {
  for (const [spec, sort] of VIEWS) {
    it(`shows the start of the whole list through any changes: ${spec} by "${sort}"`, () =>
      forSeeds(2, async (random) => {
        const posts = [];
        const some = (count) => Array.from({ length: count }, () => randomFacts(random, posts)).flat();
        const limit = random.between(1, 3);
        const markup = listOf(spec, sort, `id="part" limit="${limit}"`) + listOf(spec, sort, 'id="whole"');
        const { page, client, write, $ } = await pageOf(inSite(markup), some(60));
        const [part, whole] = [$('#part'), $('#whole')];
        const postOf = (item) => item.post ?? item;
        const { store } = client.device;
        // As a refusal or a purge does.
        const erase = (fact) => store.remove([fact.type], () => [store.graph.find({ type: fact.type, hash: client.hash(fact) })]);
        let count = limit;
        const changes = [
          () => write(...some(random.between(1, 4))),
          () => write(...whole.items.slice(0, random.between(1, 8)).map((item) => deleted(postOf(item)))),
          () => whole.items.length > 0 && erase(postOf(random.pick(whole.items.slice(0, 10)))),
          () => {
            if (part.hasMore) count += limit;
            part.showMore();
          },
        ];
        for (let round = 0; round < 20; round++) {
          const all = texts(whole);
          expect([texts(part), part.hasMore]).to.eql([all.slice(0, count), all.length > count]);
          await random.pick(changes)();
          await settled(page);
        }
        page.remove();
      }));
  }

  it('finds its rows behind hundreds that fail its condition, and holds few others', async () => {
    const posts = Array.from({ length: 500 }, (_, number) => post(number));
    const { $, client, write } = await pageOf(inSite(listOf('Blog.Post[!.Deleted]', '-createdAt', 'limit="2"')), posts);
    const shown = () => $('fact-list').items.map(({ createdAt }) => posts.findIndex((each) => each.createdAt === createdAt));
    const observers = [...client.device.activeQueries].flatMap(({ users }) => [...users]);
    const results = observers.map((observer) => observer.read?.()).find((each) => each?.rows);
    expect(shown()).to.eql([499, 498]);
    expect(results.rows.length).to.be.within(3, 10);
    await write(...posts.slice(3).map(deleted));
    expect([shown(), $('fact-list').hasMore]).to.eql([[2, 1], true]);
    await write(deleted(posts[0]));
    expect([shown(), $('fact-list').hasMore]).to.eql([[2, 1], false]);
  });
});
