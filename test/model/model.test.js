import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ownerOf } from '../../src/model/fact-type.ts';
import { createModel, mergeModels, modelMistakes, parseModel, readModel } from '../../src/model/model.ts';
import { factType, optional } from '../../src/model/typed.ts';
import { User } from '../../src/model/user.ts';
import { decodeText } from '../../src/text/decode.ts';
import { savedFiles } from '../support/saved-files.js';

const BLOG = `/* Café (sample) */
Blog.Site(domain: string)
Blog.Post(
  site: Blog.Site, editor: Jinaga.User?, links: Blog.Site[], at: datetime, stars: int?
)
Blog.Post.Title(post: Blog.Post, value: string, prior: Blog.Post.Title[])
`;

const declaredIn = (model) => model.types.slice(2).map(({ name }) => name);

test('reads fields and predecessors, optional and many', () => {
  assert.deepEqual(parseModel(BLOG).get('Blog.Post').members, [
    { kind: 'predecessor', name: 'site', type: 'Blog.Site', optional: false, many: false },
    { kind: 'predecessor', name: 'editor', type: 'Jinaga.User', optional: true, many: false },
    { kind: 'predecessor', name: 'links', type: 'Blog.Site', optional: false, many: true },
    { kind: 'field', name: 'at', type: 'datetime', optional: false },
    { kind: 'field', name: 'stars', type: 'int', optional: true },
  ]);
  assert.deepEqual(parseModel('A(x?: int,);').types, parseModel('A(x: int?)').types);
});

test('the user and its name are built in, and the name is a mutable property', () => {
  assert.equal(ownerOf(createModel().get('Jinaga.User.Name')).type, 'Jinaga.User');
  assert.equal(parseModel('Jinaga.User(publicKey: string)').isEmpty, true);
  assert.equal(createModel().get('constructor'), undefined);
});

test('line ends and encodings mean nothing', () => {
  const { types } = parseModel(BLOG);
  assert.deepEqual(parseModel(BLOG.replace(/\s+/g, ' ')).types, types);
  for (const [name, bytes] of savedFiles(BLOG)) assert.deepEqual(parseModel(decodeText(bytes)).types, types, name);
});

test('the typed form makes the same model, and makes facts', () => {
  class Site {
    static Type = 'Blog.Site';
  }
  const Post = factType('Blog.Post', { site: Site, editor: optional(User), links: [Site], at: 'datetime', stars: 'int?' });
  const Title = factType('Blog.Post.Title', { post: Post, value: 'string', prior: 'Blog.Post.Title[]' });
  assert.deepEqual(createModel(factType(Site, { domain: 'string' }), [Post, Title]).types, parseModel(BLOG).types);
  const site = new Site();
  assert.deepEqual(Post({ site, at: new Date(0), stars: 0, editor: null }), {
    type: 'Blog.Post',
    site,
    links: [],
    at: '1970-01-01T00:00:00.000Z',
    stars: 0,
  });
  assert.throws(() => factType('A', { b: undefined }), { code: 'invalid-model', message: /"b" of A has no type/ });
  assert.throws(() => createModel(Site), { code: 'invalid-model', message: /factType/ });
});

test('modules name each other in any order, and may repeat a declaration', () => {
  const model = createModel('B(a: A, n: int)', parseModel('A(b: B?)'), 'B(n: int, a: A)');
  assert.deepEqual(declaredIn(model), ['B', 'A']);
  assert.deepEqual(modelMistakes(model), []);
});

test('a declaration that disagrees is a mistake of its own module, and the first stays', () => {
  const modules = [parseModel('P(a: A, b: B, prior: P[])'), parseModel('A()\nP(b: B, a: A, prior: P[])')];
  const {
    model,
    mistakes: [mistake, ...others],
  } = mergeModels(modules);
  assert.equal(ownerOf(model.get('P')).name, 'a');
  assert.deepEqual([mistake.module === modules[1], mistake.position.line, others], [true, 2, []]);
  assert.throws(() => createModel(...modules), /P is already declared/);
});

test('an undeclared type is reported with its module, its position and the nearest name', () => {
  const reader = parseModel('Blog.Comment(\n  post: Blog.Psot, text: strng)');
  const mistakes = modelMistakes(createModel(BLOG, reader));
  assert.ok(mistakes.every(({ module }) => module === reader));
  assert.match(mistakes[0].message, /"Blog.Psot".*Did you mean "Blog.Post"\? \(line 2, column 9/);
  assert.match(mistakes[1].message, /Did you mean "string"/);
});

for (const [text, message, column] of [
  ['Bad(x string)', /Expected ":"/, 7],
  ['Bad(x: int', /Expected ","/, 12],
  ['Bad(x:', /Expected ","/, 12],
  ['Bad(x: int, x: int)', /two members/, 13],
  ['Bad(type: string)', /another name/, 5],
  ['Bad(tags: string[])', /cannot be an array/, 11],
  ['Caf\u00e9(x: int)', /U\+00E9: names, quotes and signs must be plain ASCII/, 4],
  ['Cafe\u0301(x: int)', /U\+0301/, 5],
  ['Bad(x:\u200b int)', /U\+200B/, 7],
  ['Good(x: int)', /already declared/, 1],
]) {
  test(`reads on after ${text}`, () => {
    const { model, mistakes } = readModel(`Good()\n${text} Next()`);
    assert.deepEqual(declaredIn(model), ['Good', 'Next']);
    assert.deepEqual(
      mistakes.map(({ position }) => [position.line, position.column]),
      [[2, column]],
    );
    assert.throws(() => parseModel(`Good()\n${text} Next()`), { code: 'invalid-model', message });
  });
}

test('a comment that never ends is one mistake, and a flood of mistakes is cut off', () => {
  assert.equal(readModel('A() B(/* x').mistakes.length, 1);
  assert.equal(readModel('A(,) '.repeat(100_000)).mistakes.length, 20);
});

test('a model may have line comments, and semicolons between members', () => {
  const typed = "// Sites (it's a start)\nSite(name: string; // shown\r\n  size: int;); // done";
  assert.deepEqual(parseModel(typed).types, parseModel('Site(name: string, size: int)').types);
});
