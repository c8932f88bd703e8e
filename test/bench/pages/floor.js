// This one view, written by hand: a log of chunks, an index of successors in memory, cloned templates and a signal for
// each title. It has no query engine, elements, outbox, hashing or tabs.

import { openDB } from 'idb';
import { Signal } from 'signal-polyfill';
import { DOMAIN } from '../../support/blog-workload.js';
import { offer } from './harness.js';

const CHUNK_LENGTH = 5000;
const open = () => openDB('blog', 1, { upgrade: (created) => created.createObjectStore('chunks', { autoIncrement: true }) });

/** By id. A fact is `[type, value, ids of predecessors]`, since each of the blog's has one field. */
const facts = [];
const successors = new Map();
let database, shown;

function index(fact) {
  const id = facts.push(fact) - 1;
  for (const predecessor of fact[2]) successors.get(predecessor)?.push(id) ?? successors.set(predecessor, [id]);
}

const successorsOf = (id, type) => (successors.get(id) ?? []).filter((successor) => facts[successor][0] === type);
const currentTitle = (post) => successorsOf(post, 'Blog.Post.Title').find((title) => !successors.has(title));

function bind(text, signal) {
  const update = () => {
    text.data = signal.get();
    watcher.watch();
  };
  const watcher = new Signal.subtle.Watcher(() => queueMicrotask(update));
  watcher.watch(signal);
  update();
}

offer({
  async ingest(records) {
    const ids = new Map(records.map(({ type, hash }, id) => [hash + type, id]));
    const idsOf = (predecessors) =>
      Object.values(predecessors)
        .flat()
        .map(({ type, hash }) => ids.get(hash + type));
    const { store, done } = (await open()).transaction('chunks', 'readwrite', { durability: 'strict' });
    for (let start = 0; start < records.length; start += CHUNK_LENGTH) {
      const chunk = records.slice(start, start + CHUNK_LENGTH);
      const rows = chunk.map(({ type, fields, predecessors }) => [type, Object.values(fields)[0], idsOf(predecessors)]);
      const bytes = chunk.map(({ hash }) => atob(hash)).join('');
      store.add({ json: JSON.stringify(rows), hashes: new Uint8Array(bytes.length).map((_, at) => bytes.charCodeAt(at)) });
    }
    await done;
  },

  async show(container, { limit }) {
    database = await open();
    for (const { json } of await database.getAll('chunks')) JSON.parse(json).forEach(index);
    const site = facts.findIndex(([type, value]) => type === 'Blog.Site' && value === DOMAIN);
    shown = successorsOf(site, 'Blog.Post')
      .filter((post) => successorsOf(post, 'Blog.Post.Deleted').length === 0)
      .sort((left, right) => (facts[left][1] < facts[right][1] ? 1 : -1))
      .slice(0, limit)
      .map((post) => ({ post, title: new Signal.State(facts[currentTitle(post)][1]) }));
    const template = document.createElement('li');
    template.innerHTML = '<span> </span> <span> </span>';
    const list = document.createElement('ul');
    for (const { post, title } of shown) {
      const item = list.appendChild(template.cloneNode(true));
      bind(item.firstChild.firstChild, title);
      item.lastChild.firstChild.data = facts[post][1];
    }
    container.append(list);
  },

  prepareEdit: (row, value) => () => {
    const { post, title } = shown[row];
    const fact = ['Blog.Post.Title', value, [post, currentTitle(post)]];
    index(fact);
    title.set(value);
    return database.add('chunks', { json: JSON.stringify([fact]), hashes: new Uint8Array(64) });
  },
});
