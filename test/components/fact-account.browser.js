import { expect } from '@open-wc/testing';
import { FactlineError, UserName } from '../../src/client/index.ts';
import { createTestClient, mount, settled, testUser } from '../../src/testing/index.ts';
import { eventsOf, whenTrue } from '../support/element-pages.js';
import { board, buttonsOf, downloadOf, note, notesPage, press, textOf } from '../support/panels.js';

const ACCOUNT = '<fact-account></fact-account>';
const BAD_CODE = 'This code is wrong, used or expired. Check what you typed, or get a new one on the other device.';
const nameIn = (element) => textOf(element.querySelector('.fact-name'));
const newsIn = (element) => textOf(element.querySelector('[role=status]'));

/** A device with a key, online. The links are this test's own; the replicator's are tested end to end. */
async function linkingPage(links = []) {
  const client = await createTestClient();
  const calls = [];
  client.status.connection.set('online');
  Object.assign(client, {
    waysIn: async () => [...links],
    otherAccounts: async () => [],
    createLinkCode: async () => ({ code: 'AAAA-BBBB-CCCC' }),
    async link(code, name) {
      if (code !== 'AAAA-BBBB-CCCC') throw new FactlineError('unauthenticated', `The replicator answered 401: ${BAD_CODE}`);
      calls.push([code, name]);
    },
    revokeLink: async (id) =>
      void links.splice(
        links.findIndex((link) => link.id === id),
        1,
      ),
  });
  return { client, links, calls, element: (await mount(ACCOUNT)).firstChild };
}

const link = (id, name, current = false) => ({
  id,
  kind: 'device',
  name,
  current,
  addedAt: '2024-03-05T12:00:00Z',
  alsoRevokes: [],
});

