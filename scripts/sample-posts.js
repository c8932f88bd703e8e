import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { filesUnder, root } from './project.js';

// No device has a key of this spelling, so nobody can write in the sample's name.
const author = { type: 'Jinaga.User', publicKey: 'sample' };
const directory = { type: 'Blog.Directory', name: 'main' };
const site = { type: 'Blog.Site', directory, creator: author, id: '00000000-0000-0000-0000-000000000000' };

/** A file holds a heading, a summary and the body, with blank lines between them. */
function snapshotOf(file, index) {
  const [heading, summary, ...blocks] = readFileSync(join(root, file), 'utf8')
    .trim()
    .split(/\r?\n\r?\n/);
  const [title, body] = [heading.replace(/^# /, ''), blocks.join('\n\n')];
  // With fixed times, every start makes the same facts, and they are stored once.
  const publishedAt = new Date(Date.UTC(2026, 0, 20 - index, 12));
  const post = { type: 'Blog.Post', site, author, createdAt: publishedAt };
  return { type: 'Blog.Post.Published', post, title, summary, body, publishedAt, prior: [] };
}

/** The blog's sample content, as text for `factline import`. Takes `createClient` from the build or from the source. */
export async function samplePosts(createClient) {
  const client = createClient({ storage: 'memory' });
  await client.facts([
    { type: 'Jinaga.User.Name', user: author, value: 'Sample content', prior: [] },
    { type: 'Blog.Site.Name', site, value: 'Sample site', prior: [] },
    ...filesUnder('demo/blog/sample').map(snapshotOf),
  ]);
  const records = await client.export();
  await client.close();
  return JSON.stringify(records);
}
