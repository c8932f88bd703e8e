import assert from 'node:assert/strict';
import { test } from 'node:test';
import { printType } from '../../src/model/fact-type.ts';
import { parseModel, readModel } from '../../src/model/model.ts';
import { checkFiles } from './project.js';

const MODEL = `Board(name: string)
Board.Photo(board: Board, value: file(..5MB, 'image/*'), prior: Board.Photo[])`;

async function problemsOf(markup, policyModel = MODEL) {
  const { problems } = await checkFiles({
    'app.model': policyModel,
    'app.policy': 'allow Board by everyone\nallow Board.Photo by everyone\nshare Board { .Photo } with everyone',
    'index.html': `<fact-client replicator="/jinaga"></fact-client><fact-model>${MODEL}</fact-model>
      <fact-scope fact="Board[name = 'a']">${markup}</fact-scope>`,
  });
  return problems.join('\n');
}

const policyOf = (content) => `<meta http-equiv="Content-Security-Policy" content="${content}">`;
const FORM = '<fact-form><form><input type="file" name=".Photo"></form></fact-form>';
const PICTURE = '<img fact-src="[[.Photo]]" fact-alt="[[.Photo/name]]">';

test('the bounds of a file are read, and printed so that they read the same', () => {
  for (const [text, bounds] of [
    ["file(..5MB, 'image/*')", { max: 5 * 1024 * 1024, kinds: ['image/*'] }],
    ['file(1..1.5 kb)?', { min: 1, max: 1536 }],
    [`file('Image/*, .PDF', "text/csv")`, { kinds: ['image/*', '.pdf', 'text/csv'] }],
    ['file', undefined],
  ]) {
    const type = parseModel(`A(f: ${text}) /* after */`).get('A');
    assert.deepEqual(type.members[0].bounds, bounds);
    assert.deepEqual(parseModel(printType(type)).get('A'), type);
  }
});

test('a mistake in them is named, and hides no later declaration', () => {
  for (const [text, message] of [
    ["file(..5XB, 'image/*')", /must be a size, such as 5MB/],
    ["file(5MB, 'image/*')", /as in file\(\.\.5MB\)/],
    ["file(..5MB, 'image')", /Expected a media type or an ending/],
    ['file(..5MB, png)', /Expected a media type or an ending/],
    ["string(..5, 'image/*')", /Expected "\)" after the bounds/],
  ]) {
    const { model, mistakes } = readModel(`A(f: ${text})\nB(name: string)`);
    assert.match(mistakes.map((each) => each.message).join('\n'), message);
    assert.deepEqual([mistakes.length, model.types.at(-1).name], [1, 'B'], text);
  }
});

test('factline check passes a page that shows, links and writes a file', async () => {
  const link = '<a fact-href="[[.Photo]]"><fact-property spec=".Photo/size" format="bytes"></fact-property></a>';
  assert.equal(await problemsOf(policyOf("default-src 'self'; img-src 'self' blob:") + FORM + PICTURE + link), '');
});

test('factline check names what would keep a file from being shown or sent', async () => {
  for (const [markup, problem, policyModel] of [
    [policyOf("default-src 'self'") + PICTURE, /Add blob: to its img-src/],
    [policyOf('img-src blob:; media-src *') + '<video fact-src="[[.Photo]]"></video>', /Add blob: to its media-src/],
    ['<iframe fact-src="[[.Photo]]"></iframe>', /A file must be the whole src/],
    ['<a fact-href="/files/[[.Photo]]"></a>', /A file must be the whole src/],
    ['<fact-property spec=".Photo" editable></fact-property>', /cannot be edited in place/],
    ['<fact-property spec=".Photo/value/width"></fact-property>', /A file has "name", "size" and "type"/],
    [FORM, /Declare "value" of Board.Photo as a file/, MODEL.replace(/file\(.*?\)/, 'string')],
  ])
    assert.match(await problemsOf(markup, policyModel), problem);
});
