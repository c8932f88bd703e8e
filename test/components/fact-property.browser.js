import { expect } from '@open-wc/testing';
import { Signal } from '../../components/index.ts';
import { settled } from '../../src/testing/index.ts';
import { post, title } from '../support/blog.js';
import { blogPage, eventsOf, pageOf, whenTrue } from '../support/element-pages.js';

const inPost = (markup, facts = []) => blogPage(`<fact-scope spec="Blog.Post">${markup}</fact-scope>`, [post(0), ...facts]);

describe('<fact-property>', () => {
  it('shows its content until there is a value, and again when that goes', async () => {
    const { page, $, write } = await inPost('<fact-property spec=".Title"><em>Untitled</em></fact-property>');
    const [property, fallback] = [$('fact-property'), $('em')];
    expect([property.textContent, property.state, property.value]).to.eql(['Untitled', 'empty', undefined]);
    await write(title(post(0), '<b>Bold</b>'));
    expect([property.textContent, property.childElementCount, property.matches('[state=ready]')]).to.eql([
      '<b>Bold</b>',
      0,
      true,
    ]);
    property.spec = 'Blog.Comment/text';
    await settled(page);
    expect($('em')).to.equal(fallback);
  });

  it('shows zero, false and empty text as values', async () => {
    const { $$ } = await inPost(
      ['count(Blog.Comment)', 'count(Blog.Comment) > 0', '.Title']
        .map((spec) => `<fact-property spec="${spec}">none</fact-property>`)
        .join(''),
      [title(post(0), '')],
    );
    expect($$('fact-property').map(({ textContent, value }) => [textContent, value])).to.eql([
      ['0', 0],
      ['false', false],
      ['', ''],
    ]);
  });

  it('takes content that a framework writes later as its default', async () => {
    const { page, $ } = await inPost('<fact-property spec=".Title">One</fact-property>', [title(post(0), 'Value')]);
    const property = $('fact-property');
    property.firstChild.data = 'Two';
    await settled(page);
    expect(property.textContent).to.equal('Value');
    property.spec = 'Blog.Comment/text';
    await settled(page);
    expect(property.textContent).to.equal('Two');
  });

  it('shows the same winner of a conflict whatever the order of arrival, and has every candidate', async () => {
    const versions = [title(post(0), 'One'), title(post(0), 'Other')];
    const seen = [];
    for (const order of [versions, versions.toReversed()]) {
      const { page, $, write } = await inPost('<fact-property spec=".Title"></fact-property>');
      for (const version of order) await write(version);
      const { state, value, candidates } = $('fact-property');
      expect([state, candidates[0].value]).to.eql(['conflict', value]);
      seen.push(candidates.map((candidate) => candidate.value));
      page.remove();
    }
    expect(seen[0]).to.have.members(['One', 'Other']).and.eql(seen[1]);
  });

  it('is followed by computed signals, and fires fact-change for each new value', async () => {
    const first = title(post(0), 'First');
    const { page, $, write } = await inPost('<fact-property spec=".Title"></fact-property>', [first]);
    const property = $('fact-property');
    const signals = [() => property.value, () => property.candidates.length, () => property.state].map(
      (read) => new Signal.Computed(read),
    );
    const changes = eventsOf(page, 'fact-change');
    expect(signals.map((signal) => signal.get())).to.eql(['First', 1, 'ready']);
    const second = title(post(0), 'Second', first);
    await write(second);
    expect(signals.map((signal) => signal.get())).to.eql(['Second', 1, 'ready']);
    expect(changes.map(({ detail }) => detail.value)).to.eql(['Second']);
    await write(title(post(0), 'Third', first));
    expect(signals.slice(1).map((signal) => signal.get())).to.eql([2, 'conflict']);
  });
});

