// What people write: models, specifications, paths, descriptions and policies.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { createModel, readModel } from '../../src/model/model.ts';
import { printType } from '../../src/model/fact-type.ts';
import { validateRecord } from '../../src/model/validate.ts';
import { parsePolicy } from '../../src/policy/parse.ts';
import { allowLine, shareLine } from '../../src/policy/print-paths.ts';
import { printPolicy } from '../../src/policy/print.ts';
import { readPurgeRules } from '../../src/policy/purge.ts';
import { deliverabilityOf } from '../../src/policy/deliverability.ts';
import { feedsOf } from '../../src/specification/feeds.ts';
import { parseSpecification } from '../../src/specification/parse.ts';
import { compileSort, compileTemplate } from '../../src/specification/path/compile.ts';
import { describedRecord } from '../../src/specification/path/described-record.ts';
import { compileDescription } from '../../src/specification/path/description.ts';
import { mistakesOfModel } from '../../src/specification/path/model-mistakes.ts';
import { describeWhole, formTargetsOf } from '../../src/specification/path/form-targets.ts';
import { compileProperty } from '../../src/specification/path/property.ts';
import { compileToggle } from '../../src/specification/path/toggle.ts';
import { printSpecification } from '../../src/specification/print.ts';
import { renameLabels } from '../../src/specification/rewrite.ts';
import { BLOG_MODEL, blogPolicy, JINAGA_RULES, PATH_RULES } from '../policy/blog.js';
import { model, openSite, Place } from '../specification/path/place.js';
import { requestsOf, requestsOfQuery } from '../support/stock-requests.js';

/** What was printed must be read again. A refusal is a fault here, unless printing has made it too large. */
function reread(read) {
  try {
    return read();
  } catch (cause) {
    if (/(more than|longer than) \d+/.test(cause.message) && cause.name === 'FactlineError') throw cause;
    throw new Error('What was printed cannot be read.', { cause });
  }
}

const request = (specification) => feedsOf(reread(() => parseSpecification(printSpecification(specification))));

const { add, addPost, addTask, graph, home, me, site } = openSite();
const post = addPost(1);
const title = add('Blog.Post.Title', { post, value: 'a', prior: [] });
for (const value of ['b', 'c']) add('Blog.Post.Title', { post, value, prior: [title] });
add('Blog.Post.Published', { post, title: 'a' });
add('Blog.Post.Deleted.Restored', { deleted: add('Blog.Post.Deleted', { post, deletedAt: post.field('createdAt') }) });
add('Blog.Comment', { post, author: me, text: 'a', stars: 3 });
add('Blog.Favorite', { post, user: me, createdAt: post.field('createdAt') });
add('Follow', { follower: me, sender: me });
add('Task.Place', { task: addTask('a'), column: add('Column', { site, name: 'a' }), position: 1, prior: [] });

const ROW = `(s: Blog.Site) { p: Blog.Post [ p->site: Blog.Site = s ] } => {
  at = p.createdAt comments = { c: Blog.Comment [ c->post: Blog.Post = p ] } => { text = c.text }
}`;
const [inPost] = home.withString('q', '').rows('Blog.Post[!.Deleted[!.Restored]]', 'post');
const [inRow] = home.withString('q', 'a').rows(ROW, 'post');
const [inValue] = inPost.rows('Blog.Comment/text');
const withoutModel = new Place(graph, undefined).asUser(me).at(site, 'site').at(post);

function answer(query, place = inPost) {
  place.read(query);
  requestsOfQuery(query).forEach(request);
}

const PATHS = [
  '$site/Blog.Post[.Published][!.Deleted[!.Restored]]/author/.Name',
  "count(Blog.Comment[text ~ $q or stars >= 2.5]) = 1 ? 'item' : (.Title | #)",
  '$me/Follow(follower)/sender/(Tweet | Blog.Favorite[user = $me and post = $post])',
  'max(history(.Title)/value) != candidates($site/Task/.Place)/column/name',
  'sum(Blog.Comment[author = $me][post = $post]/stars) < 2 and !(.Title/prior or "a\\"b")',
  'site/Task[.Done = false][!.Label]/.Place/column',
  '.Title/value',
  'site/Column/Task.Place/task[.Schedule/start]',
  '(post: Blog.Post, me: Jinaga.User) { f: Blog.Favorite [ f->post: Blog.Post = post f->user: Jinaga.User = me ] } => f.createdAt',
  '(p: Blog.Post [ E { t: Blog.Comment [ t->post: Blog.Post = p ] } ]) { } => { a = #p b = { } => p }',
];

function readPath(text, place) {
  answer(place.compile(text), place);
  for (const row of place.rows(text).slice(0, 1)) answer(row.compile('$site/domain'), row);
  const property = compileProperty(text, place.scope, place.model);
  if (property) for (const query of [property.owner, property.candidates]) answer(query, place);
}

const vectors = JSON.parse(readFileSync(new URL('../vectors/queries.json', import.meta.url), 'utf8')).cases;
const policy = blogPolicy(PATH_RULES);

