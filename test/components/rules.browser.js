import { expect } from '@open-wc/testing';
import '../../components/index.ts';
import { createTestClient, createTestReplicator, mount, settled, testUser } from '../../src/testing/index.ts';
import { eventsOf, warningsDuring, whenTrue } from '../support/element-pages.js';
import { enter, type } from '../support/forms.js';

const model = `
  Club(owner: Jinaga.User, name: string)
  Club.Motto(club: Club, value: string, prior: Club.Motto[])
  Club.Invite(club: Club, id: guid)
  Club.Member(club: Club, user: Jinaga.User, role: string)
  Club.Member.Ended(member: Club.Member)
  Club.Secretary(club: Club, user: Jinaga.User)
  Seat(club: Club, user: Jinaga.User, name: string)
  Note(club: Club, author: Jinaga.User, text: string)
  Note.Deleted(note: Note)
  Note.Stars(note: Note, stars: int)
  Wave(club: Club, text: string)
  Ban(club: Club)
  role editor of Club = owner | Club.Member[role = 'editor'][!.Ended]/user`;
const policy = `
  allow Club.Motto by club/editor if value != 'rude' else 'Be kind.'
  allow Seat by user if count(club/Seat) < 1 else 'The club is full.' if name != 'nobody'
  allow Note by author and club/editor
  allow Note by author and club/Club.Secretary/user
  allow Note.Deleted by note/author or note/club/owner
  allow Note.Stars by .[stars < 4]/note/club/editor or note/club/owner
  allow Wave by everyone
  share Club { .Motto, Note } with everyone
  share Club { Club.Member { .Ended } } with owner | Club.Member[!.Ended]/user
  share Club.Invite { club/.Motto } with anyone knowing id`;

const club = { type: 'Club', owner: testUser('owner'), name: 'Chess' };
const invite = { type: 'Club.Invite', club, id: crypto.randomUUID() };
const member = (name, role) => ({ type: 'Club.Member', club, user: testUser(name), role });
const note = (name) => ({ type: 'Note', club, author: testUser(name), text: name });
const facts = [
  invite,
  member('ann', 'editor'),
  member('ben', 'viewer'),
  note('ann'),
  note('owner'),
  { type: 'Club.Motto', club, value: 'Think', prior: [] },
];

async function open(user, markup, options) {
  const replicator = options?.replicator ?? (await createTestReplicator({ model, policy, facts }));
  const client = await createTestClient({ ...options, replicator, user });
  const page = await mount(`<fact-scope type="Club" hash="${client.hash(club)}">${markup}</fact-scope>`, client);
  return { replicator, client, page, form: page.querySelector('fact-form'), input: page.querySelector('input') };
}

