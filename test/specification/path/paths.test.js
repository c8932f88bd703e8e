import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { urlHash } from '../../../src/fact/hash.ts';
import { compileSort, compileTemplate } from '../../../src/specification/path/compile.ts';
import { rowScope } from '../../../src/specification/path/scopes.ts';
import { model, openSite, Place } from './place.js';

const { graph, add, addPost, addTask, me, other, site, page, home } = openSite();
const [first, second, deleted, restored] = [addPost(1), addPost(2, other), addPost(3), addPost(4)];
const draft = add('Blog.Post.Title', { post: first, value: 'Draft', prior: [] });
const title = add('Blog.Post.Title', { post: first, value: 'Crème brûlée', prior: [draft] });
const [winner, loser] = ['Left', 'Right']
  .map((value) => add('Blog.Post.Title', { post: second, value, prior: [] }))
  .sort((left, right) => (left.hash < right.hash ? -1 : 1));
add('Blog.Post.Pinned', { post: first, version: draft });
add('Blog.Post.Summary', { post: first, text: '', prior: [] });
for (const post of [first, deleted, restored]) add('Blog.Post.Published', { post, title: '' });
add('Blog.Post.Deleted', { post: deleted, deletedAt: 'then' });
add('Blog.Post.Deleted.Restored', { deleted: add('Blog.Post.Deleted', { post: restored, deletedAt: 'then' }) });
const comments = [2, 2, 5].map((stars, n) => add('Blog.Comment', { post: first, author: other, text: `c${n}`, stars }));
const favorite = add('Blog.Favorite', { user: me, post: first, createdAt: 'then' });
add('Blog.Favorite', { user: other, post: first, createdAt: 'then' });
add('Jinaga.User.Name', { user: me, value: 'First user', prior: [] });
add('Follow', { follower: me, sender: other });
const tweet = add('Tweet', { sender: other, body: 'hello' });
add('Tweet', { sender: me, body: 'mine' });
const [done, reopened, untouched] = ['a', 'b', 'c'].map(addTask);
add('Task.Done', { task: done, value: true, prior: [] });
add('Task.Done', { task: reopened, value: false, prior: [add('Task.Done', { task: reopened, value: true, prior: [] })] });
const [doing, finished] = ['Doing', 'Finished'].map((name) => add('Column', { site, name }));
const earlier = add('Task.Place', { task: done, column: doing, position: 1, prior: [] });
add('Task.Place', { task: done, column: finished, position: 2, prior: [earlier] });
const label = add('Label', { name: 'urgent' });
add('Task.Label', { task: done, label, prior: [] });
add('Task.Label', { task: reopened, prior: [] });

const post = home.at(first, 'post');
const searching = (text) => home.withString('q', text);
const shown = (values) => values.map((value) => (value?.hash ? value.type + value.hash : value)).sort();

function gives(place, text, expected, want) {
  it(`${text.replace(/\s+/g, ' ')} gives ${expected.length}`, () => {
    assert.deepEqual(shown(place.values(text, want)), shown(expected));
  });
}

describe('steps', () => {
  gives(post, 'createdAt', ['2020-01-01T00:00:00.000Z']);
  gives(post, 'author', [me]);
  gives(post, 'site/domain', ['example.com']);
  gives(post, 'Blog.Comment', comments);
  gives(post, 'Blog.Comment/author', [other]);
  gives(post, 'Blog.Comment/stars', [2, 2, 5]);
  gives(page, '$me/Follow(follower)/sender/Tweet', [tweet]);
  gives(post, '$me/.Name', ['First user']);
  gives(post, '$site/Blog.Post', [first, second, deleted, restored]);
  gives(post, '#', [urlHash(first.hash)]);
  gives(post, 'author/#', [urlHash(me.hash)]);
  gives(post, '.', [first]);
  gives(post, ' ', [first]);
  gives(post, '\ufeff\r\n author\t/\r\n.Name ', ['First user']);
});

