import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { parseHtml } from '../../src/markup/parse-html.ts';
import { queriesOfRows } from '../../src/markup/walk.ts';
import { parseModel } from '../../src/model/model.ts';
import { factScope, PAGE_SCOPE } from '../../src/specification/path/scopes.ts';
import { typesOf } from '../../src/specification/names.ts';
import { BLOG_MODEL } from '../policy/blog.js';

const model = parseModel(BLOG_MODEL);
const post = factScope(PAGE_SCOPE, 'Blog.Post');
const TITLE = '<fact-property spec=".Title"></fact-property>';

const loadsTitles = (markup) =>
  queriesOfRows(parseHtml(markup), post, model).some(({ query }) => typesOf(query.expression).has('Blog.Post.Title'));

describe('the queries that a list loads for its rows', () => {
  for (const markup of [
    `<p>${TITLE}</p>`,
    '<a fact-title="[[.Title]]"></a>',
    `<fact-property spec="wrong"></fact-property>${TITLE}`,
    '<fact-list spec="Blog.Comment"><ul><template><b fact-text="[[post/.Title]]"></b></template></ul></fact-list>',
  ]) {
    it(`include those in ${markup}`, () => assert.equal(loadsTitles(markup), true));
  }

  for (const markup of [
    `<fact-if spec=".Published"><template>${TITLE}</template></fact-if>`,
    `<fact-scope spec=".">${TITLE}</fact-scope>`,
    `<fact-list spec="Blog.Comment"><p slot="empty">${TITLE}</p></fact-list>`,
    '<fact-list spec=".Title" live="false"></fact-list>',
  ]) {
    it(`leave out those in ${markup}`, () => assert.equal(loadsTitles(markup), false));
  }
});
