import { createRecord } from '../../src/fact/hash.ts';
import { mapPredecessors, referenceTo } from '../../src/fact/record.ts';
import { parsePolicy } from '../../src/policy/parse.ts';

export const BLOG_MODEL = `Blog.Site(creator: Jinaga.User, domain: string)
Blog.Post(site: Blog.Site, author: Jinaga.User, createdAt: datetime)
Blog.Post.Title(post: Blog.Post, value: string, prior: Blog.Post.Title[])
Blog.Post.Published(post: Blog.Post, title: string)
Blog.Post.Deleted(post: Blog.Post, deletedAt: datetime)
Blog.Post.Deleted.Restored(deleted: Blog.Post.Deleted)
Blog.Post.Purged(post: Blog.Post)
Blog.Comment(post: Blog.Post, author: Jinaga.User, text: string, createdAt: datetime)
`;

export const PATH_RULES = `allow Blog.Site by everyone
allow Blog.Post by site/creator and author
allow Blog.Comment by .[post/.Published]/author | post/author

share Blog.Site/Blog.Post[.Published][!.Deleted[!.Restored]] { .Title, Blog.Comment { author/.Name } } with everyone
share Blog.Post { .Title | .Deleted } with author
purge Blog.Post when .Purged
`;

export const AUTHOR = '(p: Blog.Post) { u: Jinaga.User [ u = p->author: Jinaga.User ] } => u';
export const TITLES = '(p: Blog.Post) { t: Blog.Post.Title [ t->post: Blog.Post = p ] }';
export const JINAGA_RULES = `authorization {
  any Blog.Site
  no Blog.Comment
  ${AUTHOR}
}
distribution {
  share ${TITLES} => { hash =
    #t } with ${AUTHOR}
  share (a: Blog.Post, u: Jinaga.User) { } with (x: Blog.Post, y: Jinaga.User) { } => y
}
purge { (p: Blog.Post) { x: Blog.Post.Purged [ x->post: Blog.Post = p ] } }
`;

export function blogPolicy(text) {
  return parsePolicy([
    { name: 'blog.model', text: BLOG_MODEL },
    { name: 'blog.policy', text },
  ]);
}

export const fact = (type, predecessors, fields = {}) => createRecord(type, fields, mapPredecessors(predecessors, referenceTo));

/** Ann's site, predecessors first: a live post with Bob's comment, a deleted post, a draft, and a deleted draft. */
export function blogOf(ann, bob) {
  const site = fact('Blog.Site', { creator: ann }, { domain: 'example.com' });
  const [live, gone, draft, scrapped] = [1, 2, 3, 4].map((day) =>
    fact('Blog.Post', { site, author: ann }, { createdAt: `2026-01-0${day}T00:00:00.000Z` }),
  );
  const title = (post, value) => fact('Blog.Post.Title', { post, prior: [] }, { value });
  const published = (post) => fact('Blog.Post.Published', { post }, { title: 'Sample' });
  const deleted = (post) => fact('Blog.Post.Deleted', { post }, { deletedAt: '2026-02-01T00:00:00.000Z' });
  return {
    ann,
    bob,
    bobName: fact('Jinaga.User.Name', { user: bob, prior: [] }, { value: 'Bob' }),
    site,
    live,
    liveTitle: title(live, 'Live'),
    livePublished: published(live),
    comment: fact('Blog.Comment', { post: live, author: bob }, { text: 'Sample', createdAt: '2026-03-01T00:00:00.000Z' }),
    gone,
    goneTitle: title(gone, 'Gone'),
    gonePublished: published(gone),
    goneDeleted: deleted(gone),
    draft,
    draftTitle: title(draft, 'Draft'),
    scrapped,
    scrappedDeleted: deleted(scrapped),
  };
}

export const blog = blogOf(...['ann', 'bob'].map((publicKey) => fact('Jinaga.User', {}, { publicKey })));