describe('<fact-account>', () => {
  it('shows the name that the user gives, as text', async () => {
    const client = await createTestClient({ user: 'alice' });
    const element = (await mount(ACCOUNT)).firstChild;
    expect([nameIn(element), element.state]).to.eql(['Unnamed user', 'ready']);
    await client.fact(new UserName(testUser('alice'), '<b>Alice</b>'));
    await settled();
    expect(nameIn(element)).to.equal('<b>Alice</b>');
    expect(element.querySelector('b, [style]')).to.be.null;
    await expect(element).to.be.accessible();
  });

  it('falls back to the provider’s profile, and offers a provider’s user no links', async () => {
    const { element } = await notesPage(ACCOUNT);
    expect(nameIn(element)).to.equal('alice');
    expect(buttonsOf(element)).to.eql(['Download my data', 'Sign out']);
  });

  it('says why devices cannot be linked without a replicator', async () => {
    await createTestClient();
    const element = (await mount(ACCOUNT)).firstChild;
    expect(textOf(element)).to.include('needs a replicator');
    expect(buttonsOf(element)).to.eql(['Download my data', 'Sign out']);
  });

  it('says why there is no user where the browser makes no keys', async () => {
    Object.defineProperty(crypto, 'subtle', { value: undefined, configurable: true });
    try {
      await createTestClient();
      const element = (await mount(ACCOUNT)).firstChild;
      expect(textOf(element)).to.match(/secure context.*HTTPS/);
      expect([element.state, buttonsOf(element)]).to.eql(['empty', []]);
    } finally {
      delete crypto.subtle;
    }
  });

  it('signs a provider’s user out at once when nothing is unsent, and the next one in', async () => {
    let user = 'alice';
    const { element, client } = await notesPage(ACCOUNT, { user: () => user, facts: [note('Sent')] });
    const events = eventsOf(element, 'fact-signed-out');
    await press(element, 'Sign out');
    expect([nameIn(element), newsIn(element), element.state, events.length]).to.eql(['Not signed in', 'Signed out.', 'empty', 1]);
    expect(await client.export()).to.eql([]);
    user = 'bob';
    await press(element, 'Sign in');
    expect([nameIn(element), element.state]).to.eql(['bob', 'ready']);
  });

  it('warns about unsent and refused facts, exports both, and erases them only when told to', async () => {
    const { element, client, replicator } = await notesPage(ACCOUNT, { facts: [note('Sent'), board] });
    await client.fact(note('Refused', 'bob'));
    await settled();
    replicator.goOffline();
    await client.fact(note('Unsent'));
    await press(element, 'Sign out');
    expect(textOf(element.querySelector('[role=alert]'))).to.include('2 unsent facts');
    await expect(element).to.be.accessible();

    const file = await downloadOf(() => press(element, 'Export'));
    await press(element, 'Cancel');
    expect(client.status.pending.get()).to.equal(1);
    await press(element, 'Sign out');
    await press(element, 'Sign out anyway');
    expect(await client.export()).to.eql([]);

    const other = await createTestClient();
    await other.import(file);
    expect((await other.export()).flatMap(({ fields }) => fields.text ?? [])).to.have.members(['Sent', 'Refused', 'Unsent']);
  });

  it('warns that a device’s key goes for good, and then is a new user', async () => {
    await createTestClient({ facts: [board] });
    const element = (await mount(ACCOUNT)).firstChild;
    const before = textOf(element.querySelector('.fact-who'));
    await press(element, 'Sign out');
    expect(textOf(element)).to.include('1 unsent fact,').and.include('never be this user again');
    await press(element, 'Sign out anyway');
    expect(textOf(element.querySelector('.fact-who')))
      .to.match(/User [\w-]{8}$/)
      .and.not.equal(before);
    expect(element.contains(document.activeElement)).to.be.true;
  });

  it('loses no fact that was written after the question was put', async () => {
    const client = await createTestClient();
    const element = (await mount(ACCOUNT)).firstChild;
    await press(element, 'Sign out');
    const writing = client.fact(board);
    await press(element, 'Sign out anyway');
    await writing;
    expect(textOf(element.querySelector('[role=alert]'))).to.include('1 unsent fact');
    expect(await client.export()).to.have.length(1);
  });

  it('takes the focus into a question, and gives it back on Escape', async () => {
    const { element } = await linkingPage();
    await press(element, 'Sign out');
    expect(document.activeElement.getAttribute('aria-label')).to.equal('Before you sign out');
    document.activeElement.dispatchEvent(new KeyboardEvent('keydown', { key: 'Escape', bubbles: true }));
    await settled();
    expect(element.querySelector('[role=group]')).to.be.null;
    expect(document.activeElement.textContent).to.equal('Sign out');
  });

  it('shows a code until it has been used', async () => {
    const { element, links, client } = await linkingPage();
    await press(element, 'Link another device');
    expect(textOf(element.querySelector('.fact-code'))).to.equal('AAAA-BBBB-CCCC');
    await expect(element).to.be.accessible();
    links.push(link('1', 'Phone'));
    client.status.connection.set('connecting');
    await settled();
    client.status.connection.set('online');
    await whenTrue(element, () => !element.querySelector('.fact-code'));
    expect(newsIn(element)).to.equal('Phone is linked.');
  });

  it('keeps a wrong code beside its reason, and links with the right one', async () => {
    const { element, calls } = await linkingPage();
    const [linked, errors] = [eventsOf(element, 'fact-linked'), eventsOf(element, 'fact-error')];
    await press(element, 'Enter a code');
    const { code, device } = element.querySelector('form').elements;
    [code.value, device.value] = ['WRONG', ' Phone '];
    await press(element, 'Link this device');
    expect([textOf(element.querySelector('[role=alert]')), code.isConnected, code.value]).to.eql([BAD_CODE, true, 'WRONG']);
    await expect(element).to.be.accessible();

    code.value = ' AAAA-BBBB-CCCC ';
    await press(element, 'Link this device');
    expect(calls).to.eql([['AAAA-BBBB-CCCC', 'Phone']]);
    expect([linked.length, errors.length, element.querySelector('form, [role=alert]')]).to.eql([1, 1, null]);
  });

  it('lists links, and revokes one after asking', async () => {
    const { element, links } = await linkingPage([
      { ...link('1', '<i>Phone</i>'), alsoRevokes: ['3'] },
      { ...link('3', ''), kind: 'passkey' },
      link('2', '', true),
    ]);
    const listed = () => [...element.querySelectorAll('bdi')].map(textOf);
    expect(listed()).to.eql(['<i>Phone</i>', 'Passkey', 'Unnamed device']);
    expect(textOf(element.querySelector('li:last-child'))).to.include('This device');
    await press(element, 'Revoke');
    expect(links).to.have.length(3);
    expect(textOf(element.querySelector('[role=group]'))).to.include('revoked too: Passkey.');
    await expect(element).to.be.accessible();
    await press(element, 'Revoke for good');
    expect([listed(), newsIn(element)]).to.eql([['Passkey', 'Unnamed device'], '<i>Phone</i> is revoked.']);
  });

  it('lets go of the client when it is removed', async () => {
    const { element, client } = await notesPage(ACCOUNT);
    element.remove();
    await settled();
    expect([client.device.activeQueries.size, client.device.user.listeners.size]).to.eql([0, 0]);
  });
});