describe('formats', () => {
  const MODEL = 'Note(text: string, amount: double, at: datetime)';
  const AT = '2024-03-05T14:30:00.000Z';

  async function notePage(markup, fields) {
    const shown = await pageOf(`<fact-scope>${markup}</fact-scope>`, [], MODEL);
    shown.$('fact-scope').fact = { type: 'Note', text: '', amount: 1234.5, at: AT, ...fields };
    await settled(shown.page);
    return { ...shown, property: shown.$('fact-property') };
  }

  const cases = {
    date: ['at', (lang) => new Date(AT).toLocaleDateString(lang, { dateStyle: 'medium' })],
    time: ['at', (lang) => new Date(AT).toLocaleTimeString(lang, { timeStyle: 'short' })],
    datetime: ['at', (lang) => new Date(AT).toLocaleString(lang, { dateStyle: 'medium', timeStyle: 'short' })],
    number: ['amount', (lang) => ({ de: '1.234,5', en: '1,234.5' })[lang]],
    currency: ['amount', (lang) => ({ de: '1.234,50\u00a0€', en: '€1,234.50' })[lang]],
    percent: ['amount', (lang) => ({ de: '123.450\u00a0%', en: '123,450%' })[lang]],
  };
  for (const [format, [spec, expected]] of Object.entries(cases)) {
    it(`show a ${format} in the nearest language, and follow it`, async () => {
      const { page, $, property } = await notePage(
        `<p lang="de"><fact-property spec="${spec}" format="${format}" currency="EUR"></fact-property></p>`,
      );
      expect(property.textContent).to.equal(expected('de'));
      $('p').lang = 'en';
      await settled(page);
      expect(property.textContent).to.equal(expected('en'));
    });
  }

  it('show a value that does not suit them as it is, also under a malformed language', async () => {
    const markup = ['date', 'number'].map(
      (format) => `<fact-property lang="not a language" spec="text" format="${format}"></fact-property>`,
    );
    const { page } = await notePage(markup.join(' '), { text: 'soon' });
    expect(page.textContent).to.equal('soon soon');
  });

  it('read a day with no time as that day', async () => {
    const { property } = await notePage('<fact-property lang="en" spec="text" format="date"></fact-property>', {
      text: '2024-03-05',
    });
    expect(property.textContent).to.equal('Mar 5, 2024');
  });

  it('keep a relative time fresh', async () => {
    const { now } = Date;
    const { property } = await notePage('<fact-property lang="en" spec="at" format="relative"></fact-property>', {
      at: new Date(now() - 330_000).toISOString(),
    });
    expect(property.textContent).to.equal('5 minutes ago');
    try {
      Date.now = () => now() + 2 * 3_600_000;
      await whenTrue(property, () => property.textContent === '2 hours ago');
    } finally {
      Date.now = now;
    }
  });

  it('render markdown, and go back to text', async () => {
    const text = '# Head\n\n*one* &copy; [link](https://example.com/a?b=1&c=2) `<i>`\n\n- [x] done';
    const { page, $, property } = await notePage('<fact-property spec="text" format="markdown"></fact-property>', { text });
    expect([$('h1').textContent, $('p').textContent, $('a').href, $('input').checked]).to.eql([
      'Head',
      'one © link <i>',
      'https://example.com/a?b=1&c=2',
      true,
    ]);
    expect($('input').ariaLabel).to.equal('done');
    property.format = null;
    await settled(page);
    expect([property.textContent, property.childElementCount]).to.eql([text, 0]);
  });

  it('let no script out of markdown', async () => {
    const text = [
      '<script>window.ran = 1</script>',
      '<img src=x onerror="window.ran = 1"> <pre><img src=x onerror="window.ran = 1">',
      '[a](javascript:window.ran=1) [b](JaVa&#83;cript:1) [c](data:text/html,x) <javascript:1>',
      '![d](data:image/svg+xml,x) ![e](data:image/png;base64,AAAA)',
    ].join('\n\n');
    const { property, $$ } = await notePage('<fact-property spec="text" format="markdown"></fact-property>', { text });
    expect(property.textContent).to.include('<script>window.ran = 1</script>');
    expect($$('script, [onerror], a[href]')).to.eql([]);
    expect($$('[src]').map(({ alt }) => alt)).to.eql(['e']);
  });
});
