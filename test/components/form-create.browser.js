import { expect } from '@open-wc/testing';
import { urlHash } from '../../src/fact/hash.ts';
import { nextTask } from '../../src/storage/slices.ts';
import { createTestClient, mount, settled } from '../../src/testing/index.ts';
import { BOARD_MODEL, card, column, enter, inCard, openBoard, refusalOf, tag, title, type } from '../support/forms.js';
import { expectError } from '../support/logged-errors.js';

const form = (create, controls, attributes = '') =>
  `<fact-form create="${create}"><form ${attributes}>${controls}<button>Add</button></form></fact-form>`;
const NOTE = form('Note', '<label>Text <input name="text"></label>');
const textsOf = async (app) => (await app.stored('Note')).map(({ fields }) => fields.text);

describe('<fact-form create>', () => {
  it('writes the fact and its properties in one commit, tells of it afterwards, and resets', async () => {
    const app = await openBoard(
      form('Card', '<input name=".Title"><textarea name=".Notes"></textarea><input name=".Points" value="3">'),
    );
    const before = app.device.commits;
    let commitsAtEvent;
    app.page.addEventListener('fact-saved', () => (commitsAtEvent = app.device.commits));
    enter(app.control('.Title'), 'First');
    await app.submit();
    expect([commitsAtEvent, app.device.commits]).to.eql([before + 1, before + 1]);
    const [{ detail }] = app.events;
    expect(detail.fact).to.include({ type: 'Card' });
    expect(detail.facts.map(({ type, value }) => [type, value])).to.eql([
      ['Card', undefined],
      ['Card.Title', 'First'],
      ['Card.Points', 3],
    ]);
    expect([app.control('.Title').value, app.control('.Points').value]).to.eql(['', '3']);
    expect(app.$('fact-form').state).to.equal('ready');
  });

  it('takes predecessors from stamped options, in either spelling of a hash', async () => {
    const options = '<template><option fact-value="[[#]]" fact-text="[[name]]"></option></template>';
    const app = await openBoard(
      form(
        'Filing',
        `<fact-list spec="Column" sort="name"><select name="column">${options}</select></fact-list>
        <fact-list spec="Tag" sort="name"><select name="tags" multiple>${options}</select></fact-list>`,
      ),
      [column('A'), column('B'), tag('x'), tag('y'), tag('z')],
    );
    app.control('column').selectedIndex = 1;
    const [x, , z] = app.control('tags').options;
    x.selected = z.selected = true;
    z.value = app.client.hash(tag('z'));
    expect(x.value).to.equal(urlHash(app.client.hash(tag('x'))));
    await app.submit();
    const { fact } = app.events[0].detail;
    expect([fact.column.name, fact.tags.map(({ name }) => name).sort()]).to.eql(['B', ['x', 'z']]);
  });

  it('takes them from radios and checkboxes too, also where only the controls tell two roles apart', async () => {
    const choices = (spec, type, name) =>
      `<fact-list spec="${spec}" sort="name"><template><input type="${type}" name="${name}" fact-value="[[#]]"></template></fact-list>`;
    const app = await openBoard(
      form('Filing', choices('Tag', 'checkbox', 'tags')) +
        `<fact-scope spec="Column[name = 'A']">${form('Move', choices('$board/Column', 'radio', 'to'))}</fact-scope>`,
      [column('A'), column('B'), tag('x'), tag('y')],
    );
    for (const choice of app.page.querySelectorAll('input')) choice.click();
    for (const each of app.page.querySelectorAll('form')) each.requestSubmit();
    await settled(app.page);
    const made = (type) => app.events.find(({ detail }) => detail.fact.type === type).detail.fact;
    expect(made('Filing').tags).to.have.length(2);
    expect([made('Move').from.name, made('Move').to.name]).to.eql(['A', 'B']);
  });

  it('asks for one of the checkboxes that have data-required', async () => {
    const boxes =
      '<fact-list spec="Tag"><template><input type="checkbox" name="tags" fact-value="[[#]]" data-required></template></fact-list>';
    const app = await openBoard(form('Filing', boxes), [tag('x'), tag('y')]);
    await app.submit();
    expect([app.$('[role=alert]').textContent, await app.stored('Filing')]).to.eql(['Choose at least one.', []]);
    await app.click('input');
    await app.submit();
    expect(app.events.at(-1).detail.fact.tags).to.have.length(1);
  });

  it('takes the name and value of the button that was pressed, and of no other', async () => {
    const app = await openBoard(
      form('Filing', '<button name="action" value="keep"></button><button name="action" value="drop"></button>'),
    );
    await app.click('[value=drop]');
    await app.click('button:not([name])');
    expect(app.events.map(({ detail }) => detail.fact.action)).to.eql(['drop', undefined]);
  });

  it('takes controls that come later or stand outside, and leaves out those that are disabled', async () => {
    const app = await openBoard(form('Card', '<input name=".Points" value="1" disabled>', 'id="outer"'));
    app.page.insertAdjacentHTML('beforeend', '<input name=".Title" form="outer" value="Outside">');
    app.$('form').insertAdjacentHTML('afterbegin', '<input name=".Notes" value="Late">');
    await app.submit();
    expect(app.events[0].detail.facts.map(({ value }) => value)).to.have.members([undefined, 'Late', 'Outside']);
  });

  it('edits a property of another fact in the same group, and goes on showing it', async () => {
    const app = await openBoard(form('Note', '<input name="text"><input name="$me/.Name">'));
    enter(app.control('$me/.Name'), 'Sam');
    for (const text of ['One', 'Two']) {
      enter(app.control('text'), text);
      await app.submit();
    }
    expect(app.events.map(({ detail }) => detail.facts.length)).to.eql([2, 1]);
    expect([app.control('text').value, app.control('$me/.Name').value]).to.eql(['', 'Sam']);
  });

  it('names as prior the versions of a described property that were there when typing began', async () => {
    const app = await openBoard(inCard(form('.Title', '<input name="value">')), [title('Old')]);
    type(app.control('value'), 'Mine');
    await app.receive(title('Theirs', title('Old')));
    await app.submit();
    expect(await app.current('Card.Title')).to.eql(['Mine', 'Theirs']);
  });

  it('stores a repeated submission once, and each of two that differ', async () => {
    const app = await openBoard(NOTE);
    const release = app.hold();
    for (const text of ['One', 'Two']) {
      type(app.control('text'), text);
      app.$('form').requestSubmit();
      app.$('form').requestSubmit();
      await nextTask();
    }
    type(app.control('text'), 'Thr');
    await release();
    expect(await textsOf(app)).to.have.members(['One', 'Two']);
    expect(app.control('text').value).to.equal('Thr');
  });

  it('stores the same text again when it is entered again', async () => {
    const app = await openBoard(NOTE);
    const release = app.hold();
    for (const text of ['Same', 'Same']) {
      type(app.control('text'), text);
      app.$('form').requestSubmit();
    }
    await release();
    expect(await textsOf(app)).to.eql(['Same', 'Same']);
  });

  it('stores empty text, but refuses a form with nothing in it', async () => {
    const app = await openBoard(form('Note', '<input name="text"><input name="remark">'));
    await app.submit();
    expect(refusalOf(app.control('text'))).to.equal('Fill in this field.');
    enter(app.control('remark'), 'Only this');
    await app.submit();
    expect(await textsOf(app)).to.eql(['']);
  });

  it('goes to its action with the new hash, and to no address that runs script', async () => {
    const app = await openBoard(
      form('Card', '<button formaction="javascript:window.ran = \'[[#]]\'"></button>', 'action="#card=[[#]]"'),
    );
    await app.submit();
    expect(location.hash).to.equal(`#card=${urlHash(app.client.hash(app.events[0].detail.fact))}`);
    history.replaceState(null, '', location.pathname + location.search);
    await app.click('[formaction]');
    expect(app.$('[role=alert]').textContent).to.contain('safe address');
    expect(window.ran).to.equal(undefined);
  });

  it('takes its attributes as properties, at any time', async () => {
    const app = await openBoard('<fact-form><form><input name="name" value="Set"></form></fact-form>');
    Object.assign(app.$('fact-form'), { create: 'Tag', autosave: true });
    enter(app.control('name'), 'Typed');
    await settled(app.page);
    expect(app.$('fact-form').getAttributeNames()).to.include.members(['create', 'autosave']);
    expect(app.events[0].detail.fact).to.include({ type: 'Tag', name: 'Typed' });
  });

  it('closes its dialog once it has saved', async () => {
    const app = await openBoard(`<dialog open>${form('Card', '', 'method="dialog"')}</dialog>`);
    await app.submit();
    expect([app.$('dialog').open, app.events.length]).to.eql([false, 1]);
  });

  it('with autosave, submits when a control has changed', async () => {
    const app = await openBoard(NOTE.replace('create', 'autosave create'));
    enter(app.control('text'), 'Alone');
    await settled(app.page);
    expect(await textsOf(app)).to.eql(['Alone']);
  });
});

