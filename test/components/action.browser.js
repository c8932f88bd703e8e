import { expect } from '@open-wc/testing';
import { settled } from '../../src/testing/index.ts';
import { card, inCard, openBoard, version } from '../support/forms.js';
import { expectError } from '../support/logged-errors.js';
import { notesPage, press, textOf } from '../support/panels.js';

const BUTTON = '<button>Do</button>';
const BOX = '<input type="checkbox" aria-label="On">';
const action = (attributes, control = BUTTON) => `<fact-action ${attributes}>${control}</fact-action>`;
const rows = (content) => `<fact-list spec="Card[!.Deleted]"><ul><template><li>${content}</li></template></ul></fact-list>`;
const done = (value, number = 0, ...prior) => version('Done', { value }, prior, card(number));

async function doubleClick(app) {
  for (const detail of [1, 2]) {
    app.$('button').dispatchEvent(new MouseEvent('click', { bubbles: true, detail }));
    await settled(app.page);
  }
}

describe('<fact-action>', () => {
  it('writes the described fact, and is heard although that removes its row', async () => {
    const app = await openBoard(rows(action('create=".Deleted"')), [card()]);
    await app.click('button');
    expect(app.$('li')).to.equal(null);
    expect(app.events.map(({ type, detail }) => [type, detail.fact.type])).to.eql([['fact-saved', 'Card.Deleted']]);
  });

  it('says that the write of a user who is signed out stays on the device, until it is sent', async () => {
    let user = 'alice';
    const markup = `<fact-scope fact="Board[name = 'main']">${action(`create="Note[text = 'Hello']"`)}</fact-scope>`;
    const { page, client, replicator } = await notesPage(markup, { user: () => user });
    replicator.goOffline();
    await settled();
    user = null;
    replicator.goOnline();
    await settled();
    await press(page, 'Do');
    expect(textOf(page.querySelector('[role=alert]'))).to.match(/^This is saved on this device only\. Sign in to continue/);

    user = 'alice';
    await client.login();
    await client.synced();
    await settled();
    expect(textOf(page)).to.equal('Do');
  });

  it('takes a double tap as one, although the browser counts each as a first click', async () => {
    const app = await openBoard(inCard(action('create=".Done[value = !.Done]"')), [card()]);
    for (const clientX of [10, 14]) {
      app.$('button').dispatchEvent(new PointerEvent('pointerdown', { bubbles: true, pointerType: 'touch' }));
      app.$('button').dispatchEvent(new MouseEvent('click', { bubbles: true, detail: 1, clientX }));
    }
    await settled(app.page);
    expect(app.events.map(({ type }) => type)).to.eql(['fact-saved']);
  });

  it('opens no observer for a plain button', async () => {
    const app = await openBoard(inCard(''), [card()]);
    app.client.queries.observeValue = () => expect.fail('An observer was opened.');
    app.$('[spec]').innerHTML = action('create=".Star"');
    await settled(app.page);
    await app.click('button');
    expect([app.$('fact-action').state, (await app.stored('Card.Star')).length]).to.eql(['ready', 1]);
  });

  it('takes a double click as one, even when its second click lands on the next row', async () => {
    const app = await openBoard(rows(action('create=".Deleted"')), [card(0), card(1)]);
    await doubleClick(app);
    expect(await app.stored('Card.Deleted')).to.have.length(1);
  });

  it('counts each click with repeat', async () => {
    const app = await openBoard(inCard(action('create=".Star" repeat')), [card()]);
    await doubleClick(app);
    expect(await app.stored('Card.Star')).to.have.length(2);
  });

  it('takes its attributes as properties, at any time', async () => {
    const app = await openBoard(action(''), [card(0), card(1)]);
    Object.assign(app.$('fact-action'), { create: '.Star', spec: 'Card', undo: '.Removed', repeat: true });
    await app.click('button');
    expect([(await app.stored('Card.Star')).length, app.$('button').ariaPressed]).to.eql([2, 'true']);
  });

  it('does nothing for a click that was cancelled or missed the button', async () => {
    const app = await openBoard(inCard(action('create=".Star"', `${BUTTON}<i>Beside</i>`)), [card()]);
    app.$('button').onclick = (event) => event.preventDefault();
    await app.click('button');
    await app.click('i');
    expect(app.events).to.eql([]);
  });

  it('says so when it is clicked and holds nothing to press', async () => {
    const app = await openBoard(inCard(action('create=".Star"', '<i>Star</i>')), [card()]);
    await app.click('i');
    expect(app.$('[role=alert]').textContent).to.include('needs a <button>');
  });

  it('does not submit a form around it', async () => {
    const app = await openBoard(inCard(`<fact-form create=".Pin"><form>${action('create=".Star"')}</form></fact-form>`), [
      card(),
    ]);
    await app.click('button');
    expect([app.$('button').type, app.events.map(({ detail }) => detail.fact.type)]).to.eql(['button', ['Card.Star']]);
  });

  it('writes one fact for each result of spec, in one commit', async () => {
    const app = await openBoard(action('spec="Card[.Done]" create=".Deleted"'), [done(true, 0), done(false, 1), done(true, 2)]);
    const before = app.device.commits;
    await app.click('button');
    expect(app.events[0].detail.facts.map((fact) => fact.card.createdAt)).to.have.members([card(0).createdAt, card(2).createdAt]);
    expect(app.device.commits).to.equal(before + 1);
  });

  it('says why a write failed, also when its row has been replaced', async () => {
    const app = await openBoard(rows(action('create=".Deleted"')), [card()]);
    app.device.full = true;
    await app.click('button');
    expect([app.$('[role=alert]').textContent, app.events.map(({ type }) => type)]).to.eql([
      'Storage full: free some space on this device, then try again.',
      ['fact-error'],
    ]);
    await expect(app.page).to.be.accessible();
    app.device.full = false;
    await app.click('button');
    expect(app.$('[role=alert]')).to.equal(null);
  });

  it('names the element and the nearest type in a mistake', async () => {
    expectError(/<fact-action create=".Deletd">.*Did you mean "Card.Deleted"/s);
    const app = await openBoard(inCard(action('create=".Deletd"')), [card()]);
    expect(app.$('fact-action').state).to.equal('error');
  });
});

