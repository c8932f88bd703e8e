// A site in the demo blog's own model, and what its author and its readers ask for.

import { recordsOf } from '../records.js';

const FACTS_PER_POST = 5;
const START = Date.UTC(2026, 0, 1);

const LIVE = `post->site: Blog.Site = site
  !E { deleted: Blog.Post.Deleted [ deleted->post: Blog.Post = post
    !E { restored: Blog.Post.Deleted.Restored [ restored->deleted: Blog.Post.Deleted = deleted ] } ] }`;

const current = (name, type) =>
  `${name}: ${type} [ ${name}->post: Blog.Post = post !E { next: ${type} [ next->prior: ${type} = ${name} next->post: Blog.Post = post ] } ]`;

const DRAFTS = `(site: Blog.Site) { post: Blog.Post [ ${LIVE} ] } => {
  titles = { ${current('title', 'Blog.Post.Title')} } => title
  bodies = { ${current('body', 'Blog.Post.Body')} } => body
  versions = { ${current('version', 'Blog.Post.Published')} } => version
}`;

const PUBLISHED = `(site: Blog.Site) {
  post: Blog.Post [ ${LIVE} ]
  version: Blog.Post.Published [ version->post: Blog.Post = post
    !E { next: Blog.Post.Published [ next->prior: Blog.Post.Published = version next->post: Blog.Post = post ] }
    !E { withdrawn: Blog.Post.Published.Withdrawn [ withdrawn->published: Blog.Post.Published = version ] } ]
} => version`;

/** A post has two titles and a body. Every tenth is then deleted, and the others are published. */
function postFacts(site, number) {
  const time = new Date(START + number * 60_000).toISOString();
  const post = { type: 'Blog.Post', site, author: site.creator, createdAt: time };
  const draft = { type: 'Blog.Post.Title', post, value: `Draft ${number}`, prior: [] };
  const title = { type: 'Blog.Post.Title', post, value: `Post ${number}`, prior: [draft] };
  const body = { type: 'Blog.Post.Body', post, value: `The sample text of post ${number}.`, prior: [] };
  const last =
    number % 10 === 0
      ? { type: 'Blog.Post.Deleted', post, deletedAt: time }
      : { type: 'Blog.Post.Published', post, title: title.value, body: body.value, publishedAt: time, prior: [] };
  return [post, draft, title, body, last];
}

/** About `size` records, and for each view its request with the hashes that must arrive and those that must not. */
export function demoSite(size, publicKey, number) {
  const creator = { type: 'Jinaga.User', publicKey };
  const directory = { type: 'Blog.Directory', name: 'Sample directory' };
  const site = { type: 'Blog.Site', directory, creator, id: `00000000-0000-4000-8000-${String(number).padStart(12, '0')}` };
  const posts = Array.from({ length: size / FACTS_PER_POST }, (_, index) => postFacts(site, index));
  const facts = [site.creator, directory, site, ...posts.flat()];
  const records = recordsOf(facts);
  const published = new Set(facts.filter(({ type }) => type === 'Blog.Post.Published').map(({ post }) => post));
  const hashes = (test) => records.filter((_, index) => test(facts[index])).map(({ hash }) => hash);
  const isDraft = ({ type }) => type === 'Blog.Post.Title' || type === 'Blog.Post.Body';
  const isLive = (fact) => published.has(fact.post ?? fact);
  const view = (specification, needed, withheld) => ({ request: { specification, given: records[2] }, needed, withheld });
  return {
    records,
    views: {
      author: view(
        DRAFTS,
        hashes((fact) => isLive(fact) && !fact.value?.startsWith('Draft')),
        [],
      ),
      reader: view(
        PUBLISHED,
        hashes((fact) => isLive(fact) && !isDraft(fact)),
        hashes(isDraft),
      ),
    },
  };
}
