import { expect } from '@open-wc/testing';
import { factType } from '../../src/client/index.ts';
import * as testing from '../../src/testing/index.ts';
import { texts } from '../support/blog.js';
import { board, note, NOTES_LIST, NOTES_MODEL, NOTES_POLICY } from '../support/panels.js';

const { checkLoggedErrors, cleanUp, createTestClient, createTestReplicator, expectError, mount, settled, testUser } = testing;
const NOTES = '(board: Board) { note: Note [ note->board: Board = board ] } => note.text';

const failureOf = (promise) =>
  promise.then(
    () => expect.fail('It did not fail.'),
    (error) => error,
  );
const userOf = async (client) => client.hash((await client.login()).userFact);
const notesReplicator = (options) => createTestReplicator({ model: NOTES_MODEL, policy: NOTES_POLICY, ...options });

describe('a test client', () => {
  it('shares nothing with another', async () => {
    const [first, second] = [await createTestClient({ facts: [note('Mine')] }), await createTestClient()];
    expect([await first.query(NOTES, board), await second.query(NOTES, board)]).to.eql([['Mine'], []]);
    expect(await userOf(first)).not.to.equal(await userOf(second));
  });

  it('fills in times from the clock of its platform, each later than the last', async () => {
    const now = () => Date.parse('2001-02-03T04:05:06Z');
    const client = await createTestClient({ model: 'Visit(createdAt: datetime)', platform: { now } });
    const page = await mount('<fact-action create="Visit"><button>Visit</button></fact-action>');
    for (let clicks = 0; clicks < 2; clicks++) {
      page.querySelector('button').click();
      await settled();
    }
    const times = (await client.export()).map(({ fields }) => fields.createdAt);
    expect(times.sort()).to.eql(['2001-02-03T04:05:06.000Z', '2001-02-03T04:05:06.001Z']);
  });

  it('is the same user for the same name, with a replicator or without', async () => {
    const replicator = await createTestReplicator();
    const users = [];
    for (const options of [{ user: 'Zoë B' }, { user: testUser('Zoë B') }, { user: 'Zoë B', replicator }]) {
      users.push(await userOf(await createTestClient(options)));
    }
    const bob = await createTestClient({ user: 'bob' });
    expect(users).to.eql(Array(3).fill(bob.hash(testUser('Zoë B'))));
    expect(await userOf(bob)).not.to.equal(users[0]);
  });

  it('leaves nothing behind', async () => {
    const replicator = await createTestReplicator();
    const client = await createTestClient({ replicator, storage: 'indexeddb', facts: [board] });
    const page = await mount('<p></p>');
    await cleanUp();
    expect([page.isConnected, document.querySelector('fact-client')]).to.eql([false, null]);
    expect((await failureOf(client.fact(board))).code).to.equal('closed');
    expect((await failureOf(replicator.seed([note('Late')]))).code).to.equal('closed');
    expect((await indexedDB.databases()).filter(({ name }) => name.startsWith('factline-test'))).to.eql([]);
  });

  it('names the remedy for a user that cannot be', async () => {
    expect((await failureOf(createTestClient({ user: null }))).message).to.include('createTestReplicator()');
    expect((await failureOf(createTestClient({ user: '' }))).message).to.include('such as "alice"');
  });
});

describe('a test replicator', () => {
  it('gives each user their share alone, and a visitor none', async () => {
    const policy = ['allow Board by everyone\nallow Note by author', 'share Board/Note with Member/user'];
    const model = [NOTES_MODEL, 'Member(board: Board, user: Jinaga.User)'];
    const facts = [note('Secret'), { type: 'Member', board, user: testUser('alice') }];
    const replicator = await createTestReplicator({ model, policy, facts });
    const answers = [];
    for (const user of ['alice', 'bob', null])
      answers.push(await (await createTestClient({ replicator, user })).query(NOTES, board));
    expect(answers).to.eql([['Secret'], [], []]);
  });

  it('takes a typed model, and limits', async () => {
    const model = factType('Board', { name: 'string' });
    const replicator = await createTestReplicator({ model, policy: 'allow Board by everyone', limits: { factBytes: '1kB' } });
    const client = await createTestClient({ replicator, facts: [board] });
    await client.fact({ type: 'Board', name: 'x'.repeat(2000) });
    await settled();
    expect(client.status.refused.get().map(({ code }) => code)).to.eql(['limit-exceeded']);
    expect((await replicator.export()).flatMap(({ fields }) => fields.name ?? [])).to.eql(['main']);
  });

  it('names the line of a mistake in a policy', async () => {
    const error = await failureOf(notesReplicator({ policy: 'allow Board by everyone\nallow Note by autor' }));
    expect(error.code).to.equal('invalid-policy');
    expect(error.message)
      .to.match(/test-1\.policy\D+2\b/)
      .and.include('author');
  });

  it('lets a client begin offline, as its user', async () => {
    const replicator = await notesReplicator({ facts: [note('Earlier', 'bob')] });
    replicator.goOffline();
    const client = await createTestClient({ replicator, user: 'alice', facts: [note('Mine')] });
    const page = await mount(`${NOTES_LIST}<fact-property spec="$me/publicKey"></fact-property>`);
    expect([texts(page), page.querySelector('fact-list').state, page.lastChild.textContent]).to.eql([['Mine'], 'stale', 'alice']);
    expect(client.status.connection.get()).to.equal('offline');
    replicator.goOnline(client);
    await settled(page);
    expect([texts(page), page.querySelector('fact-list').state]).to.eql([['Earlier', 'Mine'], 'ready']);
    expect(() => replicator.goOffline({})).to.throw('no client of this replicator');
  });

  it('is waited for, however much it has to push, and through a chain of clients', async () => {
    const replicator = await notesReplicator();
    const [alice, bob] = [
      await createTestClient({ replicator, user: 'alice' }),
      await createTestClient({ replicator, user: 'bob' }),
    ];
    const observer = alice.subscribe(NOTES, board);
    bob.subscribe(NOTES, board, (text) => void (text === 'Question' && bob.fact(note('Answer', 'bob'))));
    await settled();
    await replicator.seed(Array.from({ length: 1500 }, (_, index) => note(`${index}`, 'carol')));
    await alice.fact(note('Question'));
    await settled();
    expect(observer.results.get()).to.have.length(1502).and.include('Answer');
  });

  it('pushes nothing to a view that is not live', async () => {
    const replicator = await notesReplicator();
    const observer = (await createTestClient({ replicator })).watch(NOTES, board);
    await settled();
    await replicator.seed([note('Later')]);
    await settled();
    expect([observer.state.get(), observer.results.get()]).to.eql(['empty', []]);
  });

  it('does not wait for a client that was closed', async () => {
    const replicator = await notesReplicator();
    replicator.goOffline();
    await (await createTestClient({ replicator, user: 'alice', facts: [note('Unsent')] })).close();
    replicator.goOnline();
    await settled();
    expect((await replicator.export()).map(({ type }) => type)).not.to.include('Note');
  });
});

describe('the guard against logged errors', () => {
  it('reports an error that nobody expected, once', async () => {
    console.error('Planted by the test:', new Error('boom'));
    expect((await failureOf(checkLoggedErrors())).message).to.equal('Unexpected error: Planted by the test: boom');
  });

  it('reports an expected error that never came', async () => {
    expectError(/absent/);
    expect((await failureOf(checkLoggedErrors())).message).to.equal('No logged error matched "/absent/"');
  });
});
