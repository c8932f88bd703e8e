import { expect } from '@open-wc/testing';
import { texts } from '../support/blog.js';
import { card, column, inCard, openBoard, title, version } from '../support/forms.js';
import { expectError } from '../support/logged-errors.js';

const conflict = (attributes) => inCard(`<h2>Card</h2><fact-conflict ${attributes}></fact-conflict>`);
const choices = (app) => texts(app.page, 'button').sort();
const choose = (app, text) => app.click(`button:nth-of-type(${texts(app.page, 'button').indexOf(`Keep ${text}`) + 1})`);
const isShown = (app) => app.$('fact-conflict').checkVisibility();

describe('<fact-conflict>', () => {
  it('shows only while there are several candidates, and one choice replaces them all', async () => {
    const app = await openBoard(conflict('spec=".Title"'), [title('One')]);
    expect(isShown(app)).to.equal(false);
    await app.receive(title('<i>Two</i>'), title(''));
    expect([isShown(app), app.$('fact-conflict').state]).to.eql([true, 'conflict']);
    expect(choices(app)).to.eql(['Keep (empty)', 'Keep <i>Two</i>', 'Keep One']);
    await expect(app.page).to.be.accessible();
    app.$('button').focus();
    await choose(app, 'One');
    expect([isShown(app), await app.current('Card.Title'), document.activeElement.localName]).to.eql([false, ['One'], 'h2']);
    expect(app.events[0].detail.fact.prior).to.have.length(3);
  });

  it('writes the same fact for the same choice on two devices', async () => {
    const hashes = [];
    for (const facts of [
      [title('One'), title('Two')],
      [title('Two'), title('One')],
    ]) {
      const app = await openBoard(conflict('spec=".Title"'), facts);
      await choose(app, 'Two');
      hashes.push(app.client.hash(app.events[0].detail.fact));
    }
    expect(hashes[0]).to.equal(hashes[1]);
  });

  it('signs a choice as its own user, and joins candidates that differ only in who wrote them and when', async () => {
    const editor = { type: 'Jinaga.User', publicKey: 'other' };
    const label = (value, number, prior) => version('Label', { value, editor, editedAt: card(number).createdAt }, prior);
    const rivals = [label('Red', 1), label('Blue', 2)];
    const app = await openBoard(conflict('spec=".Label"'), rivals);
    await choose(app, 'Blue');
    expect(app.events[0].detail.fact.editor).to.eql((await app.client.login()).userFact);
    await app.receive(label('Blue', 2, rivals));
    expect([isShown(app), await app.current('Card.Label')]).to.eql([false, ['Blue']]);
  });

  it('shows predecessors by their fields, and pictures as pictures', async () => {
    const picture = { type: 'Picture', data: 'data:image/gif;base64,R0lGODlhAQABAAAAACwAAAAAAQABAAACAkQBADs=' };
    const app = await openBoard(conflict('spec=".Place/column"') + conflict('spec=".Cover"'), [
      version('Place', { column: column('A'), rank: 1 }),
      version('Place', { column: column('B') }),
      version('Cover', { picture }),
      version('Cover', {}),
    ]);
    expect(choices(app)).to.eql(['Keep', 'Keep (empty)', 'Keep A, 1', 'Keep B']);
    expect(app.$('img').src).to.equal(picture.data);
    await expect(app.page).to.be.accessible();
  });

  it('takes its words and its format from attributes', async () => {
    const points = [1000, 2000].map((value) => version('Points', { value }));
    const app = await openBoard(conflict('spec=".Points" lang="de" format="number" label="Welche gilt?" keep="Nimm"'), points);
    expect([app.$('[role=group]').ariaLabel, ...choices(app)]).to.eql(['Welche gilt?', 'Nimm 1.000', 'Nimm 2.000']);
  });

  it('stays, and says why, when the choice cannot be stored', async () => {
    const app = await openBoard(conflict('spec=".Title"'), [title('One'), title('Two')]);
    app.device.full = true;
    await choose(app, 'One');
    expect([isShown(app), app.$('.fact-error').textContent]).to.eql([
      true,
      'Storage full: free some space on this device, then try again.',
    ]);
  });

  it('is a mistake on what is no mutable property', async () => {
    expectError('<fact-conflict spec="createdAt">: Only a mutable property');
    const app = await openBoard(conflict('spec="createdAt"'), [card()]);
    expect(app.$('fact-conflict').state).to.equal('error');
  });
});

describe('<fact-conflict> on a long text', () => {
  const middle = 'Nothing changes in this sentence. '.repeat(30);
  const text = (first, last) => `The ${first} fox jumps. ${middle}The ${last} dog sleeps.`;
  const notes = (value, ...prior) => version('Notes', { value }, prior);
  const base = notes(text('quick', 'lazy'));
  const open = (...facts) => openBoard(conflict('spec=".Notes"'), facts);
  const MERGE = '.fact-version:nth-of-type(3) button';

  it('shows what each version changed, outside its button, and the whole text on demand', async () => {
    const app = await open(notes(text('red', 'lazy'), base), notes(text('brown', 'lazy'), base));
    expect([texts(app.page, 'ins').sort(), texts(app.page, 'del')]).to.eql([
      ['brown', 'red'],
      ['quick', 'quick'],
    ]);
    expect([choices(app), app.$('fact-conflict').textContent.length < 400]).to.eql([['Keep brown', 'Keep red'], true]);
    await app.click('ins');
    expect(app.events).to.eql([]);
    await new Promise((resolve) => Object.assign(app.$('details'), { open: true, ontoggle: resolve }));
    expect(app.$('details').textContent).to.include(middle);
    await expect(app.page).to.be.accessible();
  });

  it('offers the merge of edits that do not overlap, from the latest common version', async () => {
    const first = notes(text('slow', 'lazy'));
    const common = notes(text('quick', 'lazy'), first);
    const between = notes(text('re', 'lazy'), common);
    const app = await open(notes(text('slow', 'lazy'), between), notes(`${text('quick', 'old')} More.`, common));
    await app.click(MERGE);
    expect([await app.current('Card.Notes'), isShown(app)]).to.eql([[`${text('slow', 'old')} More.`], false]);
  });

  it('merges within one sentence', async () => {
    const app = await open(notes(text('red', 'lazy'), base), notes(base.value.replace('jumps', 'runs'), base));
    await app.click(MERGE);
    expect(await app.current('Card.Notes')).to.eql([text('red', 'lazy').replace('jumps', 'runs')]);
  });

  it('compares the versions with each other, and offers no merge, when there is no base', async () => {
    const app = await open(notes(text('red', 'lazy')), notes(text('quick', 'old')));
    expect([texts(app.page, 'ins').sort(), app.$(MERGE)]).to.eql([['lazy', 'old', 'quick', 'red'], null]);
  });

  it('still offers texts that are too long to compare', async () => {
    const app = await open(notes('a '.repeat(500_000), base), notes('b '.repeat(500_000), base));
    await app.click('button');
    expect(await app.current('Card.Notes')).to.have.length(1);
  });
});