describe('a <fact-form> that cannot save', () => {
  it('keeps the text, says why, and saves it on the next try', async () => {
    const app = await openBoard(NOTE);
    app.device.full = true;
    enter(app.control('text'), 'Precious');
    await app.submit();
    const element = app.$('fact-form');
    expect([element.state, element.error.code, app.control('text').value]).to.eql(['error', 'storage-full', 'Precious']);
    expect(app.$('[role=alert]').textContent).to.equal('Storage full: free some space on this device, then try again.');
    expect(app.events.map(({ type }) => type)).to.eql(['fact-error']);
    await expect(app.page).to.be.accessible();

    app.device.full = false;
    await app.submit();
    expect([element.state, app.$('[role=alert]'), await textsOf(app)]).to.eql(['ready', null, ['Precious']]);
  });

  for (const [content, expected] of [
    ['', 'Storage full: free some space on this device, then try again.'],
    [
      'Sorry: <fact-property spec="$error"></fact-property>',
      'Sorry: Storage full: free some space on this device, then try again.',
    ],
  ]) {
    it(`says why in an error slot ${content ? 'that names $error' : 'that is empty'}`, async () => {
      const app = await openBoard(form('Card', `<p slot="error">${content}</p>`));
      expect(app.$('p').hidden).to.equal(true);
      app.device.full = true;
      await app.submit();
      expect([app.$('p').hidden, app.$('p').textContent]).to.eql([false, expected]);
      expect(app.page.querySelectorAll('[role=alert]')).to.have.length(1);
    });
  }

  it('brings back an entry that failed after the next one had begun', async () => {
    const app = await openBoard(NOTE);
    const release = app.hold();
    type(app.control('text'), 'One');
    app.$('form').requestSubmit();
    type(app.control('text'), 'Two');
    app.device.full = true;
    await release();
    expect(app.$('[role=alert]').textContent).to.contain('"One" was not saved');
    app.device.full = false;
    await app.submit();
    expect([await textsOf(app), app.control('text').value]).to.eql([['Two'], 'One']);
  });

  it('refuses more than a fact can hold', async () => {
    const app = await openBoard(form('Note', '<textarea name="text"></textarea>'));
    // WebKit takes seconds to lay out so much text.
    app.$('form').hidden = true;
    enter(app.control('text'), 'é'.repeat(1_000_001));
    await app.submit();
    expect([app.$('fact-form').error.code, await textsOf(app)]).to.eql(['limit-exceeded', []]);
  });

  it('never submits natively, and waits for a model that comes late', async () => {
    const client = await createTestClient();
    const page = await mount('');
    page.innerHTML = form('Board', '<input name="name" value="Early">');
    page.firstChild.firstChild.addEventListener('submit', (event) => event.stopPropagation());
    const submit = new SubmitEvent('submit', { bubbles: true, cancelable: true });
    page.querySelector('form').dispatchEvent(submit);
    expect(submit.defaultPrevented).to.equal(true);
    await nextTask();
    page.insertAdjacentHTML('beforeend', `<fact-model>${BOARD_MODEL}</fact-model>`);
    await settled(page);
    expect((await client.export()).map(({ fields }) => fields)).to.eql([{ name: 'Early' }]);
  });

  it('shows its loading slot until the model has come', async () => {
    await createTestClient();
    const page = await mount('');
    page.innerHTML = form('Board', '<input name="name"><p slot="loading">Wait</p>');
    await page.firstChild.updateComplete;
    expect([page.firstChild.state, page.querySelector('p').hidden]).to.eql(['loading', false]);
    page.insertAdjacentHTML('beforeend', `<fact-model>${BOARD_MODEL}</fact-model>`);
    await settled(page);
    expect(page.querySelector('p').hidden).to.equal(true);
  });

  it('says so when the fact in scope is not there', async () => {
    const app = await openBoard(inCard(form('.Deleted', '')));
    await app.submit();
    expect(app.$('fact-form').error.code).to.equal('not-found');
  });

  it('says so when the parser has dropped its form, because another stands around it', async () => {
    expectError('drops a form in a form');
    const app = await openBoard(`<form>${form('Card', '<input name=".Title">')}</form>`);
    expect(app.$('fact-form').state).to.equal('error');
  });

  for (const [create, name, hint] of [
    ['Note', 'txet', 'Did you mean "text"'],
    ['Card', 'Title', 'Did you mean ".Title"'],
    ['Card', '.Titel', 'Title"?'],
    ['Card', '.Place', 'Name one, as in ".Place/column"'],
    ['Card', '.Cover/picture/date', 'Did you mean "data"'],
    ['Card', '.Deleted', 'neither a member nor a mutable property'],
  ]) {
    it(`names the element and the remedy for a control named ${name}`, async () => {
      const logged = expectError(`<fact-form create="${create}">: In the control name="${name}"`);
      const app = await openBoard(form(create, `<input name="${name}" value="Kept">`), [card()]);
      expect(logged[0]).to.contain(hint);
      await app.submit();
      expect([app.$('fact-form').state, app.$('input').value]).to.eql(['error', 'Kept']);
      expect(app.$('[role=alert]').textContent).to.contain(hint);
    });
  }
});
