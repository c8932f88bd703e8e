import { expect } from '@open-wc/testing';
import { nextTask } from '../../src/storage/slices.ts';
import { settled } from '../../src/testing/index.ts';
import { card, column, enter, inCard, openBoard, refusalOf, tag, title, type, version } from '../support/forms.js';

const form = (controls, attributes = '') =>
  inCard(`<fact-form ${attributes}><form>${controls}<button>Save</button></form></fact-form>`);
const TEXTS = '<input name=".Title" aria-label="Title"><textarea name=".Notes" aria-label="Notes"></textarea>';
const options = (type, attributes) => `<fact-list spec="$board/${type}" sort="name"><select ${attributes}>
  <template><option fact-value="[[#]]" fact-text="[[name]]"></option></template></select></fact-list>`;
const PLACE = `${options('Column', 'name=".Place/column"')}<input name=".Place/rank">`;
const old = title('Old');
const notes = (value, ...prior) => version('Notes', { value }, prior);
const chosen = (select) => [...select.selectedOptions].map(({ text }) => text);

describe('<fact-form> on the fact in scope', () => {
  it('shows the values, and writes only the properties that changed', async () => {
    const app = await openBoard(form(TEXTS), [old, notes('Kept')]);
    expect([app.control('.Title').value, app.control('.Notes').value]).to.eql(['Old', 'Kept']);
    await app.submit();
    enter(app.control('.Notes'), 'Other');
    enter(app.control('.Notes'), 'Kept');
    enter(app.control('.Title'), ' New ');
    await app.submit();
    expect(app.events.map(({ detail }) => detail.facts.map(({ value }) => value))).to.eql([['New']]);
    expect([await app.current('Card.Title'), app.control('.Title').value]).to.eql([['New'], 'New']);
    await expect(app.page).to.be.accessible();
  });

  it('keeps touched controls and moves the others, so that a concurrent edit becomes a conflict', async () => {
    const app = await openBoard(form(TEXTS), [old]);
    type(app.control('.Title'), ' mine');
    await app.receive(title('Theirs', old), notes('Arrived'));
    expect([app.control('.Title').value, app.control('.Notes').value]).to.eql(['Old mine', 'Arrived']);
    await app.submit();
    expect([await app.current('Card.Title'), app.$('fact-form').state]).to.eql([['Old mine', 'Theirs'], 'conflict']);

    enter(app.control('.Title'), 'Still mine');
    await app.submit();
    expect([await app.current('Card.Title'), app.$('fact-form').state]).to.eql([['Still mine', 'Theirs'], 'conflict']);
  });

  it('replaces what arrived before the control was changed', async () => {
    const app = await openBoard(form(TEXTS), [old]);
    await app.receive(title('Theirs', old));
    type(app.control('.Title'), '!');
    await app.submit();
    expect(await app.current('Card.Title')).to.eql(['Theirs!']);
  });

  it('treats a value that a script set as a change', async () => {
    const app = await openBoard(form(TEXTS), [old]);
    app.control('.Title').value = 'Scripted';
    await app.receive(title('Theirs', old));
    await app.submit();
    expect(await app.current('Card.Title')).to.eql(['Scripted', 'Theirs']);
  });

  it('chains saves that overlap, and keeps what is typed meanwhile', async () => {
    const app = await openBoard(form(TEXTS), [old]);
    const release = app.hold();
    for (const text of ['1', '2']) {
      type(app.control('.Title'), text);
      app.$('form').requestSubmit();
      await nextTask();
    }
    type(app.control('.Title'), '3');
    await release();
    expect([await app.current('Card.Title'), app.control('.Title').value]).to.eql([['Old12'], 'Old123']);
    await app.submit();
    expect(await app.current('Card.Title')).to.eql(['Old123']);
  });

  it('keeps the text when the save fails, and then makes no conflict', async () => {
    const app = await openBoard(form(TEXTS), [old]);
    app.device.full = true;
    enter(app.control('.Title'), 'New');
    await app.submit();
    expect([await app.current('Card.Title'), app.control('.Title').value]).to.eql([['Old'], 'New']);
    app.device.full = false;
    await app.submit();
    expect(await app.current('Card.Title')).to.eql(['New']);
  });

  it('writes one version for several members of a property, with options that come late', async () => {
    const app = await openBoard(form(PLACE), [card(), column('A')]);
    const select = app.control('.Place/column');
    expect(chosen(select)).to.eql([]);
    await app.receive(version('Place', { column: column('B'), rank: 2 }));
    expect([chosen(select), app.control('.Place/rank').value]).to.eql([['B'], '2']);
    enter(select, select.options[0].value);
    await app.submit();
    enter(app.control('.Place/rank'), '');
    await app.submit();
    const written = app.events.map(({ detail }) => detail.facts.map((fact) => [fact.column.name, fact.rank, fact.prior.length]));
    expect(written).to.eql([[['A', 2, 1]], [['A', undefined, 1]]]);
  });

  it('shows and sets a checkbox, radios and a list of predecessors', async () => {
    const radios = [1, 2].map((value) => `<input type="radio" name=".Points" value="${value}">`).join('');
    const app = await openBoard(form(`<input type="checkbox" name=".Done">${radios}${options('Tag', 'name=".Tags" multiple')}`), [
      tag('x'),
      version('Done', { value: true }),
      version('Points', { value: 2 }),
      version('Tags', { tags: [tag('y'), tag('z')] }),
    ]);
    expect([app.control('.Done').checked, app.$(':checked[type=radio]').value, chosen(app.control('.Tags'))]).to.eql([
      true,
      '2',
      ['y', 'z'],
    ]);
    app.control('.Done').click();
    app.control('.Points').click();
    app.control('.Tags').selectedIndex = -1;
    await app.submit();
    expect(app.events[0].detail.facts.map(({ value, tags }) => value ?? tags)).to.eql([false, 1, []]);
  });

  it('writes nothing when one value is refused', async () => {
    const app = await openBoard(form(`${TEXTS}<input name=".Points">`), [old]);
    enter(app.control('.Title'), 'New');
    enter(app.control('.Points'), 'many');
    await app.submit();
    expect([await app.current('Card.Title'), app.control('.Title').value]).to.eql([['Old'], 'New']);
  });

  it('shows a field of the fact itself, and refuses to change it', async () => {
    const app = await openBoard('<fact-form><form><input name="name"></form></fact-form>');
    expect(app.control('name').value).to.equal('Main');
    enter(app.control('name'), 'Other');
    await app.submit();
    expect(refusalOf(app.control('name'))).to.equal('This cannot be changed.');
  });

  it('shows its value in a control that comes later, inside or outside', async () => {
    const app = await openBoard(form('').replace('<form>', '<form id="late">'), [old, notes('Kept')]);
    app.$('form').insertAdjacentHTML('afterbegin', '<input name=".Title">');
    await settled(app.page);
    app.page.insertAdjacentHTML('beforeend', '<input name=".Notes" form="late">');
    await settled(app.page);
    expect([app.control('.Title').value, app.control('.Notes').value]).to.eql(['Old', 'Kept']);
  });

  it('goes back to the stored values on reset', async () => {
    const app = await openBoard(form(TEXTS), [old]);
    enter(app.control('.Title'), 'Dropped');
    app.$('form').reset();
    await settled(app.page);
    expect(app.control('.Title').value).to.equal('Old');
  });

  it('keeps its text when the model grows, but not for another fact', async () => {
    const app = await openBoard(form(TEXTS), [old, version('Title', { value: 'Second' }, [], card(1))]);
    const show = (text) => ((app.$('[spec]').spec = `Card[.Title = '${text}']`), settled(app.page));
    await show('Old');
    enter(app.control('.Title'), 'Typed');
    app.page.insertAdjacentHTML('beforeend', '<fact-model>Extra(name: string)</fact-model>');
    await settled(app.page);
    expect(app.control('.Title').value).to.equal('Typed');
    await show('Second');
    expect(app.control('.Title').value).to.equal('Second');
  });
});

