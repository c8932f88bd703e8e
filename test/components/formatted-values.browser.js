import { expect } from '@open-wc/testing';
import { settled } from '../../src/testing/index.ts';
import { pageOf, whenTrue } from '../support/element-pages.js';
import { enter, press, refusalOf } from '../support/forms.js';

const box = { type: 'Box', name: 'a' };
const local = (...parts) => new Date(...parts).toISOString();

/** A page about one mutable property, of a type and with a value. */
function pageWith(type, value, markup) {
  const model = `Box(name: string) Box.Held(box: Box, value: ${type}, prior: Box.Held[])`;
  const facts = [{ type: 'Box.Held', box, value, prior: [] }];
  return pageOf(`<fact-scope fact="Box[name = 'a']" lang="en">${markup}</fact-scope>`, facts, model);
}

const property = (attributes) => `<fact-property spec=".Held" ${attributes}></fact-property>`;
const shown = async (type, value, attributes) => (await pageWith(type, value, property(attributes))).page.textContent;

describe('a formatted number', () => {
  it('shows every digit that was typed, and rounds only what was worked out', async () => {
    for (const [type, value, attributes, text] of [
      ['double', 0.125, 'format="percent"', '12.5%'],
      ['double', 0.07, 'format="percent"', '7%'],
      ['double', 1234.56789, 'format="number"', '1,234.56789'],
      ['double', 1.005, 'format="currency"', '$1.005'],
      ['double', 0.1 + 0.2, 'format="number"', '0.3'],
      ['double', 10 / 3, 'format="currency"', '$3.33'],
      ['double', 1e-25, 'format="number"', '1e-25'],
      ['decimal', '12.5', 'format="currency"', '$12.50'],
      ['decimal', '12.5', 'format="currency" currency="JPY"', '¥12.5'],
      ['decimal', '12345678901234567890.01', 'format="number" lang="de"', '12.345.678.901.234.567.890,01'],
    ]) {
      expect(await shown(type, value, attributes)).to.equal(text);
    }
  });

  it('rounds a quotient as is usual for its format, unless the page has rounded it', async () => {
    for (const [spec, format, text] of [
      ['.Held div 3', 'currency', '$33.33'],
      ['.Held div 32', 'currency', '$3.13'],
      ['round(.Held div 32, 3)', 'currency', '$3.125'],
      ['.Held div 3 + 1', 'number', '34.333'],
      ['.Held div 64', 'number', '1.5625'],
      [`'2024-02-28' + .Held`, 'month', 'June 2024'],
      [`year('2024-02-28' - .Held)`, 'year', '2023'],
    ]) {
      const { page } = await pageWith('decimal', '100', `<fact-property spec="${spec}" format="${format}"></fact-property>`);
      expect(page.textContent).to.equal(text);
    }
  });

  it('is chosen in a <select> that writes it in another way', async () => {
    const select = '<select name=".Held"><option>1.00</option><option>9.50</option></select>';
    const { $ } = await pageWith('decimal', '9.5', `<fact-form><form>${select}</form></fact-form>`);
    expect($('select').value).to.equal('9.50');
  });
});

