import { expect } from '@open-wc/testing';
import { settled } from '../../src/testing/index.ts';
import { BLOG_MODEL, inSite, post, texts, title, titled } from '../support/blog.js';
import { blankPage, blogPage, postList, TITLE_ROW } from '../support/element-pages.js';

const ATTRIBUTES = {
  'fact-client': { database: 'attributes', tokenUrl: '/token', live: false },
  'fact-model': { src: 'data:,Note(text:%20string)' },
  'fact-scope': { spec: 'Blog.Post', type: 'Blog.Post', param: 'post', as: 'shown' },
  'fact-list': { spec: 'Blog.Post', as: 'row', sort: 'createdAt', limit: 5, more: 'scroll', item: 'some-card', live: false },
  'fact-if': { spec: 'Blog.Post' },
  'fact-property': { spec: 'count(Blog.Post)', format: 'currency', currency: 'EUR' },
};

describe('properties', () => {
  for (const [tag, properties] of Object.entries(ATTRIBUTES)) {
    it(`of <${tag}> write their attributes at once, and may be taken away`, async () => {
      const { page, $ } = await blogPage(`<${tag}><span></span></${tag}>`, titled('a'));
      const element = $(`fact-scope ${tag}`);
      for (const [name, value] of Object.entries(properties)) {
        element[name] = value;
        expect([element[name], element.getAttribute(name.replace('Url', '-url'))]).to.eql([value, String(value)]);
      }
      await settled(page);
      for (const name of Object.keys(properties)) element[name] = undefined;
      await settled(page);
      expect(element.getAttributeNames().filter((name) => name in element)).to.eql(['state']);
      expect(element.state).not.to.equal('error');
    });
  }

  it('take "editable" as frameworks give it', () => {
    const property = document.createElement('fact-property');
    const read = (editable) => Object.assign(property, { editable }).editable;
    expect([true, false, '', undefined, 'true', 'false'].map(read)).to.eql([true, false, true, false, true, false]);
  });

  it('that were set before the elements were defined take effect', async () => {
    const { page, load } =
      await blankPage(`<fact-client database="early-${Math.random()}"></fact-client><fact-model>${BLOG_MODEL}</fact-model>
      <fact-scope><fact-list><ul><template>${TITLE_ROW}</template></ul></fact-list></fact-scope>`);
    page.querySelector('fact-scope').fact = post(0).site;
    Object.assign(page.querySelector('fact-list'), { spec: 'Blog.Post', sort: '-createdAt', limit: 2 });
    const entries = await load();
    await page.querySelector('fact-client').client.facts(titled('a', 'b', 'c'));
    await entries.settled(page);
    expect(texts(page)).to.eql(['c', 'b']);
  });
});

describe('the entry', () => {
  it('may be loaded twice', async () => {
    const defined = customElements.get('fact-list');
    const { register } = await import('../../components/register.ts?again');
    register();
    expect(customElements.get('fact-list')).to.equal(defined);
  });

  it('breaches no strict policy, with Trusted Types required', async () => {
    const row =
      '<li fact-class="[[.Title ? \'a\' : \'\']]" fact-title="[[.Title]]"><fact-property spec=".Title" format="markdown"></fact-property></li>';
    const { window, page } = await blankPage(`
      <meta http-equiv="Content-Security-Policy" content="default-src ${location.origin}; require-trusted-types-for 'script'">
      <script type="module" src="/test/support/framed-entry.js"></script><body>`);
    const violations = [];
    page.addEventListener('securitypolicyviolation', ({ violatedDirective }) => violations.push(violatedDirective));
    await window.entries.createTestClient({
      model: BLOG_MODEL,
      facts: [title(post(0), '**Bold** <b style="color: red">raw</b>')],
    });
    const markup = Object.assign(document.createElement('template'), {
      innerHTML: inSite(postList('', row, '<p slot="empty">None</p>')),
    });
    await window.entries.mount(page.importNode(markup.content, true));
    expect([texts(page), texts(page, 'strong')]).to.eql([['Bold <b style="color: red">raw</b>'], ['Bold']]);

    // Reports come in order, so once a deliberate one has come, so has any other.
    const reported = new Promise((resolve) => page.addEventListener('securitypolicyviolation', resolve));
    page.body.append(Object.assign(page.createElement('img'), { src: 'data:,' }));
    await reported;
    expect(violations).to.eql(['img-src']);
  });
});