describe('mutable properties', () => {
  gives(post, '.Title', ['Crème brûlée']);
  gives(post, '.Title', [title], 'facts');
  gives(post, 'Blog.Post.Title/value', ['Crème brûlée']);
  gives(home.at(second), '.Title', [winner], 'facts');
  gives(home.at(second), 'candidates(.Title)', [winner, loser], 'facts');
  gives(home, 'Blog.Post/candidates(.Title)', ['Crème brûlée', 'Left', 'Right']);
  gives(home, 'count(history(Blog.Post/.Title))', [4]);
  gives(home.at(doing), 'Task.Place/task', []);
  gives(home.at(finished), 'Task.Place/task', [done]);
  gives(home.at(done), '.Place/column/name', ['Finished']);
  gives(home.at(done), '.Label', [label]);
  gives(post, '.Pinned/version', ['Draft']);

  it('lists a history from the newest version, and tells the winner from the others', () => {
    assert.deepEqual(post.values('history(.Title)'), ['Crème brûlée', 'Draft']);
    assert.deepEqual(
      post.rows('history(.Title)').map((row) => row.values('. = $post/.Title')[0]),
      [true, false],
    );
  });
});

describe('predicates', () => {
  gives(home, 'Blog.Post[.Published][!.Deleted[!.Restored]]', [first, restored]);
  gives(home, 'Blog.Post[.Published and !.Deleted]', [first]);
  gives(home, 'Blog.Post[.Deleted or author != $me]', [second, deleted, restored]);
  gives(home, 'Blog.Post[.Summary]', [first]);
  gives(post, 'Blog.Favorite[user = $me]', [favorite]);
  gives(post, 'Blog.Favorite[user = post/author]', [favorite]);
  gives(post, '$post[.Deleted]', []);
  gives(post, '.[.Published]/.Title', ['Crème brûlée']);
  gives(post, 'Blog.Comment/stars[. > 2]', [5]);
  gives(home, 'Task[.Done]', [done]);
  gives(home, 'Task[!.Done]', [reopened, untouched]);
  gives(home, 'Task[.Done = false]', [reopened, untouched]);
  gives(home, 'Task[.Label]', [done]);
  gives(home, 'Blog.Post[count(Blog.Comment) >= 3]', [first]);
  gives(home, "Blog.Post[createdAt < '2020-01-02']", [first]);
  gives(searching('CREME'), 'Blog.Post[.Title ~ $q]', [first]);
  gives(searching(''), 'Blog.Post[.Title ~ $q and !.Deleted]', [first, second]);
  gives(searching(''), "Task[$q = 'done' and .Done]", []);
  gives(searching(''), "Task[$q != 'done' or .Done]", [done, reopened, untouched]);
  gives(searching(urlHash(other.hash)), 'Blog.Post[author = $q]', [second]);
  gives(searching(second.hash), 'Blog.Post[# = $q]', [second]);

  it('uses the conditions of Jinaga’s language wherever they say the same', () => {
    const { matches } = home.compile('Blog.Post[author = $me and .Published][!.Deleted][.Title ~ "a"]').expression;
    assert.deepEqual(
      matches[0].conditions.map(({ kind }) => kind),
      ['path', 'path', 'existential', 'existential', 'filter'],
    );
  });
});

describe('expressions', () => {
  gives(post, 'sum(Blog.Comment/stars)', [9]);
  gives(post, 'min(Blog.Comment/stars) | max(Blog.Comment/stars)', [2, 5]);
  gives(home, 'max(Blog.Post[author = $me]/.Title)', ['Crème brûlée']);
  gives(post, 'author | Blog.Comment/author | $me', [me, other]);
  gives(post, '(Blog.Comment | Blog.Favorite)/post', [first]);
  gives(home, 'Blog.Post/(.Published | .Deleted)[post/Blog.Comment]/post', [first]);
  gives(post, "count(Blog.Comment) = 1 ? 'item' : 'items'", ['items']);
  gives(post, `.Deleted ? 'gone' : .Published ? "it's out" : 'it\\'s a draft'`, ["it's out"]);
  gives(post, 'true or false and false', [true]);
  gives(post, '(true or false) and false', [false]);
  gives(post, '-1.5 < 0', [true]);
  gives(post, 'author = $me', [true]);
  gives(home.at(reopened), '.Done', [false], 'test');
  gives(home.at(untouched), '!.Done', [true]);
  gives(searching('text'), '$q', ['text']);
});