describe('<fact-action undo>', () => {
  const STAR = 'create=".Star" undo=".Removed"';

  it('turns on, off and on again, and says which it is', async () => {
    const app = await openBoard(inCard(action(STAR) + action(STAR, BOX)), [card()]);
    const states = () => [app.$('button').getAttribute('aria-pressed'), app.$('input').checked, app.$('fact-action').checked];
    expect(states()).to.eql(['false', false, false]);
    for (const [selector, isOn] of [
      ['button', true],
      ['input', false],
      ['input', true],
      ['button', false],
    ]) {
      await app.click(selector);
      expect(states()).to.eql([String(isOn), isOn, isOn]);
    }
    await expect(app.page).to.be.accessible();
  });

  it('undoes all the facts of this user, and none of another', async () => {
    const app = await openBoard(inCard(action(STAR)), [card()]);
    const { userFact } = await app.client.login();
    const star = (user, number) => ({ type: 'Card.Star', card: card(), user, at: card(number).createdAt });
    await app.receive(star(userFact, 1), star(userFact, 2), star({ type: 'Jinaga.User', publicKey: 'other' }, 3));
    await app.click('button');
    expect(await app.stored('Card.Star.Removed')).to.have.length(2);
  });

  it('ends as the last of several quick changes left it', async () => {
    const app = await openBoard(inCard(action(STAR, BOX)), [card()]);
    for (let count = 0; count < 3; count++) app.$('input').click();
    await settled(app.page);
    expect([app.$('input').checked, (await app.stored('Card.Star')).length]).to.eql([true, 2]);
  });

  it('says what the type lacks when it cannot be turned on again', async () => {
    const app = await openBoard(inCard(action('create=".Pin" undo=".Removed"', BOX)), [card()]);
    for (let count = 0; count < 3; count++) await app.click('input');
    expect(app.$('input').checked).to.equal(false);
    expect(app.$('[role=alert]').textContent).to.contain('Give the type a datetime');
  });
});

describe('<fact-action> with a checkbox over a mutable bool', () => {
  for (const create of ['.Done', '.Done[value = !.Done]', '.Done[value = true]']) {
    it(`shows and sets it with ${create}`, async () => {
      const app = await openBoard(inCard(action(`create="${create}"`, BOX)), [done(true)]);
      expect(app.$('input').checked).to.equal(true);
      await app.click('input');
      expect([app.$('input').checked, await app.current('Card.Done')]).to.eql([false, [false]]);
      await app.receive(done(true, 0, app.events[0].detail.fact));
      expect(app.$('input').checked).to.equal(true);
    });
  }

  it('with spec, is on while all are, and changes only those that differ', async () => {
    const app = await openBoard(action('spec="Card" create=".Done"', BOX));
    expect(app.$('input').checked).to.equal(false);
    await app.receive(done(true, 0));
    expect(app.$('input').checked).to.equal(true);
    await app.receive(card(1));
    expect(app.$('input').checked).to.equal(false);
    await app.click('input');
    await app.click('input');
    expect(app.events.map(({ detail }) => detail.facts.map(({ value }) => value))).to.eql([[true], [false, false]]);
  });

  it('goes back when the write fails', async () => {
    const app = await openBoard(inCard(action('create=".Done"', BOX)), [card()]);
    app.device.full = true;
    await app.click('input');
    expect([app.$('input').checked, app.$('fact-action').state]).to.eql([false, 'error']);
  });
});
