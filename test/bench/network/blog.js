// The benchmark's blog as a server sees it: in Jinaga's language, and through Jinaga's routes, which both servers have.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { expectedRows } from '../../support/blog-workload.js';
import { caller } from '../../support/replicator-calls.js';
import { inBatches } from './socket.js';

export const TITLES = `(site: Blog.Site) {
  post: Blog.Post [ post->site: Blog.Site = site !E { deleted: Blog.Post.Deleted [ deleted->post: Blog.Post = post ] } ]
  title: Blog.Post.Title [ title->post: Blog.Post = post !E { next: Blog.Post.Title [ next->prior: Blog.Post.Title = title ] } ]
} => {
  createdAt = post.createdAt
  title = title.value
}`;

const byAuthorOfPost = (type) =>
  `(fact: ${type}) { user: Jinaga.User [ user = fact->post: Blog.Post->author: Jinaga.User ] } => user`;

export const POLICY = `authorization {
  any Jinaga.User
  any Blog.Site
  (post: Blog.Post) { user: Jinaga.User [ user = post->author: Jinaga.User ] } => user
  ${byAuthorOfPost('Blog.Post.Title')}
  ${byAuthorOfPost('Blog.Post.Deleted')}
}
distribution {
  share ${TITLES} with everyone
}
`;

/** Bodies for `POST /save`, each with `size` new facts and, as Jinaga's client sends them, all their ancestors. */
export function saveBodies(records, size) {
  const byHash = new Map(records.map((record) => [record.hash, record]));
  const positions = new Map(records.map((record, position) => [record, position]));
  return inBatches(records, size).map((batch) => {
    const facts = new Set(batch);
    for (const { predecessors } of facts) for (const { hash } of Object.values(predecessors).flat()) facts.add(byHash.get(hash));
    const ordered = [...facts].sort((left, right) => positions.get(left) - positions.get(right));
    return Buffer.from(JSON.stringify({ facts: ordered }));
  });
}

/** Node's `fetch` would add a cost of its own to each request, which is no server's. */
export async function postAll({ url }, bodies, token) {
  const headers = { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }) };
  for (const body of bodies) {
    const [response] = await once(request(`${url}/save`, { method: 'POST', headers }).end(body), 'response');
    const answer = await text(response);
    assert.equal(response.statusCode, 201, answer);
  }
}

export async function checkRows(server, site, posts, token) {
  const rows = await caller(server, token, { 'content-type': 'text/plain' }).read(TITLES, site);
  assert.deepEqual(
    rows
      .map(({ title, createdAt }) => `${title} ${createdAt}`)
      .sort()
      .reverse(),
    expectedRows(posts),
  );
}
