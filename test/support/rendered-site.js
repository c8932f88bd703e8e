// A small site whose pages the replicator renders, and its author.
import { createClient, parseModel } from '../../src/client/index.ts';
import { folderOf, startReplicator } from './replicator.js';

export const MODEL = `
  Site(name: string)
  Post(site: Site, author: Jinaga.User, kind: string, price: decimal, on: date, link: string?)
  Post.Title(post: Post, value: string, prior: Post.Title[])
  Post.Body(post: Post, value: string, prior: Post.Body[])
  Post.Published(post: Post)
  Post.Deleted(post: Post)
  Comment(post: Post, text: string)
  Note(site: Site, owner: Jinaga.User, text: string)
  Invite(site: Site, id: guid, greeting: string)`;

const POLICY = `
  ${['Site', 'Post', 'Post.Title', 'Post.Body', 'Post.Published', 'Post.Deleted', 'Comment', 'Note', 'Invite']
    .map((type) => `allow ${type} by everyone`)
    .join('\n')}
  share Site/Post[.Published][!.Deleted] { .Title, .Body, Comment } with everyone
  share Post { .Title, .Body } with author
  share Note with owner
  share Invite with anyone knowing id`;

export const pageOf = (body, client = '<fact-client replicator="/jinaga"></fact-client>') => `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><link rel="icon" href="data:,">
<meta http-equiv="Content-Security-Policy" content="default-src 'self'; img-src data:; require-trusted-types-for 'script'">
<script type="module" src="/factline.js"></script></head>
<body>${client}<fact-model src="app.model"></fact-model>${body}</body></html>`;

export const inSite = (body) => `<fact-scope fact="Site[name = 'main']">${body}</fact-scope>`;

/** `options` are those of `startReplicator`. Each call of `post` makes a post of the next day. */
export async function startSite(pages, options = {}) {
  const folder = folderOf({ 'app.model': MODEL, ...pages });
  const access = options.open ? {} : { policy: POLICY, model: MODEL };
  const replicator = await startReplicator({ ...access, static: folder, limits: { renderSeconds: 60 }, ...options });
  const client = createClient({ replicator: replicator.url, model: parseModel(MODEL), storage: 'memory' });
  const { userFact: author } = await client.login();
  const site = { type: 'Site', name: 'main' };
  let day = 10;
  const write = async (...facts) => (await Promise.all([client.facts(facts), client.synced()]))[0];
  return {
    ...replicator,
    folder,
    author,
    site,
    write,
    async post(title, { body, isDraft, comments = [], ...fields } = {}) {
      const post = { type: 'Post', site, author, kind: 'news', price: '1234.5', on: `2026-03-${day++}`, ...fields };
      const version = { type: 'Post.Title', post, value: title, prior: [] };
      await write(
        version,
        ...(body ? [{ type: 'Post.Body', post, value: body, prior: [] }] : []),
        ...(isDraft ? [] : [{ type: 'Post.Published', post }]),
        ...comments.map((text) => ({ type: 'Comment', post, text })),
      );
      return { post, version, query: `?post=${encodeURIComponent(client.hash(post))}` };
    },
    async close() {
      await client.close();
      await replicator.close();
    },
  };
}
