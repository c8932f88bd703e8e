import { expect } from '@open-wc/testing';
import { createTestClient, createTestReplicator, expectError, mount, settled, testUser } from '../../src/testing/index.ts';
import { eventsOf, whenTrue } from '../support/element-pages.js';

const model = `
  Board(owner: Jinaga.User)
  Lane(board: Board, name: string)
  Card(board: Board, text: string)
  Card.Place(card: Card, lane: Lane, rank: rank, note: string?, prior: Card.Place[])
  Card.Rank(card: Card, value: rank, prior: Card.Rank[])
  Card.Done(card: Card, value: bool, prior: Card.Done[])`;

const board = { type: 'Board', owner: testUser('ann') };
const lanes = ['First', 'Second', 'Third'].map((name) => ({ type: 'Lane', board, name }));
const card = (text) => ({ type: 'Card', board, text });
const place = (text, lane, rank) => ({ type: 'Card.Place', card: card(text), lane: lanes[lane], rank, prior: [] });
const FACTS = [...lanes, place('A', 0, 'Zz'), place('B', 0, 'aZ'), place('C', 0, 'aa'), place('D', 1, 'a0')];

const TEXT = '<span fact-text="[[text]]"></span>';
const listOf = (attributes, row = TEXT) => `<fact-list ${attributes}><ul><template><li>${row}</li></template></ul></fact-list>`;
const lanesOf = (row, rest = '', attributes = '') => `
  <fact-list spec="Lane" sort="name" as="lane"><div style="display: flex"><template><section style="width: 150px">
    <h2 fact-text="[[name]]"></h2>
    ${listOf(`spec="Card.Place/card" order=".Place/rank" drop=".Place[lane = $lane]" ${attributes}`, row)} ${rest}
  </section></template></div></fact-list>`;

/** Adds ways to read and use a page of lists. */
function withMoves(page) {
  const row = (text) => page.$$('li').find((item) => item.querySelector('span').textContent === text);
  const key = (key) =>
    document.activeElement.dispatchEvent(new KeyboardEvent('keydown', { key, bubbles: true, cancelable: true }));
  return {
    ...page,
    row,
    saved: eventsOf(page.page, 'fact-saved'),
    shown: () => page.$$('ul').map((list) => [...list.querySelectorAll('li > span')].map((item) => item.textContent).join('')),
    async press(...keys) {
      keys.forEach(key);
      await settled();
    },
    async move(text, ...arrows) {
      row(text).focus();
      await this.press(' ', ...arrows.map((arrow) => (/Home|End/.test(arrow) ? arrow : `Arrow${arrow}`)), ' ');
    },
  };
}

async function openOn(client, markup) {
  const hash = client.hash(board);
  const page = await mount(`<fact-scope type="Board" hash="${hash}">${markup}</fact-scope>`, client);
  return withMoves({
    client,
    page,
    $: (selector) => page.querySelector(selector),
    $$: (selector) => [...page.querySelectorAll(selector)],
  });
}
const open = async (markup = lanesOf(), facts = FACTS) => openOn(await createTestClient({ model, facts }), markup);
const heard = () => document.querySelector('[aria-live=assertive]').textContent;

