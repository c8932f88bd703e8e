import { expect } from '@open-wc/testing';
import { settled } from '../../src/testing/index.ts';
import { pageOf } from '../support/element-pages.js';
import { card, choose, column, enter, inCard, openBoard, press, refusalOf, tag, title, type, version } from '../support/forms.js';

const form = (controls, attributes = '') =>
  inCard(`<fact-form ${attributes}><form>${controls}<button>Save</button></form></fact-form>`);
const rows = (row) =>
  `<fact-list spec="Card[!.Deleted][!.Done]" sort="createdAt"><ul><template><li>${row}</li></template></ul></fact-list>`;
const notes = (value, ...prior) => version('Notes', { value }, prior);
const hide = (app) => (document.dispatchEvent(new Event('visibilitychange')), settled(app.page));
const old = title('Old');

describe('an edit in place that is open when the page is hidden', () => {
  it('is saved, stays open, and goes on in one chain', async () => {
    const app = await openBoard(inCard('<fact-property spec=".Title" editable></fact-property>'), [old]);
    await app.click('fact-property');
    type(app.$('input'), ' and');
    await hide(app);
    expect([await app.current('Card.Title'), app.$('input').value]).to.eql([['Old and'], 'Old and']);
    type(app.$('input'), ' new');
    press(app.$('input'), 'Enter');
    await settled(app.page);
    expect([await app.current('Card.Title'), app.$('input')]).to.eql([['Old and new'], null]);
  });

  it('deletes nothing while it is empty', async () => {
    const app = await openBoard(inCard('<fact-property spec=".Title" editable when-empty=".Deleted"></fact-property>'), [old]);
    await app.click('fact-property');
    enter(app.$('input'), '');
    await hide(app);
    expect(app.events).to.eql([]);
    press(app.$('input'), 'Escape');
  });
});

describe('a stored choice that is no longer offered', () => {
  const options = (spec, attributes) => `<fact-list spec="$board/${spec}[name != 'Gone']" sort="name"><select ${attributes}>
    <template><option fact-value="[[#]]" fact-text="[[name]]"></option></template></select></fact-list>`;

  it('stays when another control is saved, whatever happens to the options', async () => {
    const app = await openBoard(form(`${options('Column', 'name=".Place/column" required')}<input name=".Place/rank">`), [
      column('A'),
      version('Place', { column: column('Gone') }),
    ]);
    const select = app.control('.Place/column');
    select.prepend(select.options[0]);
    await app.receive(column('B'));
    enter(app.control('.Place/rank'), '2');
    await app.submit();
    expect([app.events[0].detail.fact.column.name, select.selectedOptions[0].text]).to.eql(['Gone', '…']);
    enter(select, select.options[0].value);
    await app.submit();
    expect([...select.options].map(({ text }) => text)).to.eql(['A', 'B']);
  });

  it('is not made up when none is stored', async () => {
    const app = await openBoard(form('<select name=".Notes"><option>a<option>b</select><input name=".Title">'), [old]);
    app.control('.Notes').append(app.control('.Notes').options[1]);
    enter(app.control('.Title'), 'New');
    await app.submit();
    expect([await app.current('Card.Title'), await app.current('Card.Notes')]).to.eql([['New'], []]);
  });

  it('stays among several when the user changes the others', async () => {
    const app = await openBoard(form(options('Tag', 'name=".Tags" multiple')), [
      tag('y'),
      version('Tags', { tags: [tag('Gone'), tag('x')] }),
    ]);
    enter(app.control('.Tags'), app.control('.Tags').options[1].value);
    await app.submit();
    expect(app.events[0].detail.fact.tags.map(({ name }) => name)).to.have.members(['Gone', 'y']);
  });
});

