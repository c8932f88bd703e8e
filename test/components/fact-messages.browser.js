import { expect } from '@open-wc/testing';
import { mount, settled } from '../../src/testing/index.ts';
import { eventsOf } from '../support/element-pages.js';
import { card, enter, inCard, openBoard, title } from '../support/forms.js';
import { expectError } from '../support/logged-errors.js';
import { buttonsOf, note, notesPage, press, textOf } from '../support/panels.js';

const GERMAN = '<fact-messages lang="de" src="/messages/de.json"></fact-messages>';
const inline = (lang, entries) =>
  `<fact-messages lang="${lang}">${JSON.stringify(entries).replaceAll('<', '&lt;')}</fact-messages>`;

async function speak(element, lang) {
  element.lang = lang;
  await settled();
}

describe('<fact-messages>', () => {
  it('falls back from a region to its language to English, and lets the later catalogue win', async () => {
    const statuses = ['de-AT', 'de_ch', 'fr', 'en-GB'].map((lang) => `<fact-status lang="${lang}"></fact-status>`).join('');
    const own = inline('de-at', { 'status.local': 'Nur am Gerät' }) + inline('en', { 'status.local': 'Here' });
    const { page } = await openBoard(statuses + GERMAN + own);
    const shown = () => [...page.querySelectorAll('fact-status')].map(textOf);
    expect(shown()).to.eql(['Nur am Gerät', 'Nur auf diesem Gerät', 'Here', 'Here']);
    const later = await mount(inline('de', { 'status.local': '<b>Hier</b>' }));
    expect([shown(), later.innerText]).to.eql([['Nur am Gerät', '<b>Hier</b>', 'Here', 'Here'], '']);
    for (const each of [later, ...page.querySelectorAll('fact-messages:not([src])')]) each.remove();
    await settled();
    expect(shown()).to.eql(['Nur auf diesem Gerät', 'Nur auf diesem Gerät', 'On this device only', 'On this device only']);
  });

  it("chooses the plural by its own language's rules", async () => {
    const polish = inline('pl', { 'status.waiting': { one: '{count} zmiana', few: '{count} zmiany', other: '{count} zmian' } });
    const { element, client, replicator } = await notesPage(`<fact-status lang="pl"></fact-status>${polish}`);
    await client.fact(note('Sent'));
    await settled();
    replicator.goOffline();
    for (const [texts, words] of Object.entries({ a: '1 zmiana', b: '2 zmiany', cde: '5 zmian' })) {
      await client.facts([...texts].map((text) => note(text)));
      await settled();
      expect(textOf(element.firstChild)).to.equal(`Offline. ${words}`);
    }
  });

  it('rewords a refused value, an editable value and a conflict that are on screen', async () => {
    const form = '<fact-form create="Review"><form novalidate><input name="title"><input name="stars"></form></fact-form>';
    const values = '<fact-property spec=".Title" editable></fact-property><fact-conflict spec=".Title"></fact-conflict>';
    const app = await openBoard(GERMAN + form + inCard(values), [card(), title('A'), title('B')]);
    enter(app.control('title'), '{limit} is too long');
    enter(app.control('stars'), '1.5');
    await app.submit();
    const shown = () => [
      ...[...app.page.querySelectorAll('[role=alert]')].map(textOf),
      app.$('fact-property').title,
      ...buttonsOf(app.$('fact-conflict')).sort(),
    ];
    const english = shown();
    expect(english[0]).to.equal('This must be from 2 to 5 characters long.');
    await speak(app.page, 'de');
    expect(shown()).to.eql([
      'Die Eingabe muss mindestens 2 und höchstens 5 Zeichen lang sein.',
      'Geben Sie eine ganze Zahl ein.',
      'Das wurde an mehreren Stellen geändert. Wählen Sie die Fassung, die bleiben soll.',
      'Title bearbeiten',
      'Behalten: A',
      'Behalten: B',
    ]);
    await speak(app.page, 'en');
    expect(shown()).to.eql(english);
  });

  it('gives a refused or denied visitor a plain sentence, and the developer the reason', async () => {
    const denied = `<fact-scope spec="$me"><fact-list spec="Note"><template></template>
      <p slot="denied" fact-text="[[$error]]"></p></fact-list></fact-scope>`;
    const policy = 'allow Board by everyone\nallow Note by author\nshare Board with everyone';
    const { page, element, client } = await notesPage(`<fact-status></fact-status>${denied}${GERMAN}`, {}, { policy });
    await client.fact(note('Forged', 'bob'));
    await settled();
    const shown = () => [textOf(element.querySelector('.fact-refusal p')), textOf(page.querySelector('[slot=denied]'))];
    expect(shown()).to.eql(['You are not allowed to make this change.', 'You do not have access to this.']);
    expect(page.querySelector('fact-list').error.message).to.include('share ');
    await speak(page, 'de');
    expect(shown()).to.eql(['Sie dürfen diese Änderung nicht vornehmen.', 'Sie haben darauf keinen Zugriff.']);
    expect(element.querySelector('.fact-refusals').ariaLabel).to.equal('Abgelehnte Änderungen');
    await press(element, 'Verwerfen');
    expect(textOf(element)).to.include('1 Änderung verworfen.');
  });

  it('speaks in a shadow root, in the account', async () => {
    const { page } = await openBoard(`${GERMAN}<div></div>`);
    const root = page.querySelector('div').attachShadow({ mode: 'open' });
    root.innerHTML = '<fact-account></fact-account>';
    await settled();
    await speak(page, 'de');
    await press(root, 'Abmelden');
    expect(buttonsOf(root)).to.eql(['Meine Daten herunterladen', 'Abmelden', 'Exportieren', 'Trotzdem abmelden', 'Abbrechen']);
  });

  for (const [markup, reason, words = 'On this device only'] of [
    [inline('de', { 'status.lokal': 'A', 'status.local': 'Hier' }), /Did you mean "status\.local"/, 'Hier'],
    ['<fact-messages lang="de" src="/messages/none.json"></fact-messages>', /catalogue could not be fetched \(status 404\)/],
    ['<fact-messages src="/messages/de.json"></fact-messages>', /Say which language/],
    [inline('Deutsch (DE)', {}), /takes a language tag/],
  ]) {
    it(`reports ${reason.source}, and uses what it can`, async () => {
      expectError(reason);
      const { page, $ } = await openBoard('<fact-status lang="de"></fact-status>');
      const errors = eventsOf(page, 'fact-error');
      page.insertAdjacentHTML('beforeend', markup);
      await settled();
      expect([$('fact-messages').state, errors.length, textOf($('fact-status'))]).to.eql(['error', 1, words]);
    });
  }
});