describe('a form whose type has an if', () => {
  const SEAT = '<fact-form create="Seat"><form><input name="name"></form></fact-form>';
  const alertIn = (form) => form.querySelector('[role=alert]')?.textContent;
  async function submit({ form, input }, text, state) {
    enter(input, text);
    input.form.requestSubmit();
    await whenTrue(form, () => form.state === 'pending');
    await whenTrue(form, () => form.state === state);
    await settled();
  }

  it('stays pending with its text while offline, and is emptied once the write is accepted', async () => {
    const visit = await open('ann', SEAT);
    const { replicator, client, form, input } = visit;
    const saved = eventsOf(form, 'fact-saved');
    replicator.goOffline();
    await submit(visit, 'Ann', 'pending');
    input.form.requestSubmit();
    await settled();
    expect([form.state, input.value, saved.length, client.status.pending.get()]).to.eql(['pending', 'Ann', 0, 1]);
    expect(alertIn(form)).to.match(/not confirmed yet/);
    replicator.goOnline();
    await whenTrue(form, () => form.state === 'ready');
    expect([input.value, saved.length, alertIn(form)]).to.eql(['', 1, undefined]);
  });

  it("shows the policy's sentence and keeps the text, and lists only the last of several attempts", async () => {
    const visit = await open('ben', SEAT);
    const { replicator, client, form, input } = visit;
    await replicator.seed([{ type: 'Seat', club, user: testUser('ann'), name: 'Ann' }]);
    await submit(visit, 'Ben', 'error');
    await submit(visit, 'Ben', 'error');
    expect([alertIn(form), input.value, form.error.code]).to.eql(['The club is full.', 'Ben', 'refused']);
    expect(client.status.refused.get().map(({ sentence }) => sentence)).to.eql(['The club is full.']);
  });

  it('takes its message back when the refused write is discarded elsewhere', async () => {
    const visit = await open('ben', SEAT);
    const { replicator, client, form, input } = visit;
    await replicator.seed([{ type: 'Seat', club, user: testUser('ann'), name: 'Ann' }]);
    await submit(visit, 'Ben', 'error');
    await client.status.refused.get()[0].discard();
    await whenTrue(form, () => form.state === 'ready');
    expect([alertIn(form), input.value]).to.eql([undefined, 'Ben']);
  });

  it('says a plain sentence where there is no else, and logs the rule', async () => {
    const visit = await open('ben', SEAT);
    const warnings = await warningsDuring(() => submit(visit, 'nobody', 'error'));
    expect(alertIn(visit.form)).to.equal('You are not allowed to make this change.');
    expect(warnings.join()).to.contain("if name != '…'");
    type(visit.input, ' else');
    await submit(visit, visit.input.value, 'ready');
    expect(visit.client.status.refused.get()).to.eql([]);
  });

  it('keeps a refused edit in its control, and saves the next one over the stored value', async () => {
    const visit = await open('ann', '<fact-form><form><input name=".Motto"></form></fact-form><b fact-text="[[.Motto]]"></b>');
    const shown = () => [visit.input.value, visit.page.querySelector('b').textContent];
    await submit(visit, 'rude', 'error');
    expect([alertIn(visit.form), ...shown()]).to.eql(['Be kind.', 'rude', 'Think']);
    await submit(visit, 'Play', 'ready');
    expect(shown()).to.eql(['Play', 'Play']);
  });

  it('does not put a refused edit into the form of another fact', async () => {
    const visit = await open('ann', '<fact-form><form><input name=".Motto"></form></fact-form>');
    const { replicator, client, page, form, input } = visit;
    replicator.goOffline();
    await submit(visit, 'rude', 'pending');
    const other = { ...club, name: 'Go' };
    await replicator.seed([{ type: 'Club.Motto', club: other, value: 'Surround', prior: [] }]);
    page.querySelector('fact-scope').fact = other;
    await settled();
    replicator.goOnline();
    await whenTrue(form, () => form.state === 'error');
    await settled();
    expect([input.value, client.status.refused.get().length]).to.eql(['Surround', 1]);
  });

  it('waits in an action too, but not for a type with no if', async () => {
    const markup = `<fact-action create="Seat[name = 'x']"><button>Sit</button></fact-action>
      <fact-form create="Wave"><form><input name="text"></form></fact-form>`;
    const { replicator, page, form, input } = await open('ben', markup);
    const action = page.querySelector('fact-action');
    replicator.goOffline();
    await replicator.seed([{ type: 'Seat', club, user: testUser('ann'), name: 'Ann' }]);
    action.querySelector('button').click();
    enter(input, 'hello');
    input.form.requestSubmit();
    await settled();
    expect([action.state, form.state, input.value]).to.eql(['pending', 'ready', '']);
    replicator.goOnline();
    await whenTrue(action, () => action.state === 'error');
    expect(alertIn(action)).to.equal('The club is full.');
  });
});