describe('a form-associated custom element', () => {
  class Bare extends HTMLElement {
    static formAssociated = true;
    #internals = this.attachInternals();
    formStateRestoreCallback(text) {
      this.#internals.setFormValue((this.title = text));
    }
  }
  customElements.define('bare-control', Bare);
  customElements.define(
    'own-switch',
    class extends Bare {
      checked = false;
    },
  );

  it('is filled and read, with a value of its own or without', async () => {
    const app = await openBoard(form('<bare-control name=".Title"></bare-control><own-switch name=".Done"></own-switch>'), [
      old,
      version('Done', { value: true }),
    ]);
    expect([app.control('.Title').title, app.control('.Done').checked]).to.eql(['Old', true]);
    app.control('.Title').formStateRestoreCallback('New');
    app.control('.Done').checked = false;
    await app.submit();
    expect([await app.current('Card.Title'), await app.current('Card.Done')]).to.eql([['New'], [false]]);
  });
});

describe('controls that are named like the members of their form', () => {
  const names = new Set(['content', 'controller', 'contentChanged', 'host', 'getElementById']);
  for (const name in document.createElement('form')) if (/^[a-z]/.test(name) && !name.startsWith('on')) names.add(name);
  names.delete('prior');
  const model = `Site(name: string) Site.Gone(site: Site) Thing(site: Site, ${[...names].map((name) => `${name}: string?`)})`;
  const FORM = `<form fact-title="[[name]]" fact-class="[[name]]">${[...names].map((name) => `<input name="${name}">`).join('')}
    <fact-property spec="name" format="number"></fact-property><p slot="error"></p>
    <fact-if spec="Thing"><template><b>Saved</b></template></fact-if>
    <fact-list spec="Thing"><template><i fact-text="[[children]]"></i></template></fact-list>
    <fact-action create=".Gone"><button id="gone">Remove</button></fact-action><button id="save">Save</button></form>`;
  const places = {
    'in the page': (markup) => markup,
    'in a row': (markup) => `<fact-list spec=".[!.Gone]"><template>${markup}</template></fact-list>`,
  };
  for (const [where, place] of Object.entries(places)) {
    it(`are all saved ${where}`, async () => {
      const { page, $, client } = await pageOf(
        `<fact-scope fact="Site[name = 's']">${place(`<fact-form create="Thing">${FORM}</fact-form>`)}</fact-scope>`,
        [{ type: 'Site', name: 's' }],
        model,
      );
      for (const name of names) $(`[name=${name}]`).value = name;
      $('#save').click();
      await settled(page);
      const { fields } = (await client.export()).find((record) => record.type === 'Thing');
      expect(fields).to.eql(Object.fromEntries([...names].map((name) => [name, name])));
      expect([$('b').textContent, $('i').textContent, $('[name=reset]').value]).to.eql(['Saved', 'children', '']);
      expect(page.querySelectorAll('form[title=s].s').length).to.equal(1);
      $('#gone').focus();
      $('#gone').click();
      await settled(page);
      expect((await client.export()).some((record) => record.type === 'Site.Gone')).to.equal(true);
    });
  }
});

describe('accept', () => {
  for (const [accept, name, kind, refusal] of [
    ['image/*', 'a.txt', 'text/plain', 'This kind of file is not taken here. Choose a picture.'],
    ['image/*', 'a.png', 'image/png', 'This file is not a picture that can be shown. Choose another.'],
    ['application/pdf', 'a', '', 'This kind of file is not taken here. Choose a file of the type pdf.'],
    ['image/*, .TXT', 'A.txt', 'text/plain', undefined],
    ['text/*', 'a.csv', 'text/csv', undefined],
  ]) {
    it(`"${accept}" ${refusal ? 'refuses' : 'takes'} text that is named ${name}`, async () => {
      const app = await openBoard(
        `<fact-form create="Sample"><form><input type="file" name="file" accept="${accept}"></form></fact-form>`,
      );
      choose(app.control('file'), new File(['text'], name, { type: kind }));
      await app.submit();
      expect([refusalOf(app.control('file')), (await app.stored('Sample')).length]).to.eql([refusal, refusal ? 0 : 1]);
    });
  }
});

