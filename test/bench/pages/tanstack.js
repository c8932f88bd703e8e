import {
  and,
  BTreeIndex,
  createCollection,
  createIndexedDB,
  createLiveQueryCollection,
  eq,
  indexedDBCollectionOptions,
} from '@tanstack/db';
import { DOMAIN } from '../../support/blog-workload.js';
import { offer } from './harness.js';
import { postList, postsOf } from './plain-rows.js';

let posts, list;

async function open() {
  const db = await createIndexedDB({ name: 'blog', version: 1, stores: ['posts'] });
  // Times sort as plain text, which is quicker than its default of the locale's order.
  const defaultStringCollation = { stringSort: 'lexical' };
  return createCollection({
    ...indexedDBCollectionOptions({ db, name: 'posts', getKey: ({ id }) => id }),
    defaultStringCollation,
  });
}

offer({
  ingest: async (records) => (await open()).utils.importData(postsOf(records)),

  async show(container, { limit }) {
    posts = await open();
    // With an index on its order, a query with a limit reads only the rows that it needs.
    if (limit) posts.createIndex((post) => post.createdAt, { indexType: BTreeIndex });
    const view = createLiveQueryCollection((query) => {
      const sorted = query
        .from({ post: posts })
        .where(({ post }) => and(eq(post.site, DOMAIN), eq(post.deleted, false)))
        .orderBy(({ post }) => post.createdAt, 'desc');
      return limit ? sorted.limit(limit) : sorted;
    });
    list = postList(container);
    list.show(await view.toArrayWhenReady());
    const keepsPlace = ({ type, value, previousValue }) => type === 'update' && value.createdAt === previousValue.createdAt;
    view.subscribeChanges(
      (changes) => {
        if (changes.every(keepsPlace)) for (const { value } of changes) list.retitle(value.id, value.title);
        else list.show(view.toArray);
      },
      { includeInitialState: false },
    );
  },

  prepareEdit(row, title) {
    const id = list.idAt(row);
    return () => posts.update(id, (post) => void (post.title = title)).isPersisted.promise;
  },
});