describe('moving rows by keyboard', () => {
  it('writes one fact for a move within a list, keeps the focus, and says each step', async () => {
    const page = await open();
    expect(page.shown()).to.eql(['ABC', 'D', '']);
    page.row('A').focus();
    await page.press(' ');
    expect(heard()).to.include('Picked up A. Position 1 of 3 in First.');
    await page.press('ArrowDown', 'ArrowDown', 'ArrowDown');
    expect([heard(), page.$('[drop-side=bottom]'), page.saved]).to.eql(['Position 3 of 3 in First', page.row('C'), []]);
    await page.press('Enter');
    expect(page.shown()).to.eql(['BCA', 'D', '']);
    expect(page.saved.map(({ detail }) => detail.facts.length)).to.eql([1]);
    expect(heard()).to.equal('Moved A. Position 3 of 3 in First.');
    expect(document.activeElement).to.equal(page.row('A'));
    expect(page.$('[moving],[drop-side],[drop-target]')).to.equal(null);
    await expect(page.page).to.be.accessible();
  });

  it('moves to other lists, an empty one too, and the focus follows', async () => {
    const page = await open();
    await page.move('B', 'Right', 'Home');
    expect(page.shown()).to.eql(['AC', 'BD', '']);
    expect(document.activeElement).to.equal(page.row('B'));
    await page.move('B', 'Right', 'Right');
    expect(page.shown()).to.eql(['AC', 'D', 'B']);
    expect(heard()).to.equal('Moved B. Position 1 of 1 in Third.');
    expect(page.saved.map(({ detail }) => detail.facts.map(({ prior }) => prior.length))).to.eql([[1], [1]]);
  });

  it('writes nothing after Escape, a loss of focus, a drop in place, or a move by someone else', async () => {
    const page = await open();
    await page.move('A', 'Down', 'Up');
    await page.press(' ', 'ArrowDown', 'Escape');
    expect(heard()).to.equal('A was not moved.');
    await page.press(' ', 'ArrowDown');
    page.row('B').focus();
    expect(page.$('[moving]')).to.equal(null);
    await page.press(' ', 'ArrowDown');
    await page.client.fact({ ...place('B', 2, 'a0'), prior: [FACTS[4]] });
    await settled();
    expect([page.shown(), page.saved, page.$('[drop-side]'), heard()]).to.eql([['AC', 'D', 'B'], [], null, 'B was not moved.']);
  });

  it('takes a button as the handle, and leaves the keys of other controls alone', async () => {
    const page = await open(lanesOf(`${TEXT} <button command="--move">Move</button> <input aria-label="Note">`));
    expect(page.row('A').hasAttribute('tabindex')).to.equal(false);
    page.row('A').querySelector('input').focus();
    await page.press(' ');
    expect(page.$('[moving]')).to.equal(null);
    page.row('A').querySelector('button').click();
    await page.press('ArrowRight', ' ');
    expect(page.shown()).to.eql(['BC', 'AD', '']);
    expect(document.activeElement).to.equal(page.row('A').querySelector('button'));
  });

  it('puts a row before those that a limit holds back', async () => {
    const facts = [...FACTS, ...[...'stuvwxyz'].map((text) => place(text, 0, `a${text}`))];
    const client = await createTestClient({ replicator: await createTestReplicator({ model, facts }) });
    const page = await openOn(client, lanesOf(TEXT, '', 'limit="2" keep="shown"'));
    expect(page.shown()[0]).to.equal('AB');
    await page.move('A', 'End');
    expect(page.shown()[0]).to.equal('BA');
  });

  it('makes room between equal ranks, and among rows that have none', async () => {
    const tied = await open(lanesOf(), [...['A', 'B', 'C'].map((text) => place(text, 0, 'a1')), place('D', 0, 'a2')]);
    const [first, second, third] = tied.shown()[0];
    await tied.move('D', 'Up');
    expect(tied.shown()).to.eql([`${first}${second}D${third}`]);
    expect(tied.saved[0].detail.facts).to.have.length(2);

    const unranked = await open(listOf('spec="Card" order=".Rank" sort="text"'), [...'WXYZ'].map(card));
    await unranked.move('W', 'Down', 'Down');
    expect(unranked.shown()).to.eql(['XYWZ']);
  });

  it('writes what drop describes together with the rank, or alone in a sorted list', async () => {
    const page = await open(
      listOf('spec="Card[.Done = false]" order=".Rank" sort="text" drop=".Done[value = false]"') +
        listOf('spec="Card[.Done]" sort="text" drop=".Done[value = true]" aria-label="Done"'),
      [...'AB'].map(card),
    );
    await page.move('B', 'Right');
    expect([page.shown(), heard()]).to.eql([['A', 'B'], 'Moved B. Done.']);
    await page.move('B', 'Left');
    expect(page.shown()).to.eql(['BA', '']);
    expect(page.saved.map(({ detail }) => detail.facts.map(({ type }) => type))).to.eql([
      ['Card.Done'],
      ['Card.Done', 'Card.Rank'],
    ]);
  });

  it('leaves a card in one place after two offline moves, and the next move settles the conflict', async () => {
    const replicator = await createTestReplicator({ model, facts: FACTS });
    const pages = [];
    for (const user of ['ann', 'bob']) pages.push(await openOn(await createTestClient({ replicator, user }), lanesOf()));
    replicator.goOffline();
    await pages[0].move('A', 'Right');
    await pages[1].move('A', 'Right', 'Right');
    expect(pages.map((page) => page.shown())).to.eql([
      ['BC', 'AD', ''],
      ['BC', 'D', 'A'],
    ]);
    replicator.goOnline();
    await settled();
    expect(pages[0].shown()).to.eql(pages[1].shown());
    expect([...pages[0].shown().join('')].sort().join('')).to.equal('ABCD');
    await pages[0].move('A', 'Left', 'Left');
    expect(pages[1].shown()).to.eql(['ABC', 'D', '']);
    expect(pages[0].saved[1].detail.fact.prior).to.have.length(2);
  });

  it('offers only the moves that the policy allows, and follows a grant', async () => {
    const policy = `allow Lane by board/owner  allow Card.Done by card/board/owner
      allow Card.Place by .[lane/name != 'Second']/card[.Done]/board/owner
      share Board { Lane, Card { .Place, .Done } } with everyone`;
    const replicator = await createTestReplicator({ model, policy, facts: FACTS });
    const markup = lanesOf(`${TEXT} <button command="--move">Move</button>`);
    const [ann, bob] = [await createTestClient({ replicator, user: 'ann' }), await createTestClient({ replicator, user: 'bob' })];
    const [owner, reader] = [await openOn(ann, markup), await openOn(bob, markup)];
    const handles = (page) => page.$$('button').filter((button) => button.offsetWidth > 0);
    expect(handles(owner)).to.eql([]);
    await ann.fact({ type: 'Card.Done', card: card('B'), value: true, prior: [] });
    await settled();
    expect([handles(owner), handles(reader)]).to.eql([[owner.row('B').querySelector('button')], []]);
    handles(owner)[0].click();
    await settled();
    await owner.press('ArrowRight', ' ');
    expect(reader.shown()).to.eql(['AC', 'D', 'B']);
  });

  it('reports an order that is no rank of a property', async () => {
    expectError('"order" takes a rank in a mutable property');
    const page = await open(listOf('spec="Card" order="text"'));
    expect(page.$('fact-list').state).to.equal('error');
  });
});

