import assert from 'node:assert/strict';
import { it } from 'node:test';
import { checkFiles } from './project.js';

const MODEL = `
  Club(owner: Jinaga.User, id: guid)
  Club.Invite(club: Club, id: guid)
  Club.Member(club: Club, invite: Club.Invite, user: Jinaga.User)
  Club.Size(club: Club, value: int, prior: Club.Size[])
  Note(club: Club, text: string)
  Note.Deleted(note: Note)`;
const RULES = 'allow Note by club/Club.Member/user  allow Note.Deleted by note/club/owner  share Club { Note } with everyone\n';
const BY_LINK = 'share Club.Invite with anyone knowing id\n';
const OPEN_INVITE = '<fact-scope type="Club.Invite" by="id" param="invite"></fact-scope>';

async function problemsOf(markup, rules = '', args) {
  const page = `<fact-client replicator="/jinaga"></fact-client><fact-model src="a.model"></fact-model>
    <fact-scope type="Club" param="club">${markup}</fact-scope>`;
  return (await checkFiles({ 'a.model': MODEL, 'a.policy': RULES + rules, 'index.html': page }, args)).problems.join('\n');
}

it('factline check finds a link that no rule opens, and a list of what is unlisted', async () => {
  assert.equal(await problemsOf(OPEN_INVITE, BY_LINK), '');
  assert.match(await problemsOf(OPEN_INVITE), /\n {4}share Club\.Invite with anyone knowing id$/);
  assert.match(
    await problemsOf(OPEN_INVITE.replace('"id"', '"ids"'), BY_LINK),
    /"ids" is no guid of Club\.Invite\. Did you mean "id"/,
  );
  const invites = '<fact-list spec="Club.Invite"></fact-list>';
  assert.match(
    await problemsOf(invites, `${BY_LINK} share Club.Member with everyone`),
    /reads Club\.Invite, which no rule shares/,
  );
  assert.equal(await problemsOf(invites, `${BY_LINK} share Club.Invite with club/owner`), '');
});

it('factline check follows <fact-if can> into the rules', async () => {
  const can = (description) => `<fact-if can="${description}"></fact-if>`;
  assert.match(await problemsOf(can('Note')), /reads Club\.Member, which no rule shares/);
  assert.equal(await problemsOf(can('Note'), 'share Club.Member with user'), '');
  assert.match(await problemsOf(can('Not')), /Did you mean "Note"/);
  assert.match(await problemsOf(can('Note.Deleted')), /depends on its "note"/);
});

it('factline check --jinaga prints no rule that a stock server would apply more widely', async () => {
  const forStock = (markup, rules) => problemsOf(markup, rules, (folder) => ['--jinaga', folder]);
  const join = '<fact-action create="Club.Invite"><button>Invite</button></fact-action>';
  assert.match(
    await forStock(join, 'allow Club.Invite by everyone if count(club/Club.Invite) < 3'),
    /cannot run, so it is left out/,
  );
  assert.match(await forStock('', 'derive Club.Size = count(Club.Member)'), /derives no values/);
});
