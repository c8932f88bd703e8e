import { expect } from '@open-wc/testing';
import { settled } from '../../src/testing/index.ts';
import { titled } from '../support/blog.js';
import { blogPage, eventsOf, postList, warningsDuring } from '../support/element-pages.js';
import { expectError } from '../support/logged-errors.js';

describe('a mistake that `factline check` finds', () => {
  for (const [markup, message] of [
    ['<fact-list spec="." sortby="createdAt"></fact-list>', 'no attribute "sortby". Did you mean "sort"?'],
    ['<fact-list path="Blog.Post"></fact-list>', 'no attribute "path". Did you mean "spec"?'],
    ['<fact-button></fact-button>', 'no such tag. Did you mean "fact-action"?'],
    ['<fact-list spec="Blog.Post" limit="twenty"></fact-list>', '"limit" takes a whole number'],
    ['<fact-property spec="domain" format="dat"></fact-property>', 'Did you mean "date"?'],
    ['<b fact-text="domain"></b>', 'This binds nothing'],
  ]) {
    for (const [where, page, facts] of [
      ['in the page', markup, []],
      ['in a template with no rows', postList('', `<li>${markup}</li>`), []],
      ['in many rows', postList('', `<li>${markup}</li>`), titled('a', 'b')],
    ]) {
      it(`is logged once ${where}: ${markup}`, async () => {
        const logged = expectError(message);
        await blogPage(page, facts);
        expect(logged).to.have.length(1);
      });
    }
  }

  it('fires one event, and leaves the tag working', async () => {
    expectError('"sortby"');
    const { page, $ } = await blogPage('<div></div>', titled('a'));
    const events = eventsOf(page, 'fact-error');
    $('div').innerHTML = postList('sortby="createdAt"');
    await settled(page);
    expect([events.length, $('fact-list').state]).to.eql([1, 'ready']);
  });

  for (const [markup, message] of [
    ['<p><fact-property spec="domain"/> is the site</p>', 'HTML has no self-closing tags'],
    [postList('', '<li><fact-property spec=".Title"/><fact-property spec="createdAt"/></li>'), 'HTML has no self-closing tags'],
    ['<p><fact-form create="Blog.Post"><form><input name=".Title"></form></fact-form></p>', 'Use a <div> in place of the <p>'],
    [`<p>${postList('', '<li></li>')}</p>`, 'Use a <div> in place of the <p>'],
  ]) {
    it(`is told from the tree that the parser has built: ${markup}`, async () => {
      const warnings = await warningsDuring(() => blogPage(markup));
      expect(warnings.filter((warning) => warning.includes(message))).to.have.length(1);
    });
  }

  it('is not seen in defaults, in the attributes of other libraries, or in a tag that the page defines late', async () => {
    const warnings = await warningsDuring(async () => {
      const opening = blogPage(`<p><fact-property spec="domain" hx-get="/" data-a x-show="b">(none)</fact-property></p><p></p>
        <fact-card></fact-card>`);
      setTimeout(() => customElements.define('fact-card', class extends HTMLElement {}), 100);
      await opening;
    });
    expect(warnings).to.eql([]);
  });
});