describe('editing a formatted value in place', () => {
  for (const [type, value, attributes, inBox, typed, stored] of [
    ['double', 0.07, 'format="percent"', '7', '30', 0.3],
    ['double', 0.07, 'format="percent"', '7', '1.1 %', 0.011],
    ['double', 0.125, 'format="percent" lang="de"', '12,5', '123,4', 1.234],
    ['decimal', '0.5', 'format="percent" lang="tr"', '50', '%33,3', '0.333'],
    ['decimal', '0.5', 'format="percent" lang="ar-EG"', '50', '٢٥٪', '0.25'],
    ['decimal(0..1)', '0.5', 'format="percent"', '50', '101', /from 0% to 100%/],
    ['string', '0.5', 'format="percent"', '50', '30', '0.3'],
    ['decimal', '5', 'format="currency"', '5', '$1,234.50', '1234.5'],
    ['decimal', '5', 'format="currency" currency="BRL" lang="pt-BR"', '5', '-R$ 1.234,50', '-1234.5'],
    ['double', 5, 'format="currency" currency="SEK" lang="sv"', '5', '12,50 kr', 12.5],
    ['double', 5, 'format="currency" currency="CHF"', '5', "chf 1'200", 1200],
    ['int', 5, 'format="number"', '5', '12,500', 12500],
    ['double', 5, 'format="number"', '5', '30%', /a number/],
    ['date', '2026-03-05', 'format="date"', '2026-03-05', '2026-12-31', '2026-12-31'],
    ['datetime', local(2026, 2, 5, 18, 45, 10), 'format="date"', '2026-03-05', '2026-07-04', local(2026, 6, 4, 18, 45, 10)],
    ['datetime', local(2026, 2, 5, 18, 45), 'format="time"', '18:45', '09:30', local(2026, 2, 5, 9, 30)],
    ['int', +new Date(2026, 2, 5), 'format="date"', '2026-03-05', '2026-03-06', +new Date(2026, 2, 6)],
  ]) {
    it(`reads ${typed} for a ${type} with ${attributes}`, async () => {
      const { page, $ } = await pageWith(type, value, property(`${attributes} editable`));
      $('fact-property').click();
      const input = $('input');
      expect(input.value).to.equal(inBox);
      enter(input, typed);
      press(input, 'Enter');
      await settled(page);
      if (stored instanceof RegExp) expect(refusalOf(input)).to.match(stored);
      else expect($('fact-property').value).to.equal(stored);
    });
  }
});

describe('a relative time', () => {
  const { now } = Date;
  afterEach(() => (Date.now = now));

  it('follows the calendar', async () => {
    for (const [today, value, text] of [
      [[2026, 2, 5, 1], local(2026, 2, 4, 23), '2 hours ago'],
      [[2026, 2, 5, 23], local(2026, 2, 5, 1), '22 hours ago'],
      [[2026, 2, 5, 9], local(2026, 2, 4, 15), 'yesterday'],
      [[2026, 2, 5, 1], local(2026, 2, 3, 23), '2 days ago'],
      [[2026, 2, 5, 1], local(2026, 2, 6, 23), 'tomorrow'],
      [[2026, 2, 5, 12], local(2026, 1, 20, 13), '1 week ago'],
      [[2026, 0, 31, 23], local(2026, 0, 1), '4 weeks ago'],
      [[2026, 2, 1], local(2026, 0, 25), '2 months ago'],
      [[2026, 2, 31], local(2026, 1, 1), 'last month'],
      [[2026, 0, 5], local(2024, 11, 20), '2 years ago'],
      [[2026, 11, 31], local(2025, 0, 1), 'last year'],
      [[2026, 2, 5, 15], '2026-03-05', 'today'],
      [[2026, 2, 5, 23, 59], '2026-03-06', 'tomorrow'],
    ]) {
      Date.now = () => new Date(...today).getTime();
      expect(await shown('datetime', value, 'format="relative"'), value).to.equal(text);
    }
  });
});

describe('a link to a heading in markdown', () => {
  const filler = 'Words.\n\n'.repeat(80);
  const text = `[one](#a-heading) [two](#über-uns-1) [route](#/active)\n\n${filler}## A *heading*!\n\n${filler}# Über uns\n\n# Über uns\n\n${filler}`;
  const address = location.href;
  const isAtTop = (heading) => Math.abs(heading.getBoundingClientRect().top) < 2;
  const frame = () => new Promise(requestAnimationFrame);
  afterEach(() => {
    history.replaceState(null, '', address);
    scrollTo(0, 0);
  });

  it('leads to the heading of its own text, and leaves other fragments alone', async () => {
    const { $$ } = await pageWith('string', text, property('format="markdown"').repeat(2));
    for (const [link, heading] of [
      [$$('a')[0], $$('h2')[0]],
      [$$('a')[1], $$('h1')[1]],
      [$$('a')[3], $$('h2')[1]],
    ]) {
      link.click();
      while (!isAtTop(heading)) await frame();
    }
    expect([$$('a')[2].hash, document.getElementById('a-heading')]).to.eql(['#/active', null]);
  });

  it('works from outside, although the text comes after the page', async () => {
    history.replaceState(null, '', '#über-uns');
    const { page, $ } = await pageWith('string', text, property('format="markdown"'));
    await whenTrue(page, () => $('h1'));
    while (!isAtTop($('h1'))) await frame();
    location.hash = 'a-heading';
    while (!isAtTop($('h2'))) await frame();
    expect(scrollY).to.be.above(0);
  });
});
