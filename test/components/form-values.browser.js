import { expect } from '@open-wc/testing';
import { seededRandom } from '../support/random.js';
import { card, choose, enter, inCard, openBoard, refusalOf } from '../support/forms.js';

const form = (controls, create = 'Sample') => `<fact-form create="${create}"><form novalidate>${controls}</form></fact-form>`;
const GUID = '3F2504E0-4F89-41D3-9A0C-0305E82C3301';
const local = (...parts) => new Date(...parts).toISOString();

/** What is stored for a text, or the reason for which it is refused. */
async function outcomeOf(app, text) {
  const control = app.$('[name]');
  enter(control, text);
  const kept = control.value;
  await app.submit();
  const { type, detail } = app.events.at(-1);
  if (type === 'fact-saved') return detail.fact[control.name];
  expect(control.value).to.equal(kept);
  return { refused: refusalOf(control) };
}

const CASES = {
  '<input name="count">': [
    [' 42 ', 42],
    ['-7', -7],
    ['−7', -7],
    ['-0', 0],
    ['１２', 12],
    ['٤٢', 42],
    ['४२', 42],
    ['๔๒', 42],
    ['\u200f–٧', -7],
    ['10²', /whole/],
    ['1.0000000000000000001', /whole/],
    ['1,234', 1234],
    ['1 234 567', 1234567],
    ['12,34,567', 1234567],
    ['3.0', 3],
    ['', undefined],
    ['  ', undefined],
    ['1.5', /whole/],
    ['1,5', /whole/],
    ['12abc', /whole/],
    ['0x10', /whole/],
    ['1 2', /whole/],
    ['9007199254740993', /too large/],
  ],
  '<input name="price">': [
    ['1,5', 1.5],
    ['1.5', 1.5],
    [',5', 0.5],
    ['0,125', 0.125],
    ['1.234', 1.234],
    ['1,234.5', 1234.5],
    ['1.234,5', 1234.5],
    ['1.234.567', 1234567],
    ['1\u202f234,5', 1234.5],
    ["1'234.5", 1234.5],
    ['1234,567', 1234.567],
    ['1e3', 1000],
    ['1,234', /two ways.*1234.*1,2340/],
    ['1,2,3', /a number/],
    ['1,23.4', /a number/],
    ['Infinity', /a number/],
    ['1e999', /too large/],
    ['1e-999', /too many digits/],
    ['9007199254740993', /too many digits/],
    ['١٬٢٣٤٫٥', 1234.5],
    ['١٫٢٣٤', 1.234],
    ['１，２３４．５', 1234.5],
    ['-$12.50', -12.5],
    ['12,50 €', 12.5],
    ['50¢', /a number/],
    ['50%', /a number/],
    ['1½', /a number/],
  ],
  '<input name="cost">': [
    ['12,500.00', '12500'],
    ['0,10', '0.1'],
    ['-0.0', '0'],
    ['12345678901234567890.01', '12345678901234567890.01'],
    ['1e50', /too many digits/],
    ['-5.01', /at least -5/],
  ],
  '<input name="cost" type="number">': [['1.250', '1.25']],
  '<input name="on" type="date">': [['2030-07-04', '2030-07-04']],
  '<input name="on" type="month">': [['2030-07', '2030-07-01']],
  '<input name="on">': [
    ['2030/7/4', '2030-07-04'],
    ['２０３０年７月４日', '2030-07-04'],
    ['2030. 7. 4.', '2030-07-04'],
    ['٢٠٣٠-٠٧-٠٤', '2030-07-04'],
    ['2030-02-29', /a date/],
    ['2030-07-045', /a date/],
    ['04/07/2030', /a date/],
    ['2030-07-04 18:45', /a date/],
  ],
  '<input name="price" lang="de">': [
    ['1,25', 1.25],
    ['1.234', /two ways/],
    ['1,234', /two ways/],
    ['1.234,00', 1234],
  ],
  '<input name="price" type="number" lang="de">': [['1.234', 1.234]],
  '<input name="count" type="number">': [['2.5', /whole/]],
  '<input name="due" type="date">': [
    ['2030-07-04', local(2030, 6, 4)],
    ['', undefined],
  ],
  '<input name="due" type="datetime-local">': [['2030-07-04T18:45', local(2030, 6, 4, 18, 45)]],
  '<input name="due">': [
    ['2030-07-04 18:45', local(2030, 6, 4, 18, 45)],
    ['2030-07-04T18:45:10+02:00', '2030-07-04T16:45:10.000Z'],
    ['2030/7/4 9:05', local(2030, 6, 4, 9, 5)],
    ['2030-07-04 6:45 pm', /a date/],
    ['2030-02-30', /a date/],
    ['04/07/2030', /a date/],
    ['2030-07-04 25:00', /a date/],
    ['soon', /a date/],
  ],
  '<input name="id">': [
    [` ${GUID}`, GUID.toLowerCase()],
    ['123', /GUID/],
  ],
  '<input name="flag">': [
    ['true', true],
    ['No', false],
    ['perhaps', /true or false/],
  ],
  '<input name="file">': [
    ['  two  words\u00a0', 'two  words'],
    [' ', undefined],
    ['007', '007'],
  ],
  '<input name="file" required>': [['   ', /Fill in/]],
  '<textarea name="file"></textarea>': [
    ['    code\r\n\r\ntext', '    code\n\ntext'],
    [' \r\n', undefined],
  ],
};

