import { expect, waitUntil } from '@open-wc/testing';
import { FactlineError } from '../../src/client/index.ts';
import { MemoryDatabase } from '../../src/storage/memory-database.ts';
import { createTestClient, mount, settled } from '../../src/testing/index.ts';
import { eventsOf, mutationsDuring } from '../support/element-pages.js';
import { board, buttonsOf, downloadOf, note, notesPage, pin, press, textOf } from '../support/panels.js';

const STATUS = '<fact-status></fact-status>';
const summaryOf = (element) => [element.status, element.state, textOf(element.querySelector('.fact-summary'))];
const notesOn = async (replicator) => (await replicator.export()).flatMap(({ fields }) => fields.text ?? []);

/** Storage whose writes fail with `fault.error`, for as long as there is one. */
function faultyStorage() {
  const [database, fault] = [new MemoryDatabase(), {}];
  const transact = database.transact.bind(database);
  database.transact = (writes, work) =>
    fault.error && (writes || fault.onReads) ? Promise.reject(fault.error) : transact(writes, work);
  return { fault, storage: () => database };
}

async function refusedPage(...writes) {
  const page = await notesPage(STATUS);
  page.replicator.goOffline();
  for (const write of writes) await page.client.fact(write);
  page.replicator.goOnline();
  await settled();
  return page;
}

