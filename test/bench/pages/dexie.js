import Dexie, { liveQuery } from 'dexie';
import { html, render } from 'lit';
import { repeat } from 'lit/directives/repeat.js';
import { DOMAIN } from '../../support/blog-workload.js';
import { offer } from './harness.js';

const database = new Dexie('blog');
database
  .version(1)
  .stores({ sites: 'hash, domain', posts: 'hash, [site+createdAt]', titles: 'hash, post', deletions: 'hash, post' });
const TABLES = { 'Blog.Site': 'sites', 'Blog.Post': 'posts', 'Blog.Post.Title': 'titles', 'Blog.Post.Deleted': 'deletions' };
let shown = [];

function join(posts, titles, deletions) {
  const deleted = new Set(deletions.map(({ post }) => post));
  const replaced = new Set(titles.flatMap(({ prior }) => prior));
  const current = new Map(titles.filter(({ hash }) => !replaced.has(hash)).map((title) => [title.post, title]));
  return posts.filter(({ hash }) => !deleted.has(hash)).map((post) => ({ ...post, title: current.get(post.hash) }));
}

/** Reads the tables whole, which is the quickest way to all the rows. */
async function readTables(site, limit) {
  const [posts, titles, deletions] = await Promise.all(['posts', 'titles', 'deletions'].map((name) => database[name].toArray()));
  const rows = join(
    posts.filter((post) => post.site === site),
    titles,
    deletions,
  );
  return rows.sort((left, right) => (left.createdAt < right.createdAt ? 1 : -1)).slice(0, limit);
}

/** Walks an index made for this view, and reads only as many posts as it shows. */
async function readByIndex(site, limit = Infinity) {
  const rows = [];
  for (let before = Dexie.maxKey; rows.length < limit;) {
    const range = database.posts.where('[site+createdAt]').between([site, Dexie.minKey], [site, before]);
    const posts = await range
      .reverse()
      .limit(Math.min(limit * 1.25, 1000) | 0)
      .toArray();
    if (posts.length === 0) break;
    const ofPosts = async (table) =>
      (await Promise.all(posts.map(({ hash }) => table.where('post').equals(hash).toArray()))).flat();
    rows.push(...join(posts, ...(await Promise.all([ofPosts(database.titles), ofPosts(database.deletions)]))));
    before = posts.at(-1).createdAt;
  }
  return rows.slice(0, limit);
}

offer({
  ingest(records) {
    const hashesOf = (held) => (Array.isArray(held) ? held.map(hashesOf) : held.hash);
    const rowOf = ({ hash, fields, predecessors }) => ({
      hash,
      ...fields,
      ...Object.fromEntries(Object.entries(predecessors).map(([role, held]) => [role, hashesOf(held)])),
    });
    const add = ([type, table]) => database[table].bulkPut(records.filter((record) => record.type === type).map(rowOf));
    return database.transaction('rw', Object.values(TABLES), () => Promise.all(Object.entries(TABLES).map(add)));
  },

  show(container, { limit, indexed }) {
    const read = async () => (indexed ? readByIndex : readTables)((await database.sites.get({ domain: DOMAIN })).hash, limit);
    const item = ({ title, createdAt }) => html`<li><span>${title.value}</span> <span>${createdAt}</span></li>`;
    liveQuery(read).subscribe((rows) => render(html`<ul>${repeat((shown = rows), ({ hash }) => hash, item)}</ul>`, container));
  },

  prepareEdit(row, value) {
    const { hash, title } = shown[row];
    return () => database.titles.add({ hash: crypto.randomUUID(), post: hash, value, prior: [title.hash] });
  },
});