describe('a double click on a checkbox', () => {
  const boxes = {
    'an action': '<fact-action create=".Done"><input type="checkbox"></fact-action>',
    'a form': '<fact-form autosave><form><input type="checkbox" name=".Done"></form></fact-form>',
  };
  for (const [kind, box] of Object.entries(boxes)) {
    it(`in ${kind} leaves the next row alone`, async () => {
      const app = await openBoard(rows(box), [card(0), card(1)]);
      for (const detail of [1, 2]) {
        app.$('input').dispatchEvent(new MouseEvent('click', { bubbles: true, cancelable: true, detail }));
        await settled(app.page);
      }
      expect([await app.current('Card.Done'), app.$('input').checked]).to.eql([[true], false]);
    });
  }
});

describe('an action that copies a value', () => {
  it('gets the text that was just typed, whose autosave has not run yet', async () => {
    const copy = '<fact-action create=".Notes[value = .Title]"><button id="copy">Copy</button></fact-action>';
    const app = await openBoard(inCard(`<fact-form autosave><form><input name=".Title"></form></fact-form>${copy}`), [old]);
    enter(app.control('.Title'), 'New');
    app.$('#copy').click();
    await settled(app.page);
    expect([await app.current('Card.Title'), await app.current('Card.Notes')]).to.eql([['New'], ['New']]);
  });
});

describe('an action inside another', () => {
  const NESTED = '<fact-action create=".Deleted"><fact-action create=".Pin"><button>Go</button></fact-action></fact-action>';
  for (const [where, markup] of Object.entries({ row: rows(NESTED), form: inCard(`<form>${NESTED}</form>`) })) {
    it(`writes both facts in a ${where}`, async () => {
      const app = await openBoard(markup, [card()]);
      await app.click('button');
      expect([(await app.stored('Card.Pin')).length, (await app.stored('Card.Deleted')).length]).to.eql([1, 1]);
    });
  }
});

describe('typing in a conflict', () => {
  const rivals = ['A', 'B', 'C', 'D'].map((value) => title(value, old));

  it('replaces only the text that was shown, stays on that branch, and shows the conflict', async () => {
    const app = await openBoard(form('<textarea name=".Title"></textarea>', 'autosave'), rivals);
    const control = app.control('.Title');
    const shown = control.value;
    for (const text of ['1', '2', '3']) {
      type(control, text);
      await hide(app);
    }
    const expected = rivals.map(({ value }) => (value === shown ? `${shown}123` : value));
    expect([await app.current('Card.Title'), control.value]).to.eql([expected, `${shown}123`]);
    expect(control.getAttribute('state')).to.equal('conflict');
    expect(getComputedStyle(control)).to.include({ outlineStyle: 'solid', outlineColor: 'rgb(194, 65, 12)' });
  });

  it('in place replaces only the text that was shown', async () => {
    const app = await openBoard(inCard('<fact-property spec=".Title" editable></fact-property>'), rivals);
    await app.click('fact-property');
    type(app.$('input'), '!');
    press(app.$('input'), 'Enter');
    await settled(app.page);
    expect(await app.current('Card.Title')).to.have.length(4);
  });

  it('is unlike a choice, which replaces all candidates', async () => {
    const app = await openBoard(form('<select name=".Title"><option>A<option>E</select>', 'autosave'), rivals);
    enter(app.control('.Title'), 'E');
    await settled(app.page);
    expect(await app.current('Card.Title')).to.eql(['E']);
  });
});