describe('rows', () => {
  it('share one scope and one compiled query', () => {
    const rows = home.rows('Blog.Post');
    assert.equal(rows.length, 4);
    assert.equal(new Set(rows.map((row) => row.compile('.Title'))).size, 1);
  });

  it('of a union have the scope of their own type', () => {
    const types = post.rows('Blog.Comment[stars = 5] | author').map(({ scope }) => scope.labels[0].type);
    assert.deepEqual(types.sort(), ['Blog.Comment', 'Jinaga.User']);
  });

  it('that are values can name the value and its fact', () => {
    const [row] = post.rows('Blog.Comment[stars = 5]/text', 'text');
    assert.deepEqual(
      ['.', '$text', 'stars'].flatMap((text) => row.values(text)),
      ['c2', 'c2', 5],
    );
  });

  it('are sorted by keys with a direction', () => {
    const scope = rowScope(home.compile('Blog.Post', 'facts'), 'Blog.Post');
    const keys = compileSort('-createdAt, .Title -count(Blog.Comment) max(.Deleted/deletedAt)', scope, model);
    assert.deepEqual(
      keys.map(({ descending }) => descending),
      [true, false, true, false],
    );
    assert.deepEqual(
      keys.map(({ valueType }) => valueType),
      ['datetime', 'string', 'int', 'datetime'],
    );
  });
});

describe('attribute templates', () => {
  const filled = (text) => compileTemplate(text, post.scope, model).map((part) => (part.scope ? post.read(part) : part));

  it('keep their text exactly', () => {
    assert.deepEqual(filled(' a [[ .Title ]]  b[[[1]]]'), [' a ', ['Crème brûlée'], '  b[', [1], ']']);
  });

  it('let a binding end with a predicate, or hold brackets in its text', () => {
    assert.deepEqual(filled("[[.Title[value ~ 'x']]][[']]']]"), [[], [']]']]);
  });
});

describe('Jinaga’s language', () => {
  const bare = new Place(graph, undefined).asUser(me).at(site, 'blog').at(first);
  const posts = 'p: Blog.Post [ p->site: Blog.Site = s ]';
  const withComments = `(s: Blog.Site) { ${posts} } => {
    id = #p  post = p  notes = { c: Blog.Comment [ c->post: Blog.Post = p ] } => { stars = c.stars  note = c } }`;
  const rowOfFirst = (place) => place.rows(withComments, 'row').find((row) => row.values('id')[0] === first.hash);

  gives(bare, `(s: Blog.Site) { ${posts} } => p`, [first, second, deleted, restored]);
  gives(bare, '(blog: Blog.Site) { } => blog.domain', ['example.com']);
  gives(bare, '(me: Jinaga.User) { t: Tweet [ t->sender: Jinaga.User = me ] } => t.body', ['mine']);
  gives(bare, '(u: Jinaga.User) { } => u', [me]);
  gives(bare, '(p: Blog.Post [ !E { c: Blog.Comment [ c->post: Blog.Post = p ] } ]) { } => p', []);
  gives(bare, '(p: Blog.Post [ E { c: Blog.Comment [ c->post: Blog.Post = p ] } ]) { } => p', [first]);
  gives(post.at(second), '(post: Blog.Post) { } => post', [first]);
  gives(post.at(second), '(p: Blog.Post) { } => p', [second]);
  gives(rowOfFirst(bare), 'sum(notes/stars)', [9]);
  gives(rowOfFirst(bare), 'count(notes[stars = 2])', [2]);
  gives(rowOfFirst(bare), 'notes/note/text', ['c0', 'c1', 'c2']);
  gives(rowOfFirst(home), 'post/.Title', ['Crème brûlée']);
  gives(rowOfFirst(home), 'count(Blog.Comment)', [3]);

  it('makes rows of a child list, also inside one of its own rows', () => {
    const rows = rowOfFirst(bare).rows('notes', 'outer');
    const counts = rows.map((row) => row.values('count($row/notes[stars = $outer/stars])')[0]);
    assert.deepEqual(counts.sort(), [1, 2, 2]);
  });
});