describe('moving rows by pointer', () => {
  /** Safari's drags go by mouse events, and the others' by pointer events. */
  function point(action, element, down = 0.5) {
    const { x, y, height } = element.getBoundingClientRect();
    const init = { clientX: x + 5, clientY: y + height * down, bubbles: true, cancelable: true, composed: true };
    element.dispatchEvent(new PointerEvent(`pointer${action}`, { ...init, isPrimary: true, pointerType: 'mouse' }));
    element.dispatchEvent(new MouseEvent(`mouse${action}`, init));
  }

  async function carry(page, text, target, down) {
    point('down', page.row(text));
    point('move', target, down);
    await whenTrue(page.page, () => page.$('[moving]'));
  }

  it('carries a picture that reads no facts, and drops beside a row or in an empty list', async () => {
    const page = await open(lanesOf('<span><fact-property spec="text"></fact-property></span>'));
    await carry(page, 'A', page.row('D'), 0.8);
    await settled();
    expect([page.$('.fact-dragged').textContent, page.$('[drop-side=bottom]')]).to.eql(['A', page.row('D')]);
    point('up', page.row('D'), 0.8);
    await settled();
    await carry(page, 'C', page.$$('h2')[2]);
    point('up', page.$$('h2')[2]);
    await settled();
    expect([page.shown(), page.$('.fact-dragged')]).to.eql([['B', 'DA', 'C'], null]);
  });

  it('lets go of a row that someone else moves, and does not drop into a list that takes none', async () => {
    const page = await open(lanesOf() + listOf('spec="Card" sort="text"'));
    await carry(page, 'A', page.$$('li').at(-1));
    point('up', page.$$('li').at(-1));
    await carry(page, 'B', page.row('D'));
    await page.client.fact({ ...place('B', 2, 'a0'), prior: [FACTS[4]] });
    await settled();
    expect(page.$('.fact-dragged,[drop-side]')).to.equal(null);
    point('up', page.row('D'));
    await settled();
    expect([page.shown(), page.saved]).to.eql([['AC', 'D', 'B', 'ABCD'], []]);
  });
});

describe('a rank that is left out', () => {
  const submit = async (form, values) => {
    for (const [name, value] of Object.entries(values)) {
      form.elements[name].value = value;
      form.elements[name].dispatchEvent(new Event('input', { bubbles: true }));
    }
    form.requestSubmit();
    await settled();
  };

  it('puts the card that a form creates last in the lane in scope', async () => {
    const form = '<fact-form create="Card"><form><input name="text"></form></fact-form>';
    const page = await open(lanesOf(TEXT, form), [...FACTS, place('E', 1, 'j0000000000')]);
    for (const text of 'ZYX') await submit(page.$$('form')[1], { text });
    expect(page.shown()).to.eql(['ABC', 'DEZYX', '']);
  });

  it('goes last when an action or a form changes the lane, and is kept by an edit of another field', async () => {
    const controls = `${TEXT} <fact-action create=".Place"><button>Last</button></fact-action>
      <fact-form><form><input name=".Place/note"> <input name=".Place/lane"></form></fact-form>`;
    const page = await open(lanesOf(controls));
    await submit(page.row('A').querySelector('form'), { '.Place/note': 'Soon' });
    expect([page.shown()[0], page.saved.length]).to.eql(['ABC', 1]);
    await submit(page.row('A').querySelector('form'), { '.Place/lane': page.client.hash(lanes[1]) });
    page.row('B').querySelector('button').click();
    await settled();
    expect(page.shown()).to.eql(['CB', 'DA', '']);
  });
});
