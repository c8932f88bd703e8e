import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { urlHash } from '../../../src/fact/hash.ts';
import { describedRecord } from '../../../src/specification/path/described-record.ts';
import { compileDescription, describeEdit } from '../../../src/specification/path/description.ts';
import { compileProperty } from '../../../src/specification/path/property.ts';
import { compileToggle } from '../../../src/specification/path/toggle.ts';
import { model, openSite } from './place.js';

let ticks = 0;
const now = () => new Date(++ticks).toISOString();

function recordAt(place, description, supplied) {
  const read = (query) => {
    assert.ok(description.queries.includes(query));
    return place.read(query);
  };
  return describedRecord(description, { read, supplied, now });
}

function described(place, text, supplied = {}) {
  return recordAt(place, compileDescription(text, place.scope, model, Object.keys(supplied)), supplied);
}

function stored(place, record) {
  place.graph.add([record]);
  return place.graph.find(record);
}

const write = (place, text, supplied) => stored(place, described(place, text, supplied));

describe('a description', () => {
  it('names the same fact each time when it assigns every member', () => {
    const { page, site } = openSite();
    assert.equal(described(page, "Blog.Site[domain = 'example.com']").hash, site.hash);
  });

  it('takes predecessors from scope, the user from $me, and a fresh time', () => {
    const { home, site, me, other } = openSite();
    const [first, second] = [1, 2].map(() => described(home.at(other), 'Blog.Post'));
    assert.deepEqual(first.predecessors, { site, author: me });
    assert.ok(first.fields.createdAt < second.fields.createdAt);
  });

  it('still takes a fact from scope after it has copied one of its fields', () => {
    const { home, addPost } = openSite();
    const post = addPost(1);
    assert.equal(described(home.at(post), 'Blog.Comment[text = createdAt]').predecessors.post, post);
  });

  it('makes up a guid, and nothing for optional members', () => {
    const { home, site } = openSite();
    const [first, second] = [1, 2].map(() => described(home, 'Task'));
    assert.match(first.fields.id, /^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/);
    assert.notEqual(first.fields.id, second.fields.id);
    assert.deepEqual([Object.keys(first.fields), first.predecessors], [['id'], { site, labels: [] }]);
  });

  it('gives $me to the one user that is not assigned or supplied', () => {
    const { page, me, other } = openSite();
    assert.deepEqual(described(page.at(other, 'them'), 'Follow[sender = $them]').predecessors, { follower: me, sender: other });
    assert.equal(described(page, 'Follow', { sender: urlHash(other.hash) }).predecessors.sender.hash, other.hash);
    assert.equal(described(page.at(other), 'Follow[follower = $me]').predecessors.sender, other);
    assert.throws(() => described(page, 'Follow'), /"follower" and "sender" of Follow are each a Jinaga.User/);
  });

  it('starts at the fact in hand, or at a named one', () => {
    const { page, me, other } = openSite();
    assert.equal(described(page.at(other), ".Name[value = 'a']").predecessors.user, other);
    assert.equal(described(page.at(other), "$me/.Name[value = 'a']").predecessors.user, me);
  });

  it('separates assignments by brackets, commas or "and"', () => {
    const { home, addPost } = openSite();
    const post = home.at(addPost(1));
    for (const separator of ['][', ', ', ' and ']) {
      assert.deepEqual(described(post, `Blog.Comment[text = 'a'${separator}stars = 2]`).fields, { text: 'a', stars: 2 });
    }
  });

  it('copies the value of a property into a field, and its version into a predecessor', () => {
    const { home, addPost } = openSite();
    const post = home.at(addPost(1));
    assert.throws(() => described(post, '.Published[title = .Title]'), /"title" of Blog.Post.Published has no value yet/);
    const title = write(post, ".Title[value = 'Hello']");
    assert.equal(described(post, '.Published[title = .Title]').fields.title, 'Hello');
    assert.equal(described(post, '.Pinned[version = .Title]').predecessors.version, title);
  });

  it('flips a value', () => {
    const { home, addTask } = openSite();
    const task = home.at(addTask('a'));
    const flips = [1, 2, 3].map(() => write(task, '.Done[value = !.Done]').fields.value);
    assert.deepEqual([flips, task.values('count(candidates(.Done))')], [[true, false, true], [1]]);
  });

  it('replaces every candidate, and keeps the winner’s other members', () => {
    const { home, add, addTask, site } = openSite();
    const task = addTask('a');
    const candidates = ['a', 'b']
      .map((name) => add('Task.Place', { task, column: add('Column', { site, name }), position: 1, prior: [] }))
      .sort((left, right) => (left.hash < right.hash ? -1 : 1));
    const { column, prior } = described(home.at(task), '.Place[position = 2]').predecessors;
    assert.deepEqual([column, prior], [candidates[0].predecessors.column, candidates]);
  });

  it('leaves the end of a schedule alone when its start moves', () => {
    const { home, addTask } = openSite();
    const task = home.at(addTask('a'));
    write(task, ".Schedule[start = '2020-01-01', end = '2020-03-01']");
    assert.equal(described(task, ".Schedule[start = '2020-02-01']").fields.end, '2020-03-01T00:00:00.000Z');
  });

  it('describes a predecessor in turn, and clears one with false', () => {
    const { home, addTask } = openSite();
    const task = home.at(addTask('a'));
    const record = described(task, ".Label[label = Label[name = 'urgent']]");
    assert.deepEqual(record.predecessors.label.fields, { name: 'urgent' });
    task.graph.add([record.predecessors.label, record]);
    assert.ok('label' in described(task, '.Label').predecessors);
    assert.ok(!('label' in described(task, '.Label[label = false]').predecessors));
  });

  it('reads text as the type of its member', () => {
    const { home, addPost, addTask } = openSite();
    const post = home.at(addPost(1));
    assert.deepEqual(described(post, 'Blog.Comment', { text: 7, stars: ' 3 ' }).fields, { text: '7', stars: 3 });
    assert.deepEqual(described(post, 'Blog.Comment', { text: '', stars: '' }).fields, { text: '' });
    assert.equal(described(home.at(addTask('a')), '.Done', { value: 'false' }).fields.value, false);
    assert.throws(() => described(post, 'Blog.Comment', { text: '', stars: '1.5' }), /"stars" .* not "1.5"/);
    assert.throws(() => described(home, 'Task', { dueAt: 'soon' }), /"dueAt" .* not "soon"/);
    for (const dueAt of ['01/02/2024', '2023-02-30', '1'])
      assert.throws(() => described(home, 'Task', { dueAt }), /takes a datetime/);
    assert.throws(() => described(home, 'Task', { labels: ['nonsense'] }), /"labels" .* not "nonsense"/);
  });

  for (const [text, message] of [
    ['Blog.Pots', /Did you mean "Blog.Post"\? \(line 1, column 1,/],
    ['.Delete', /Did you mean "Blog.Post.Deleted"\?/],
    ["Blog.Comment[txet = 'a']", /Did you mean "text"\? \(line 1, column 14,/],
    ["Blog.Comment[text = 'a', text = 'b']", /assigned twice/],
    ["Blog.Comment[text ~ 'a']", /Expected "="/],
    ['Blog.Comment[author = $site]', /"author" takes a Jinaga.User, and this is a Blog.Site/],
    ['Blog.Comment', /"text" of Blog.Comment needs a value/],
    ['Task.Done[value = true]', /needs its "task"/],
    [".Title[post = site/#, value = 'a']", /needs its "post" as a fact/],
    ['$me', /use spec/],
  ]) {
    it(`${text} is refused`, () => {
      const { home, addPost } = openSite();
      assert.throws(() => described(home.at(addPost(1)), text), { name: 'FactlineError', message });
    });
  }
});

describe('a property', () => {
  const { home, add, addPost, addTask, me, site } = openSite();
  const [post, task] = [home.at(addPost(1)), home.at(addTask('a'))];

  it('is edited through its owner, also before its first version', () => {
    const property = compileProperty('author/.Name', post.scope, model);
    assert.deepEqual([property.member.name, post.read(property.owner)], ['value', [me]]);
    for (const value of ['a', 'b']) stored(post, recordAt(post, describeEdit(property, model, ['value']), { value }));
    assert.deepEqual(
      post.read(property.candidates).map(({ fields }) => fields.value),
      ['b'],
    );
  });

  it('is edited one member at a time', () => {
    const [from, to] = ['from', 'to'].map((name) => add('Column', { site, name }));
    write(task, '.Place[position = 4]', { column: from });
    const property = compileProperty('.Place/column', task.scope, model);
    stored(task, recordAt(task, describeEdit(property, model, [property.member.name]), { column: to }));
    assert.deepEqual(task.values('.Place/position').concat(task.values('.Place/column/name')), [4, 'to']);
  });

  it('is not what other paths lead to', () => {
    for (const text of ['id', 'count(.Done)', '.Done/#', '.Place/column/name', '$site/Column/Task.Place']) {
      assert.equal(compileProperty(text, task.scope, model), undefined, text);
    }
  });
});

describe('a toggle', () => {
  it('is on while a fact of this user, made at any time, is not undone', () => {
    const { home, addPost, other } = openSite();
    const post = home.at(addPost(1));
    const { on, undo } = compileToggle(compileDescription('Blog.Favorite', post.scope, model), '.Removed', model);
    write(post.asUser(other), 'Blog.Favorite');
    write(home.at(addPost(2)), 'Blog.Favorite');
    assert.deepEqual(post.read(on), []);
    const favorites = [1, 2].map(() => write(post, 'Blog.Favorite'));
    assert.deepEqual(new Set(post.read(on)), new Set(favorites));
    for (const favorite of favorites) stored(post, recordAt(post.at(favorite), undo));
    assert.deepEqual(post.read(on), []);
  });

  it('matches assigned fields and described predecessors', () => {
    const { home, addPost } = openSite();
    const [first, second] = [addPost(1), addPost(2)];
    const deletions = [first, second].map((post) => write(home.at(post), ".Deleted[deletedAt = '2020-02-02T00:00:00.000Z']"));
    const onAt = (place, text, undo) => place.read(compileToggle(compileDescription(text, place.scope, model), undo, model).on);
    assert.deepEqual(onAt(home.at(first), ".Deleted[deletedAt = '2020-02-02T00:00:00.000Z']", '.Restored'), [deletions[0]]);
    assert.deepEqual(onAt(home.at(first), ".Deleted[deletedAt = '2021-02-02T00:00:00.000Z']", '.Restored'), []);
    const favorites = [first, second].map((post) => write(home.at(post), 'Blog.Favorite'));
    const text = `Blog.Favorite[post = Blog.Post[createdAt = '${second.fields.createdAt}']]`;
    assert.deepEqual(onAt(home.at(first), text, '.Removed'), [favorites[1]]);
  });
});