describe('what people type into a form', () => {
  for (const [control, cases] of Object.entries(CASES)) {
    it(`is stored right or refused, in ${control}`, async () => {
      const app = await openBoard(`<div lang="en">${form(control)}</div>`);
      for (const [text, expected] of cases) {
        const outcome = await outcomeOf(app, text);
        if (expected instanceof RegExp) expect(outcome?.refused, text).to.match(expected);
        else expect(outcome, text).to.equal(expected);
      }
    });
  }

  it('is the same number however a language writes it', async () => {
    const app = await openBoard(form('<input name="cost">'));
    for (const language of 'en de fr de-CH sv ru hi-IN ar-EG fa he bn my ne th-u-nu-thai ja-u-nu-fullwide'.split(' ')) {
      app.control('cost').lang = language;
      for (const number of [1234567.25, -4.5]) {
        const text = number.toLocaleString(language);
        expect(await outcomeOf(app, text), `${text} in ${language}`).to.equal(String(number));
      }
    }
  });

  it('is never another number, when a number input cannot hold every key', async () => {
    const app = await openBoard(`<div lang="en">${form('<input name="cost" type="number">')}</div>`);
    const control = app.control('cost');
    for (const [keys, stored] of [['12,500.00', '12500'], ['1,5', '1.5'], ['−٤', '-4'], ['1/2'], ['12,500']]) {
      control.value = '';
      control.focus();
      for (const data of keys) {
        const event = new InputEvent('beforeinput', { bubbles: true, cancelable: true, inputType: 'insertText', data });
        if (control.dispatchEvent(event)) document.execCommand('insertText', false, data);
      }
      await app.submit();
      expect(app.events.at(-1).detail.fact?.cost, keys).to.equal(stored);
    }
  });

  it('is refused beside the field, for screen readers too, until it is changed', async () => {
    const app = await openBoard(form('<label>Count <input name="count" aria-describedby="hint"></label><p id="hint">Whole</p>'));
    const control = app.control('count');
    await outcomeOf(app, 'x');
    expect([app.$('label+[role=alert]').textContent, control.validationMessage]).to.eql(Array(2).fill('Enter a whole number.'));
    expect(document.activeElement === control).to.equal(true);
    await expect(app.page).to.be.accessible();
    enter(control, '1');
    expect([app.$('[role=alert]'), control.getAttribute('aria-describedby'), control.validity.valid]).to.eql([
      null,
      'hint',
      true,
    ]);
  });

  it('is refused when it is no hash of a predecessor', async () => {
    const app = await openBoard(form('<input name="column">', 'Filing'));
    expect(await outcomeOf(app, 'Doing')).to.eql({ refused: 'Choose one of the options.' });
  });
});