describe('<fact-status>', () => {
  it('says that a page with no replicator is on this device only', async () => {
    await createTestClient({ facts: [board] });
    const element = (await mount(STATUS)).firstChild;
    expect(summaryOf(element)).to.eql(['local', 'ready', 'On this device only']);
    expect(element.matches('[status=local][state=ready]')).to.be.true;
    await expect(element).to.be.accessible();
  });

  it('says why a write over quota waits, while a mark on an earlier note goes ahead', async () => {
    const { element, client, replicator } = await notesPage(STATUS, {}, { limits: { userBytes: '10kB' } });
    await client.fact(note('First'));
    await client.fact(note('x'.repeat(20_000)));
    await client.fact(pin(note('First')));
    await waitUntil(async () => (await replicator.export()).at(-1).type === 'Note.Pin', undefined, { timeout: 10_000 });
    await settled();
    expect(summaryOf(element)[2]).to.match(/^Sending is paused\. A limit has been reached.* 2 waiting to be sent$/);
    expect(client.status.connectionError.get().message).to.include('user-bytes=10240');
    expect(await notesOn(replicator)).to.eql(['First']);
  });

  it('follows a write made offline until it is sent', async () => {
    const { element, client, replicator } = await notesPage(STATUS);
    expect(summaryOf(element)).to.eql(['synced', 'ready', 'Up to date']);
    await client.fact(note('First'));
    await settled();
    const seen = [];
    element.addEventListener('fact-change', ({ detail }) => seen.push([detail.value, element.state, textOf(element)]));

    replicator.goOffline();
    await client.facts([note('Second'), note('Third')]);
    await settled();
    expect(summaryOf(element)).to.eql(['offline', 'stale', 'Offline. 2 waiting to be sent']);

    replicator.goOnline();
    await settled();
    expect(seen.slice(1)).to.eql([
      ['sending', 'pending', 'Sending 2…'],
      ['synced', 'ready', 'Up to date'],
    ]);
  });

  it('announces bad news and its end, and not each write', async () => {
    const { element, client, replicator } = await notesPage(STATUS);
    const announced = element.querySelector('[role=status] > :not([aria-live=off])');
    const write = async (text) => {
      await client.fact(note(text));
      await settled();
    };
    expect(await mutationsDuring(announced, () => write('One'))).to.eql([]);
    replicator.goOffline();
    await settled();
    expect(announced.textContent).to.equal('Offline.');
    expect(await mutationsDuring(announced, () => write('Two'))).to.eql([]);
    replicator.goOnline();
    await settled();
    expect(announced.textContent).to.equal('Up to date');
    await write('Three');
    expect(announced.textContent).to.equal('');
  });

  it('says that the user is signed out, and that their writes wait', async () => {
    let user = 'alice';
    const { element, client, replicator } = await notesPage(STATUS, { user: () => user });
    replicator.goOffline();
    await client.fact(note('Waiting'));
    await settled();
    user = null;
    replicator.goOnline();
    await settled();
    expect([element.status, element.state]).to.eql(['signed-out', 'denied']);
    expect(textOf(element)).to.match(/^Signed out\. Sign in to continue\. \d waiting to be sent$/);

    user = 'alice';
    await client.login();
    await client.synced();
    await settled();
    expect(element.status).to.equal('synced');
  });

  it('reports full storage until a write succeeds', async () => {
    const { fault, storage } = faultyStorage();
    const client = await createTestClient({ storage });
    const element = (await mount(STATUS)).firstChild;
    fault.error = new FactlineError('storage-full', 'Storage full.');
    await client.fact(board).catch(() => {});
    await settled();
    expect(summaryOf(element)).to.eql(['storage', 'error', 'Storage full: free some space on this device, then try again.']);
    fault.error = undefined;
    await client.fact(board);
    await settled();
    expect(element.status).to.equal('local');
  });

  it('finds out by itself that nothing is kept', async () => {
    const { open } = IDBFactory.prototype;
    IDBFactory.prototype.open = () => {
      throw new DOMException('Denied', 'SecurityError');
    };
    try {
      const page = await mount(`<fact-client database="unavailable">${STATUS}</fact-client>`);
      expect(textOf(page)).to.include('nothing is kept');
    } finally {
      IDBFactory.prototype.open = open;
    }
  });

  it('reports a newer format from inside a scope that it blocks', async () => {
    const { fault, storage } = faultyStorage();
    await createTestClient({ storage, model: 'Board(name: string)' });
    Object.assign(fault, { error: new FactlineError('newer-format', 'A newer release wrote this.'), onReads: true });
    const page = await mount(`<fact-scope spec="$me">${STATUS}</fact-scope>`);
    expect(page.firstChild.state).to.equal('error');
    expect(summaryOf(page.querySelector('fact-status'))).to.eql([
      'storage',
      'error',
      'This site has been updated. Reload the page.',
    ]);
  });

  it('lists a refused write and what stood on it, as text', async () => {
    const forged = note('<img src=x> in another name', 'bob');
    const { element, replicator } = await refusedPage(note('A'), forged, pin(forged), note('D'));
    expect(summaryOf(element)).to.eql(['refused', 'denied', '2 changes were refused.']);
    const [first, second] = element.querySelectorAll('.fact-refusal');
    expect(textOf(first)).to.include('Note <img src=x> in another name');
    expect(textOf(second)).to.include('It builds on a write that was refused.');
    expect(buttonsOf(first)).to.eql(['Retry', 'Export', 'Discard']);
    expect(element.querySelector('img, [style]')).to.be.null;
    expect(await notesOn(replicator)).to.eql(['A', 'D']);
    await expect(element).to.be.accessible();
  });

  it('shows all that the visitor entered in a refused write, and none of its bookkeeping', async () => {
    const model = `Entry(id: guid, at: datetime, rank: rank, author: Jinaga.User)
      Entry.Text(entry: Entry, value: string, at: datetime, prior: Entry.Text[]) Entry.Stars(entry: Entry, stars: int)`;
    const { element, client } = await notesPage(STATUS, {}, { model, policy: 'share Entry with everyone', facts: [] });
    const at = '2026-01-01T00:00:00.000Z';
    const entry = { type: 'Entry', id: crypto.randomUUID(), at, rank: 'a0', author: { type: 'Jinaga.User', publicKey: 'KEY' } };
    const value = `Dear all,\n\n${'word '.repeat(40)}end`;
    await client.facts([
      { type: 'Entry.Text', entry, value, at, prior: [] },
      { type: 'Entry.Stars', entry, stars: 4 },
    ]);
    await settled();
    const shown = () => [...element.querySelectorAll('.fact-refusal li')].map(({ innerText }) => innerText.trim());
    expect(shown().sort().join('|')).to.match(/^Entry.Stars 4\|Entry.Text Dear all,[ word]+…$/);
    element.querySelector('summary').click();
    expect(shown().join()).to.include(value);
    await expect(element).to.be.accessible();
  });

  it('exports a refused write as a file that another client imports', async () => {
    const forged = note('Keep me', 'bob');
    const { element } = await refusedPage(forged, pin(forged));
    const [one, all] = [await downloadOf(() => press(element, 'Export')), await downloadOf(() => press(element, 'Export all'))];
    expect(one.name).to.match(/^refused-changes-[\d-]+\.json$/);
    const other = await createTestClient();
    expect([await other.import(one), await other.import(all)]).to.eql([3, 4]);
    expect(await other.get('Note', other.hash(forged))).to.include({ text: 'Keep me' });
  });

  it('retries a write that has become allowed', async () => {
    const model =
      'Board(name: string) Member(board: Board, user: Jinaga.User) Note(board: Board, author: Jinaga.User, text: string)';
    const policy = 'allow Board by everyone\nallow Note by board/Member/user';
    const { element, client, replicator } = await notesPage(STATUS, {}, { model, policy });
    await client.fact(note('Let me in'));
    await settled();
    await press(element, 'Retry');
    expect(element.status).to.equal('refused');
    await replicator.seed([{ type: 'Member', board, user: note('').author }]);
    await press(element, 'Retry');
    expect(textOf(element)).to.equal('Up to date');
    expect(await notesOn(replicator)).to.eql(['Let me in']);
  });

  it('discards a write, keeps the focus, and can undo that', async () => {
    const { element, client } = await refusedPage(note('Forged', 'bob'));
    await press(element, 'Discard');
    expect([element.status, client.status.refused.get().length]).to.eql(['synced', 0]);
    expect(document.activeElement.textContent).to.equal('Undo');
    await press(element, 'Undo');
    expect(textOf(element.querySelector('.fact-refusal'))).to.include('Forged');
    expect(element.contains(document.activeElement)).to.be.true;
    await press(element, 'Discard');
    await press(element, 'Close');
    expect(textOf(element)).to.equal('Up to date');
  });

  it('shows many refusals a few at a time, and discards them all', async () => {
    const { element } = await refusedPage(...Array.from({ length: 7 }, (_, index) => note(`Forged ${index}`, 'bob')));
    expect(element.querySelectorAll('.fact-refusal')).to.have.length(5);
    await press(element, 'Show more');
    expect(element.querySelectorAll('.fact-refusal')).to.have.length(7);
    await press(element, 'Discard');
    await press(element, 'Discard all');
    expect(element.status).to.equal('synced');
    await press(element, 'Undo');
    expect(element.querySelectorAll('.fact-refusal')).to.have.length(7);
  });

  it('says why an action failed, and keeps the write', async () => {
    const { element, client } = await refusedPage(note('Forged', 'bob'));
    const errors = eventsOf(element, 'fact-error');
    client.status.refused.get()[0].discard = () => Promise.reject(new Error('The disk is away.'));
    await press(element, 'Discard');
    expect(textOf(element.querySelector('[role=alert]'))).to.equal('Something went wrong. Try again, or reload the page.');
    expect(errors[0].detail.message).to.equal('The disk is away.');
    expect([errors.length, element.status]).to.eql([1, 'refused']);
  });

  it('is styled in a shadow root, and yields to any rule of the page', async () => {
    await createTestClient();
    const page = await mount('<div></div>');
    const root = page.firstChild.attachShadow({ mode: 'open' });
    root.innerHTML = STATUS;
    await settled();
    const element = root.firstChild;
    expect(getComputedStyle(element).display).to.equal('inline-block');
    root.append(Object.assign(document.createElement('style'), { textContent: ':where(fact-status) { display: flex }' }));
    expect(getComputedStyle(element).display).to.equal('flex');
  });

  it('draws itself once when it is a copy, and follows the client no more once it is removed', async () => {
    const { element, client, page } = await notesPage(STATUS);
    const copy = page.appendChild(element.cloneNode(true));
    element.remove();
    await client.fact(note('Forged', 'bob'));
    await settled();
    expect(copy.querySelectorAll('.fact-summary, .fact-panel')).to.have.length(2);
    expect([copy.status, element.status]).to.eql(['refused', 'synced']);
  });
});
