import { createIndexedDbPersister } from 'tinybase/persisters/persister-indexed-db';
import { createQueries } from 'tinybase/queries';
import { createStore } from 'tinybase/store';
import { DOMAIN } from '../../support/blog-workload.js';
import { offer } from './harness.js';
import { postList, postsOf } from './plain-rows.js';

const store = createStore();
const persister = createIndexedDbPersister(store, 'blog');
let list;

offer({
  ingest(records) {
    store.setTable('posts', Object.fromEntries(postsOf(records).map(({ id, ...post }) => [id, post])));
    return persister.save();
  },

  /** It saves each change, but does not poll for those of other tabs, which would read the whole store every second. */
  async show(container, { limit, unsaved }) {
    await persister.load();
    const queries = createQueries(store).setQueryDefinition('standing', 'posts', ({ select, where }) => {
      select('title');
      select('createdAt');
      where('site', DOMAIN);
      where('deleted', false);
    });
    const order = ['standing', 'createdAt', true, 0, limit];
    const arrange = () =>
      list.show(queries.getResultSortedRowIds(...order).map((id) => ({ id, ...queries.getResultRow('standing', id) })));
    list = postList(container);
    arrange();
    // Saving starts with a copy of the whole store, which the first rows need not wait for.
    await new Promise((resolve) => setTimeout(resolve));
    queries.addResultSortedRowIdsListener(...order, arrange);
    queries.addResultCellListener('standing', null, 'title', (_queries, _query, id, _cell, title) => list.retitle(id, title));
    if (!unsaved) await persister.startAutoSave();
  },

  prepareEdit(row, title) {
    const id = list.idAt(row);
    return async () => {
      store.setCell('posts', id, 'title', title);
      await persister.schedule(async () => {});
    };
  },
});