/** Noise, which no format can make small. */
async function photo(side) {
  const canvas = Object.assign(document.createElement('canvas'), { width: side, height: side / 2 });
  const pixels = new ImageData(side, side / 2);
  const random = seededRandom(1);
  pixels.data.forEach((_, index) => (pixels.data[index] = index % 4 === 3 ? 255 : random.below(256)));
  canvas.getContext('2d').putImageData(pixels, 0, 0);
  return new File([await new Promise((resolve) => canvas.toBlob(resolve))], 'photo.png', { type: 'image/png' });
}

describe('a file input', () => {
  const note = new File(['Hi'], 'note.txt', { type: 'text/plain' });

  it('stores a data URL', async () => {
    const app = await openBoard(form('<input type="file" name="file">'));
    choose(app.control('file'), note);
    await app.submit();
    expect([app.events[0].detail.fact.file, app.control('file').files.length]).to.eql(['data:text/plain;base64,SGk=', 0]);
  });

  it('refuses a file that would not fit in a fact', async () => {
    const app = await openBoard(form('<input type="file" name="file">'));
    choose(app.control('file'), new File([new Uint8Array(1_400_001)], 'large.png', { type: 'image/png' }));
    await app.submit();
    expect([refusalOf(app.control('file')), await app.stored('Sample')]).to.eql([
      'This file is too large. Choose one of at most 1400 kB.',
      [],
    ]);
  });

  it('scales a photo down to data-max-size', async () => {
    const app = await openBoard(form('<input type="file" name="file" data-max-size="20000">'));
    choose(app.control('file'), await photo(600));
    await app.submit();
    const stored = await (await fetch(app.events[0].detail.fact.file)).blob();
    const { width, height } = await createImageBitmap(stored);
    expect(stored.size).to.be.within(5000, 20_000);
    expect(width / height).to.be.closeTo(2, 0.1);
  });

  it('makes, keeps and removes an optional predecessor', async () => {
    const controls =
      '<input type="file" name=".Cover/picture/data"><input name=".Title"><button name=".Cover/picture" value=""></button>';
    const app = await openBoard(inCard(`<fact-form><form>${controls}</form></fact-form>`), [card()]);
    choose(app.$('[type=file]'), note);
    await app.submit();
    enter(app.control('.Title'), 'Only this');
    await app.submit();
    await app.click('button');
    const written = app.events.map(({ detail }) =>
      detail.facts.map((fact) => [fact.type, fact.picture?.data, fact.prior.length]),
    );
    expect(written).to.eql([
      [['Card.Cover', 'data:text/plain;base64,SGk=', 0]],
      [['Card.Title', undefined, 0]],
      [['Card.Cover', undefined, 1]],
    ]);
  });
});

describe('bounds in a form', () => {
  const controls =
    '<input name="title" maxlength="4"><input name="stars" type="number" max="10"><textarea name="remark"></textarea><input name="weight">';

  it('become native constraints, and narrower ones of the page stay', async () => {
    const app = await openBoard(form(controls, 'Review'));
    const [title, stars, remark] = ['title', 'stars', 'remark'].map(app.control);
    expect([title.minLength, title.maxLength, title.required]).to.eql([2, 4, true]);
    expect([stars.min, stars.max]).to.eql(['0', '3']);
    expect([remark.minLength, remark.maxLength, remark.required]).to.eql([1, -1, false]);
  });

  it('are explained beside a control that has no native constraint for them', async () => {
    const app = await openBoard(form(controls, 'Review'));
    for (const [name, text] of Object.entries({ title: 'Good', stars: '3', weight: '10' })) enter(app.control(name), text);
    await app.submit();
    expect(refusalOf(app.control('weight'))).to.equal('This must be at most 9.5.');
    enter(app.control('weight'), '9.5');
    await app.submit();
    expect((await app.stored('Review')).map(({ fields }) => fields)).to.eql([{ title: 'Good', stars: 3, weight: 9.5 }]);
  });
});
