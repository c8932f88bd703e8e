import { expect } from '@open-wc/testing';
import { settled } from '../../src/testing/index.ts';
import { card, enter, inCard, openBoard, press, refusalOf, title, version } from '../support/forms.js';
import { expectError } from '../support/logged-errors.js';

const old = title('Old');

async function openEditable(attributes = 'spec=".Title" editable', facts = [old]) {
  const app = await openBoard(inCard(`<fact-property ${attributes}>Untitled</fact-property><button>Next</button>`), facts);
  const property = app.$('fact-property');
  const edit = async (text, key = 'Enter') => {
    if (!app.$('.fact-editor')) property.click();
    enter(app.$('.fact-editor'), text);
    press(app.$('.fact-editor'), key);
    await settled(app.page);
  };
  return Object.assign(app, { property, edit });
}

describe('<fact-property editable>', () => {
  it('opens by keyboard, saves on Enter, and takes the focus back', async () => {
    const app = await openEditable();
    await expect(app.page).to.be.accessible();
    press(app.property, 'Enter');
    expect([document.activeElement.value, app.property.hasAttribute('editing')]).to.eql(['Old', true]);
    await expect(app.page).to.be.accessible();
    await app.edit('  <b>New</b> ');
    expect([await app.current('Card.Title'), app.property.textContent]).to.eql([['<b>New</b>'], '<b>New</b>']);
    expect([document.activeElement === app.property, app.property.hasAttribute('editing')]).to.eql([true, false]);
    expect(app.events.map(({ detail }) => detail.fact.value)).to.eql(['<b>New</b>']);
  });

  it('saves on blur, and leaves the focus where it went', async () => {
    const app = await openEditable();
    app.property.click();
    const box = app.$('input');
    enter(box, 'New');
    app.$('button').focus();
    // A window in the background sends no events of focus.
    box.dispatchEvent(new FocusEvent('focusout', { bubbles: true }));
    await settled(app.page);
    expect([app.property.textContent, app.events.length, document.activeElement.localName]).to.eql(['New', 1, 'button']);
  });

  it('writes nothing on Escape, with no change, or when fact-edit is cancelled', async () => {
    const app = await openEditable();
    const details = [];
    app.page.addEventListener('fact-edit', (event) => (details.push(event.detail), event.preventDefault()));
    await app.edit('Dropped', 'Escape');
    await app.edit(' Old ');
    await app.edit('Vetoed');
    expect([app.property.textContent, app.events, details]).to.eql(['Old', [], [{ value: 'Vetoed', previous: 'Old' }]]);
  });

  it('stays open on the Enter that ends a composition', async () => {
    const app = await openEditable();
    app.property.click();
    press(app.$('input'), 'Enter', { isComposing: true });
    await settled(app.page);
    expect(app.property.hasAttribute('editing')).to.equal(true);
  });

  it('names as prior what was there at the start', async () => {
    const app = await openEditable();
    app.property.click();
    await app.receive(title('Theirs', old));
    expect(app.$('input').value).to.equal('Old');
    await app.edit('Mine');
    expect([await app.current('Card.Title'), app.property.state]).to.eql([['Mine', 'Theirs'], 'conflict']);
    const unseen = app.property.value === 'Mine' ? 'Theirs' : 'Mine';
    await app.edit('Again');
    expect(await app.current('Card.Title')).to.eql(['Again', unseen]);
  });

  it('edits a value that has only its default, under its label', async () => {
    const app = await openEditable('spec=".Title" editable label="Heading"', [card()]);
    app.property.click();
    expect([app.$('input').value, app.$('input').ariaLabel]).to.eql(['', 'Heading']);
    await app.edit('', 'Escape');
    expect(app.property.textContent).to.equal('Untitled');
    await app.edit('First');
    expect(app.property.textContent).to.equal('First');
  });

  it('with dblclick, opens on a double click and not on a single one', async () => {
    const app = await openEditable('spec=".Title" editable="dblclick"');
    app.property.dispatchEvent(new MouseEvent('click', { detail: 1 }));
    expect(app.$('input')).to.equal(null);
    app.property.dispatchEvent(new MouseEvent('dblclick', { detail: 2 }));
    expect(app.$('input').value).to.equal('Old');
  });

  it('writes the fact of when-empty in place of an empty value', async () => {
    const app = await openEditable('spec=".Title" editable when-empty=".Deleted"');
    await app.edit('  ');
    expect(app.events.map(({ detail }) => detail.fact.type)).to.eql(['Card.Deleted']);
  });

  for (const [attributes, text, reason] of [
    ['spec=".Title" required', ' ', 'Fill in this field.'],
    ['spec=".Points"', '1.5', 'Enter a whole number.'],
  ]) {
    it(`refuses "${text}" for ${attributes}, and keeps it`, async () => {
      const app = await openEditable(`editable ${attributes}`);
      await app.edit(text);
      expect([app.$('input').value, refusalOf(app.$('input')), app.events]).to.eql([text, reason, []]);
    });
  }

  it('keeps the text and says why when it cannot be stored', async () => {
    const app = await openEditable();
    app.device.full = true;
    await app.edit('New');
    expect([app.$('input').value, refusalOf(app.$('input')), app.property.state]).to.eql([
      'New',
      'Storage full: free some space on this device, then try again.',
      'error',
    ]);
    app.device.full = false;
    await app.edit('New');
    expect([app.property.textContent, app.property.state]).to.eql(['New', 'ready']);
  });

  it('keeps the lines of a longer text', async () => {
    const app = await openEditable('spec=".Notes" editable', [version('Notes', { value: 'a\nb' })]);
    app.property.click();
    expect(press(app.$('textarea'), 'Enter', { shiftKey: true })).to.equal(true);
    await app.edit('a\nb\nc');
    expect(await app.current('Card.Notes')).to.eql(['a\nb\nc']);
  });

  it('saves an edit that is open when the element is removed', async () => {
    const app = await openEditable();
    app.property.click();
    enter(app.$('input'), 'Last words');
    app.property.remove();
    await settled(app.property);
    expect(await app.current('Card.Title')).to.eql(['Last words']);
  });

  it('is plain text again without the attribute', async () => {
    const app = await openEditable();
    app.property.editable = false;
    await settled(app.page);
    await app.click('fact-property');
    expect(app.property.outerHTML).to.equal(
      '<fact-property spec=".Title" data-fact-default="Untitled" state="ready">Old</fact-property>',
    );
  });

  it('is a mistake on a value that cannot change', async () => {
    expectError('Only a mutable property can change');
    const app = await openEditable('spec="createdAt" editable');
    expect(app.property.state).to.equal('error');
  });
});
