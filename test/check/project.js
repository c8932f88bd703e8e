import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { check, checkCommand } from '../../src/cli/check.ts';
import { readArguments } from '../../src/cli/flags.ts';
import { BLOG_MODEL } from '../policy/blog.js';
import { scratchFolder } from '../support/scratch.js';

export const AUTHOR_POLICY = `allow Blog.Site by creator
allow Blog.Post by author and site/creator
allow Blog.Post.Title by post/author
allow Blog.Post.Published by post/author
allow Blog.Post.Deleted by post/author
allow Blog.Post.Deleted.Restored by deleted/post/author
allow Blog.Comment by author
share Blog.Site { Blog.Post { .Title, .Published, .Deleted { .Restored } } } with creator
share Blog.Site/Blog.Post[.Published][!.Deleted[!.Restored]] { Blog.Comment { author/.Name } } with everyone
`;

const HEAD = '<fact-client replicator="/jinaga"></fact-client>\n<fact-model src="blog.model"></fact-model>\n';

export const AUTHOR_PAGE = `${HEAD}<fact-scope fact="Blog.Site[domain = 'example.com']">
  <fact-form create="Blog.Post"><form action="post.html?post=[[#]]"><input name=".Title"></form></fact-form>
  <fact-list spec="Blog.Post[!.Deleted[!.Restored]]" sort="-createdAt, .Title" template="row"></fact-list>
</fact-scope>
<template id="row">
  <fact-property spec=".Title" editable></fact-property>
  <fact-conflict spec=".Title"></fact-conflict>
  <fact-action create=".Published[title = .Title]"><button>Publish</button></fact-action>
  <fact-action create=".Deleted" undo=".Restored"><input type="checkbox"></fact-action>
</template>
`;

export const READER_PAGE = `${HEAD}<fact-scope type="Blog.Site" param="site">
  <fact-list spec="Blog.Post[!.Deleted[!.Restored]][.Published]" sort="-createdAt">
    <ul><template><li>
      <a fact-href="post.html?post=[[#]]"><fact-property spec=".Published/title"></fact-property></a>
      <fact-list spec="Blog.Comment">
        <template><p fact-title="[[author/.Name]]"><fact-property spec="text"></fact-property></p></template>
      </fact-list>
      <fact-form create="Blog.Comment"><form>
        <textarea name="text"></textarea>
      </form></fact-form>
    </li></template></ul>
    <p slot="error"><fact-property spec="$error"></fact-property></p>
  </fact-list>
</fact-scope>
`;

/** A blog whose drafts are for their author, and whose published posts are for everyone. */
export const PUBLISHED_BLOG = {
  'policies/blog.model': BLOG_MODEL,
  'policies/blog.policy': AUTHOR_POLICY,
  'site/blog.model': BLOG_MODEL,
  'site/author.html': AUTHOR_PAGE,
  'site/index.html': READER_PAGE,
};

/** The same blog under rules that a stock server can run. It gives earlier versions and deleted posts, so these do too. */
export const STOCK_BLOG = {
  ...PUBLISHED_BLOG,
  'policies/blog.policy': AUTHOR_POLICY.replace('author and site/creator', 'site/creator')
    .replace('{ .Title,', '{ history(.Title),')
    .replace(
      '[!.Deleted[!.Restored]] { Blog.Comment { author/.Name } }',
      ' { .Deleted { .Restored }, Blog.Comment { author/history(.Name) } }',
    ),
};

const OPEN_MODEL = `
  Blog.Site(domain: string)
  Blog.Post(site: Blog.Site, author: Jinaga.User, createdAt: datetime)
  Blog.Post.Title(post: Blog.Post, value: string, prior: Blog.Post.Title[])
  Blog.Post.Deleted(post: Blog.Post, deletedAt: datetime)
  Blog.Comment(post: Blog.Post, author: Jinaga.User, text: string, createdAt: datetime)
`;

/** A blog on one page, which everyone may read. */
export const OPEN_BLOG = {
  'blog.model': OPEN_MODEL,
  'blog.policy': `allow Blog.Site by everyone
allow Blog.Post by author
allow Blog.Post.Title by post/author
allow Blog.Post.Deleted by post/author
allow Blog.Comment by author
share Blog.Site/Blog.Post[!.Deleted] { .Title, Blog.Comment { author/.Name } } with everyone
`,
  'index.html': `<script type="module" src="factline.js"></script>
<fact-client replicator="/jinaga"></fact-client>
<fact-model hidden>${OPEN_MODEL}</fact-model>
<fact-scope fact="Blog.Site[domain = 'example.com']">
  <fact-form create="Blog.Post">
    <form><input name=".Title" required> <button>Add</button></form>
  </fact-form>
  <fact-list spec="Blog.Post[!.Deleted]" sort="-createdAt" limit="20">
    <ul><template><li>
      <a fact-href="post.html?post=[[#]]"><fact-property spec=".Title">Untitled</fact-property></a>
      <fact-property spec="count(Blog.Comment)"></fact-property> comments
      <fact-action create=".Deleted"><button>Delete</button></fact-action>
    </li></template></ul>
    <p slot="empty">No posts yet.</p>
  </fact-list>
</fact-scope>
`,
};

/** Writes the files to a new folder and checks it. `args` makes the arguments from the folder's path. */
export async function checkFiles(files, args = (folder) => [folder]) {
  const folder = scratchFolder('check');
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  const [printed, aside] = [[], []];
  const into = (lines) => (text) => lines.push(text.replaceAll(`${folder}/`, ''));
  const code = check(readArguments('check', checkCommand, args(folder)), into(printed), into(aside));
  const placed = [...printed, ...aside].filter((text) => /^\S+:\d+: /.test(text));
  const isNote = (text) => text.includes(': note: ');
  return {
    code,
    output: printed.join('\n'),
    aside: aside.join('\n'),
    problems: placed.filter((text) => !isNote(text)),
    notes: placed.filter(isNote),
  };
}