describe('a text that a control would be slow to show', () => {
  const TEXTS = {
    long: 'Some words. '.repeat(100_000),
    'of many lines': '\n.'.repeat(20_000),
    'of mixed directions': 'aא'.repeat(10_000),
    'of piled accents': `a${'\u0301\u0316'.repeat(10_000)}`,
    'of one joined word': 'ب'.repeat(7000),
    'of pairs': `a${'😀'.repeat(50_000)}`,
  };
  for (const [kind, text] of Object.entries(TEXTS)) {
    it(`is edited in parts and stored whole: ${kind}`, async () => {
      const app = await openBoard(form('<textarea name=".Notes"></textarea>'), [notes(text)]);
      const control = app.control('.Notes');
      const first = control.value;
      expect([first.length < text.length / 2, first.isWellFormed()]).to.eql([true, true]);
      type(control, '1');
      await app.click('.fact-parts button:nth-of-type(2)');
      const second = control.value;
      type(control, '2');
      await app.submit();
      const [stored] = await app.current('Card.Notes');
      expect(stored === `${first}1${second}2${text.slice(first.length + second.length)}`).to.equal(true);
    });
  }

  it('leaves an ordinary article whole', async () => {
    const text = `${'Some words. '.repeat(50)}\n${'כמה מילים. '.repeat(30)}\n`.repeat(20);
    const app = await openBoard(form('<textarea name=".Notes"></textarea>'), [notes(text)]);
    expect(app.control('.Notes').value === text).to.equal(true);
  });

  it('is replaced as a whole by a script, and by its button', async () => {
    const app = await openBoard(form('<textarea name=".Notes"></textarea><input name=".Title">'), [
      notes(TEXTS.long),
      title(TEXTS.long),
    ]);
    app.control('.Notes').value = 'Short';
    await app.click('input + .fact-parts button:last-child');
    await app.submit();
    expect([await app.current('Card.Notes'), await app.current('Card.Title'), app.$('.fact-parts')]).to.eql([
      ['Short'],
      [''],
      null,
    ]);
  });

  it('is edited in parts in place, and in a bound control', async () => {
    const app = await openBoard(
      inCard(
        '<fact-property spec=".Title" editable></fact-property><form><textarea name="t" fact-text="[[.Title]]"></textarea></form>',
      ),
      [title(`${TEXTS.long}End`)],
    );
    expect([app.$('textarea').value.length < 60_000, new FormData(app.$('form')).get('t').length]).to.eql([true, 1_200_003]);
    await app.click('fact-property');
    const { length } = app.$('input').value;
    type(app.$('input'), '!');
    press(app.$('input'), 'Enter');
    await settled(app.page);
    const [stored] = await app.current('Card.Title');
    expect([length < 60_000, stored.length, stored.indexOf('!')]).to.eql([true, 1_200_004, length]);
  });
});

describe('the focus', () => {
  const DELETE =
    '<a href="#">Open</a><fact-action create=".Deleted"><button fact-title="[[createdAt]]">Delete</button></fact-action>';
  const pressFocused = async (app) => (document.activeElement.click(), await settled(app.page), document.activeElement);

  it('goes to the same control in the next row, then in the one before, and then to the list', async () => {
    const app = await openBoard(rows(DELETE), [card(0), card(1), card(2)]);
    app.$('li:nth-of-type(2) button').focus();
    expect((await pressFocused(app)).title).to.equal(card(2).createdAt);
    expect(press(document.activeElement, 'Enter', { repeat: true })).to.equal(false);
    expect((await pressFocused(app)).title).to.equal(card(0).createdAt);
    expect((await pressFocused(app)).localName).to.equal('ul');
    document.activeElement.blur();
    expect(app.$('[tabindex]')).to.equal(null);
  });

  const PIN = '<fact-action create=".Pin"><button>Pin</button></fact-action>';
  for (const [how, markup] of Object.entries({
    condition: `<fact-if spec=".Pin"><template><a href="#">Next</a></template><template slot="else">${PIN}</template></fact-if>`,
    binding: `<p fact-hidden="[[count(.Pin) > 0]]">${PIN}</p><a href="#">Next</a>`,
    slot: `<fact-scope spec=".Pin"><a slot="ready" href="#">Next</a><p slot="empty"><button>Pin</button></p></fact-scope>`,
  })) {
    it(`goes to a neighbour when a ${how} takes its button away`, async () => {
      const app = await openBoard(inCard(markup), [card()]);
      app.$('button').focus();
      await app.receive({ type: 'Card.Pin', card: card() });
      expect(document.activeElement.textContent).to.equal('Next');
    });
  }

  it('stays where it is when another row goes', async () => {
    const app = await openBoard(`<input>${rows(DELETE)}`, [card(0), card(1)]);
    app.$('input').focus();
    await app.click('button');
    expect(document.activeElement.localName).to.equal('input');
  });
});