describe('<fact-form autosave>', () => {
  const AUTOSAVE = form(`${TEXTS}<input name=".Points">`, 'autosave');

  it('saves after each pause, in one chain, and leaves the text under the caret alone', async () => {
    const app = await openBoard(AUTOSAVE, [old]);
    const input = app.control('.Title');
    input.focus();
    for (const text of [' and ', 'new']) {
      type(input, text);
      await settled(app.page);
    }
    expect([await app.current('Card.Title'), input.value, app.events.length]).to.eql([['Old and new'], 'Old and new', 2]);
    await app.receive(title('Theirs', app.events[1].detail.fact));
    expect(input.value).to.equal('Theirs');
  });

  it('keeps the text under the caret in a conflict, also after the user submits', async () => {
    const rivals = ['A', 'B', 'C', 'D', 'E', 'F'].map((value) => title(value, old));
    const app = await openBoard(`${AUTOSAVE}${inCard('<fact-property spec=".Title"></fact-property>')}`, [old]);
    const input = app.control('.Title');
    input.focus();
    type(input, '!');
    await app.receive(...rivals);
    const winner = app.$('fact-property').value;
    expect([input.value, winner === 'Old!']).to.eql(['Old!', false]);
    await app.submit();
    expect([input.value, (await app.current('Card.Title')).length]).to.eql(['Old!', 7]);
  });

  it('with blur, lets a pause go by', async () => {
    const app = await openBoard(form(TEXTS, 'autosave="blur"'), [old]);
    type(app.control('.Title'), '!');
    await settled(app.page);
    expect(app.events).to.eql([]);
    document.dispatchEvent(new Event('visibilitychange'));
    await settled(app.page);
    expect(await app.current('Card.Title')).to.eql(['Old!']);
  });

  const leavings = {
    'the control loses focus': (app) => app.control('.Title').dispatchEvent(new FocusEvent('focusout', { bubbles: true })),
    'the page is hidden': () => document.dispatchEvent(new Event('visibilitychange')),
    'the form is removed': (app) => app.$('fact-form').remove(),
    'the scope turns to another fact': (app) => (app.$('[spec]').spec = 'Card[.Done]'),
  };
  for (const [name, leave] of Object.entries(leavings)) {
    it(`saves at once when ${name}`, async () => {
      const app = await openBoard(AUTOSAVE, [old]);
      type(app.control('.Title'), '!');
      leave(app);
      await nextTask();
      expect(await app.current('Card.Title')).to.eql(['Old!']);
    });
  }

  it('saves the rest, and refuses a value only once the user has left it', async () => {
    const app = await openBoard(AUTOSAVE, [old]);
    const points = app.control('.Points');
    type(app.control('.Title'), '!');
    type(points, '-');
    await settled(app.page);
    expect([await app.current('Card.Title'), refusalOf(points), points.value]).to.eql([['Old!'], undefined, '-']);
    points.dispatchEvent(new FocusEvent('focusout', { bubbles: true }));
    await settled(app.page);
    expect([refusalOf(points), points.value]).to.eql(['Enter a whole number.', '-']);
  });
});
