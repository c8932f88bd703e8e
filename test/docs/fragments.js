// Runs a script that leans on things that it does not show, by handing it those.

import assert from 'node:assert/strict';
import { symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { root } from '../../scripts/project.js';
import { createClient } from '../../src/client/index.ts';
import { scratchFolder } from '../support/scratch.js';
import { connect, jwtFor, providerFolder, serve } from '../support/sync.js';
import { factsBy, MODEL } from './sample.js';

const POSTS_WITH_TITLES = `(site: Blog.Site) { post: Blog.Post [ post->site: Blog.Site = site ] } => {
  titles = { title: Blog.Post.Title [ title->post: Blog.Post = post ] } => title.value
}`;

/** Whatever address the script names, its clients reach the test's own replicator, and each must get an answer. */
export async function runFragment({ code }, test) {
  const policy = `${['Site', 'Post', 'Post.Title'].map((name) => `allow Blog.${name} by everyone`).join('\n')}
    share Blog.Site/Blog.Post { .Title } with everyone`;
  const replicator = await serve(test, { model: MODEL, policy, authentication: providerFolder(), deviceKeys: true });
  const [client, other] = [connect(test, replicator, { model: MODEL }), connect(test, replicator)];
  const { userFact: me } = await client.login();
  const made = [];
  const rows = [];
  await client.fact(factsBy(me)[0]);
  await client.synced();
  const given = {
    client,
    other,
    me,
    model: MODEL,
    replicator: replicator.url,
    site: { type: 'Blog.Site', domain: 'example.com' },
    postsWithTitles: POSTS_WITH_TITLES,
    auth: { getAccessToken: () => jwtFor('sample') },
    list: { appendChild: (row) => rows[rows.push(row) - 1] },
    document: { createElement: () => ({ remove() {} }) },
    createClient: (options) =>
      made[made.push(createClient({ ...options, replicator: options.replicator && replicator.url })) - 1],
  };
  test.after(() => Promise.all(made.map((each) => each.close())));

  const folder = scratchFolder('fragment');
  symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'), 'junction');
  const imports = code.match(/^import .*$/gm) ?? [];
  const body = code.replace(/^import .*$/gm, '');
  const file = join(folder, 'example.mjs');
  writeFileSync(file, `${imports.join('\n')}\nexport default async ({ ${Object.keys(given)} }) => {{\n${body}\n}};`);
  await (await import(pathToFileURL(file))).default(given);
  await Promise.all(made.map((each) => each.login()));
  await client.query(POSTS_WITH_TITLES, given.site);
  for (const row of rows) assert.equal(row.textContent, 'Sample');
}