export const LANGUAGES = {
  model: {
    samples: [
      BLOG_MODEL,
      '/* All forms */ A(n: int?, m?: bool, a: A[], b: B?); B(f: float, d: double, g: guid,), A.C(a: A, prior: A.C[])',
      "B(u: Jinaga.User, r: rank) M(b: B, u: Jinaga.User, t: string) role e of B = u | M[t = ']']/u; role f of M = b/(e) or u",
    ],
    read(text) {
      const { model: read, mistakes } = readModel(text);
      for (const { name, position } of [...mistakes, ...mistakesOfModel(read)]) assert.ok(name === 'FactlineError' && position);
      assert.deepEqual(reread(() => createModel(read.types.map(printType).join('\n'))).types, read.types);
      if (mistakes.length > 0) throw mistakes[0];
    },
  },
  specification: {
    samples: [ROW, ...vectors.map(({ specification }) => specification)],
    read(text) {
      const tree = parseSpecification(text);
      assert.deepEqual(renameLabels(reread(() => parseSpecification(printSpecification(tree)))), renameLabels(tree));
      feedsOf(tree);
      deliverabilityOf(policy, tree);
      requestsOf(tree).forEach(request);
    },
  },
  path: { samples: PATHS, read: (text) => readPath(text, inPost) },
  'path in a row': {
    samples: [
      'at',
      "comments[text = $q or $post/at > '2020']/text",
      'count(comments) | # | .Title',
      '.Deleted[post = $post/Blog.Comment/post]',
    ],
    read: (text) => readPath(text, inRow),
  },
  'path in a value': {
    samples: ['.', ". ~ 'a' ? # : post/.Title", '.[. != $q] | stars'],
    read: (text) => readPath(text, inValue),
  },
  'path with no model': {
    samples: ["createdAt > '2020' and $site/domain", '# | $me', ROW],
    read: (text) => readPath(text, withoutModel),
  },
  'sort keys': {
    samples: ['-createdAt, .Title', '+count(Blog.Comment) -max(.Deleted/deletedAt), author/.Name'],
    read: (text) => compileSort(text, inPost.scope, model).forEach(({ query }) => answer(query)),
  },
  binding: {
    samples: PATHS.slice(0, -2).map((path) => `a[[${path}]]b[[#]]`),
    read: (text) => compileTemplate(text, inPost.scope, model).forEach((part) => typeof part === 'string' || answer(part)),
  },
  description: {
    samples: [
      'Blog.Favorite[user = $me][post = $post]',
      "$post/.Title[value = .Title ? 'a' : $q]",
      "Blog.Comment[text = 'a' and stars = 2, post = Blog.Post[site = Blog.Site[domain = 'b']]]",
      "Task[dueAt = '2020-01-02T03:04Z', assignee = author, labels = Label[name = 1.5]]",
      'Task.Place[task = site/Task, column = $site/Column, position = count(.Title)]',
      'Task.Done[task = site/Task, value = !.Published]',
      'Follow[sender = author]',
      'Task.Schedule[task = site/Task, end = createdAt]',
      'Task.Label[task = site/Task]',
      'Blog.Post.Pinned[version = .Title/#]',
      '.Deleted',
    ],
    read(text) {
      const description = compileDescription(text, inPost.scope, model);
      for (const query of description.queries) answer(query);
      const record = describedRecord(description, { read: (query) => inPost.read(query), now: () => new Date(0).toJSON() });
      validateRecord(model, record);
      const undo = { 'Blog.Favorite': '.Removed', 'Blog.Post.Deleted': '.Restored', 'Blog.Comment': 'Blog.Comment' }[record.type];
      if (undo) answer(compileToggle(description, undo, model).on);
    },
  },
  "a form's names": {
    samples: [
      'Blog.Comment\ntext\nstars\nreplyTo/text',
      'Task\ndueAt\n.Done\n.Place/column/name\n.Label/label/name\n$me/.Name',
      '\n.Title\nauthor/.Name',
    ],
    read(text) {
      const [create, ...names] = text.split('\n');
      formTargetsOf({ model, scope: inPost.scope }, create || undefined, names).targets.forEach(describeWhole);
    },
  },
  policy: {
    inputsInTests: 150,
    samples: [
      PATH_RULES,
      JINAGA_RULES,
      'allow Blog.Post.Title by post[!(.Deleted | .Purged)][author = site/creator]/author or post/Blog.Comment/author // a',
      'share Blog.Site/Blog.Post[Blog.Comment/author != author]/.Title/post { site, .Title { prior } } with creator; # b',
      'allow Blog.Post.Purged by nobody\npurge Blog.Post when .Purged | .Deleted[.Restored] or .Published\n',
    ],
    read(text) {
      const read = blogPolicy(text);
      const printed = reread(() => parsePolicy([{ name: 'printed.policy', text: printPolicy(read) }]));
      // A rule in paths means less than its form in Jinaga's language, so only that form must survive being printed.
      assert.equal(parsePolicy([{ name: 'again.policy', text: printPolicy(printed) }]).fingerprint, printed.fingerprint);
      if (read.language === 'jinaga' && !read.purge.some(({ erasesRoot }) => erasesRoot))
        assert.equal(printed.fingerprint, read.fingerprint);
      reread(() => readPurgeRules(read.purge.map(({ when }) => printSpecification(when))));
      const lines = [
        ...read.authorization.map((rule) => allowLine(rule, read.model)),
        ...read.distribution.map((rule) => shareLine(rule, read.model)),
      ];
      reread(() => blogPolicy(lines.join('\n')));
    },
  },
};
