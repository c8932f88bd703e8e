import { expect } from '@open-wc/testing';
import { createTestClient, mount, settled } from '../../src/testing/index.ts';
import { whenTrue } from '../support/element-pages.js';
import { board, note, NOTES_LIST, NOTES_MODEL, notesPage, pin, press, textOf } from '../support/panels.js';

const INSPECTOR = '<fact-inspector></fact-inspector>';
const sectionOf = (element, title) => element.querySelector(`[data-section="${title}"]`);
const boxesIn = (section) => [...section.querySelectorAll('g[role=button]')];
const labelsIn = (section) => boxesIn(section).map((box) => textOf(box.querySelector('title')));
const rowsIn = (section) =>
  [...section.querySelectorAll('tbody tr')].map((row) =>
    [...row.cells].map((cell) => textOf(cell.querySelector('summary') ?? cell)),
  );

async function choose(section, label) {
  const box = boxesIn(section)[labelsIn(section).findIndex((each) => each.startsWith(label))];
  box.dispatchEvent(new KeyboardEvent('keydown', { key: 'Enter', bubbles: true }));
  await settled();
}

async function inspect(facts) {
  const client = await createTestClient({ model: NOTES_MODEL, facts });
  return { client, element: (await mount(INSPECTOR)).firstChild };
}

describe('<fact-inspector>', () => {
  it('shows a live view, its feeds, an unsent write and a refusal', async () => {
    const { element, client, replicator } = await notesPage(INSPECTOR + NOTES_LIST, { facts: [note('Sent')] });
    await client.fact(note('<b>Forged</b>', 'bob'));
    await settled();
    await element.refresh();
    expect(rowsIn(sectionOf(element, 'Live specifications'))).to.deep.include([
      '<fact-list spec="Note" sort="text">',
      'ready',
      '1',
      '1',
    ]);
    expect(rowsIn(sectionOf(element, 'Feeds'))).to.deep.include([
      `Board #${client.hash(board).slice(0, 8)} → Note`,
      'confirmed',
      'live',
    ]);
    expect(textOf(sectionOf(element, 'Refusals'))).to.include('Note <b>Forged</b>');

    replicator.goOffline();
    await client.fact(note('Waiting'));
    await settled();
    expect(rowsIn(sectionOf(element, 'Outbox'))).to.eql([['Note Waiting', 'unsent']]);
    expect(textOf(element.querySelector('g[data-pending] title'))).to.equal('Note Waiting');
    expect(element.querySelector('b, [style]')).to.be.null;
    await expect(element).to.be.accessible();

    replicator.goOnline();
    await press(element, 'Discard');
    expect(textOf(sectionOf(element, 'Outbox'))).to.equal('Outbox 0Nothing waits to be sent.');
    expect(textOf(sectionOf(element, 'Refusals').firstElementChild)).to.equal('Refusals 0');
  });

  it('prints an observer for as long as it lasts', async () => {
    const { client, element } = await inspect([note('One'), note('Two')]);
    const section = sectionOf(element, 'Live specifications');
    const observer = client.watch('(board: Board) { note: Note [ note->board: Board = board ] } => note', board);
    await observer.loaded;
    await element.refresh();
    expect(rowsIn(section)).to.eql([['client.watch(Board, Note)', 'ready', '1', '2']]);
    expect(textOf(section.querySelector('pre'))).to.include('note->board: Board = board');
    observer.stop();
    await whenTrue(element, () => rowsIn(section).length === 0);
  });

  it('draws the model, and types that it lacks', async () => {
    const client = await createTestClient({ facts: [note('One'), { type: 'Stray', board }] });
    const page = await mount(`<fact-model>${NOTES_MODEL}</fact-model>${INSPECTOR}`, client);
    const section = sectionOf(page, 'Model');
    expect(labelsIn(section)).to.have.members([
      'Jinaga.User 1 fact',
      'Jinaga.User.Name 0 facts ↺',
      'Board 1 fact',
      'Note 1 fact',
      'Note.Pin 0 facts',
      'Stray 1 fact, no model',
    ]);
    expect([...section.querySelectorAll('path')].map(textOf)).to.have.members(['user', 'board', 'author', 'note', 'Board']);
    await choose(section, 'Note ');
    expect(textOf(section.querySelector('pre'))).to.equal('Note(board: Board, author: Jinaga.User, text: string)');
  });

  it('leads from a type to a fact, its members and its successors', async () => {
    const { client, element } = await inspect([note('One'), note('Two'), pin(note('One'))]);
    const facts = sectionOf(element, 'Facts');
    await choose(sectionOf(element, 'Model'), 'Note ');
    expect(labelsIn(facts)).to.eql(['Note Two', 'Note One', 'Board main', 'Jinaga.User alice']);
    await choose(facts, 'Note One');
    expect(textOf(facts))
      .to.include('1 successor')
      .and.include(client.hash(note('One')))
      .and.include('"One"');
    expect(labelsIn(facts).filter((label) => label.startsWith('Note'))).to.eql([
      'Note One',
      `Note.Pin #${client.hash(pin(note('One'))).slice(0, 8)}`,
    ]);
    await expect(element).to.be.accessible();
    await client.logout({ force: true });
    await settled();
    expect([labelsIn(facts), facts.querySelector('dl')]).to.eql([[], null]);
  });

  it('draws as many nodes for thousands of facts as for a few, a page at a time', async () => {
    const notes = (count) => Array.from({ length: count }, (_, index) => note(`Note ${index}`));
    const { client, element } = await inspect(notes(10));
    const facts = sectionOf(element, 'Facts');
    const few = facts.querySelectorAll('*').length;
    await client.facts(notes(3000));
    await settled();
    expect(facts.querySelectorAll('*').length).to.equal(few);
    expect(element.querySelectorAll('*').length).to.be.below(250);
    await press(facts, 'Older');
    expect(textOf(facts)).to.include('7 to 12 of 3,002 facts');
    expect(labelsIn(facts)[0]).to.equal('Note Note 2993');
  });

  it('draws only the end of a long history', async () => {
    let version = { type: 'Name', board, value: 0, prior: [] };
    for (let value = 1; value < 500; value++) version = { type: 'Name', board, value, prior: [version] };
    await createTestClient({ facts: [version] });
    const page = await mount(INSPECTOR);
    expect(boxesIn(sectionOf(page, 'Facts'))).to.have.length(10);
  });
});