describe('<fact-if can>', () => {
  const can = (description, more = '') =>
    `<fact-if can="${description}" ${more}><template>y</template><template slot="else">n</template></fact-if>`;
  const inNotes = (row) => `<fact-list spec="Note" sort="text"><div><template><p>${row}</p></template></div></fact-list>`;
  const answersIn = (page) => [...page.querySelectorAll('fact-if')].map(({ innerText }) => innerText || '?').join('');

  it('follows the rules for each user and row, without their if', async () => {
    const markup = [
      can('Note') + can('.Motto') + can('Wave') + can('Ban') + can('Seat') + can('Note[author = owner]'),
      can('Wave', `spec="name = 'Go'"`),
      inNotes(can('.Deleted') + can('.Stars[stars = 5]') + can('.Stars')),
    ].join('');
    const replicator = await createTestReplicator({ model, policy, facts });
    const answers = [];
    const warnings = await warningsDuring(async () => {
      for (const user of ['owner', 'ann', 'ben', 'stranger', null])
        answers.push(answersIn((await open(user, markup, { replicator })).page));
    });
    expect(answers).to.eql(['yyynyynyyyyyy', 'yyynynnynynny', 'nnynynnnnnnnn', 'nnynynnnnnnnn', 'nnynnnnnnnnnn']);
    expect(warnings).to.eql([]);
  });

  it('is live, in a page and in script', async () => {
    const { replicator, client, page } = await open('cy', can('Note'));
    const draft = { type: 'Note', club, author: testUser('cy') };
    const permission = await client.subscribeCan(draft);
    const answers = async () => (await settled(), [answersIn(page), permission.value.get(), await client.can(draft)]);
    expect(await answers()).to.eql(['n', false, false]);
    await replicator.seed([member('cy', 'editor')]);
    expect(await answers()).to.eql(['y', true, true]);
    await replicator.seed([{ type: 'Club.Member.Ended', member: member('cy', 'editor') }]);
    expect(await answers()).to.eql(['n', false, false]);
  });

  it('is remembered offline, and shows neither branch if it never knew', async () => {
    const options = { storage: 'indexeddb', database: `rules-${crypto.randomUUID()}` };
    const { replicator, client, page } = await open('ann', can('Note'), options);
    const never = await open('ann', '', { replicator });
    page.remove();
    await client.close();
    replicator.goOffline();
    const again = await open('ann', can('Note'), { ...options, replicator });
    expect([answersIn(again.page), again.page.querySelector('fact-if').state]).to.eql(['y', 'stale']);
    never.page.firstChild.innerHTML = can('Note');
    await settled();
    expect([answersIn(never.page), await never.client.can({ type: 'Wave', club })]).to.eql(['?', undefined]);
  });

  it('holds where no policy applies, and names a member that the rule needs', async () => {
    expect(answersIn(await mount(can('Ban'), await createTestClient({ model })))).to.equal('y');
    expect(
      answersIn((await open('ben', can('Ban'), { replicator: await createTestReplicator({ model, facts }) })).page),
    ).to.equal('y');
    const warnings = await warningsDuring(() => open('ann', can('Note.Deleted')));
    expect(warnings.join()).to.contain('Who may write a Note.Deleted depends on its "note"');
  });
});

describe('<fact-scope by>', () => {
  it('opens an unlisted fact by its guid, and is empty for any other text', async () => {
    const replicator = await createTestReplicator({
      model,
      policy: policy.replace('share Club { .Motto, Note } with everyone', ''),
      facts,
    });
    const page = await mount(
      `<input id="code"><fact-scope type="Club.Invite" by="id" input="code"><b fact-text="[[club/.Motto]]"></b></fact-scope>`,
      await createTestClient({ replicator, user: null }),
    );
    const scope = page.querySelector('fact-scope');
    for (const [text, state, motto] of [
      [crypto.randomUUID(), 'empty', ''],
      [invite.id, 'ready', 'Think'],
      [invite.id.slice(1), 'empty', ''],
    ]) {
      enter(page.querySelector('input'), text);
      await settled();
      await whenTrue(scope, () => scope.state === state && scope.textContent === motto);
      expect(scope.fact?.id).to.equal(motto ? invite.id : undefined);
    }
  });

  it('leaves an unlisted ancestor whole in a window only for a reader who may list it', async () => {
    const replicator = await createTestReplicator({
      model: `${model} Guest(club: Club, invite: Club.Invite, n: int)`,
      policy: `${policy} share Guest with everyone  share Club.Invite with club/owner`,
      facts: [1, 2, 3].map((n) => ({ type: 'Guest', club, invite, n })),
    });
    const list = `<fact-list spec="Guest" sort="n" limit="1" keep="shown">
      <p><template><b fact-text="[[n]] [[invite/id]]"></b></template></p></fact-list>`;
    const rows = [];
    for (const user of ['owner', 'ben']) rows.push((await open(user, list, { replicator })).page.querySelector('b').textContent);
    expect(rows).to.eql([`1 ${invite.id}`, '1 ']);
  });
});
