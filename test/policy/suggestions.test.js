import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { keyOf } from '../../src/fact/record.ts';
import { parsePolicy } from '../../src/policy/parse.ts';
import { adviseAllow } from '../../src/policy/suggestions.ts';
import { deliverabilityOf } from '../../src/policy/deliverability.ts';
import { compileQuery } from '../../src/specification/path/compile.ts';
import { factScope, PAGE_SCOPE } from '../../src/specification/path/scopes.ts';
import { shareOf } from '../support/policy-reference.js';
import { modelText, randomModel, randomRecords } from '../support/random-graph.js';
import { randomPolicy } from '../support/random-policy.js';
import { randomSpecification } from '../support/random-specification.js';
import { forSeeds } from '../support/random.js';
import { requestsOfQuery } from '../support/stock-requests.js';

const MODEL = `Board(owner: Jinaga.User) Member(board: Board, user: Jinaga.User) Invite(board: Board, invitee: Jinaga.User)
  Public(board: Board) Card(board: Board, author: Jinaga.User) Hidden(card: Card) Shown(hidden: Hidden)
  Vote(card: Card, voter: Jinaga.User) Diary(writer: Jinaga.User) Quote(card: Card, diary: Diary) Tag(name: string)`;

const read = (text, model = MODEL) =>
  parsePolicy([
    { name: 'a.model', text: model },
    { name: 'a.policy', text },
  ]);
const lineIn = (advice) => /this line to the policy: (.*)/.exec(advice)?.[1];
const OWNER = '(b: Board) { u: Jinaga.User [ u = b->owner: Jinaga.User ] } => u';

function verdictOnPath(text, path) {
  const policy = read(text);
  return deliverabilityOf(policy, requestsOfQuery(compileQuery(path, factScope(PAGE_SCOPE, 'Board'), policy.model, 'facts'))[0]);
}

describe('a suggested share rule', () => {
  for (const [policy, path, expected] of [
    ['share Board { Card } with owner or Member/user', 'Invite', 'share Board/Invite with owner or Member/user'],
    ['share Board { Card } with Member/user\nshare Board/Member with owner', 'Invite', 'share Board/Invite with owner'],
    ['share Board with everyone\nshare Card with author', 'Card/Vote', 'share Card/Vote with author'],
    ['share Board[Public] { Card } with everyone', 'Invite', 'share Board[Public]/Invite with everyone'],
    ['share Board/Public with everyone', 'Invite', 'share Board[Public]/Invite with everyone'],
    ['share Board/Card[!Hidden] with everyone', 'Card/Vote', 'share Board/Card[!Hidden] { Vote } with everyone'],
    ['share Board/Card[!Hidden] with owner', 'Card/Hidden/Shown', 'share Shown with hidden/card/author'],
    ['share Card[author = board/owner] with everyone', 'Card/Vote', 'share Card[author = board/owner]/Vote with everyone'],
    ['share Board { Card } with everyone', 'Card/Vote[voter = $me]', 'share Vote with voter'],
    ['share Board { Card } with owner', 'Card/author/.Name', 'share Board { Card/author/Jinaga.User.Name } with owner'],
    ['share Jinaga.User { .Name } with everyone', '$me/Diary', 'share Diary with writer'],
    ['share Board with owner', '$me/Invite', 'share Invite with board/owner'],
    ['share Invite with invitee\nshare Board with owner', '$me/Invite/board/Card', 'share Board/Card with owner'],
    ['allow Invite by board/Member/user', 'Invite', 'share Invite with board/Member/user'],
    ['', 'Invite', 'share Invite with board/owner'],
    // To carry on from the cards would open the diaries that are quoted.
    ['share Board { Card } with everyone\nshare Diary with writer', 'Card/Quote', 'share Quote with diary/writer'],
  ]) {
    it(`is "${expected}" for ${path}, under "${policy.replace('\n', '; ')}"`, () => {
      assert.equal(lineIn(verdictOnPath(policy, path).reason), expected);
      assert.ok(verdictOnPath(`${policy}\n${expected}`, path).deliverable);
    });
  }

  it('is not given where any audience would get private facts', () => {
    const { reason } = verdictOnPath('share Board { Card } with owner\nshare Diary with writer', 'Card/Quote');
    assert.match(reason, /^No rule shares Quote. Add a share rule for Quote. Choose its readers with care/);
  });

  it("is in Jinaga's language if the policy is", () => {
    const policy = `distribution { share (b: Board) { } with ${OWNER} }`;
    const line = lineIn(verdictOnPath(policy, 'Invite').reason);
    assert.match(line, /^distribution \{ share .*Invite.* with \(board: Board\).*owner/);
    assert.ok(verdictOnPath(`${policy}\n${line}`, 'Invite').deliverable);
  });

  it('makes a feed deliverable, and shows a stranger no more of what belongs to users and has rules', async () => {
    let tried = 0;
    await forSeeds(Number(process.env.SUGGESTION_SEEDS ?? 300), (random) => {
      const types = randomModel(random);
      const records = randomRecords(random, types, 14);
      const { text } = randomPolicy(random, types, { severalGivens: false });
      const policy = read(text, modelText(types));
      const feed = randomSpecification(random, types);
      const { type, reason } = deliverabilityOf(policy, feed);
      if (!lineIn(reason)) return;
      const mended = read(`${text}\n${lineIn(reason)}`, modelText(types));
      assert.notEqual(deliverabilityOf(mended, feed).type, type, reason);
      const [before, after] = [policy, mended].map((rules) => shareOf(rules, records));
      const restricted = policy.distribution.filter((rule) => rule.with !== 'everyone').map(({ share }) => share.given[0].type);
      const opened = records.filter((record) => after.has(keyOf(record)) && !before.has(keyOf(record)));
      assert.deepEqual(
        opened.filter((record) => record.type !== 'Jinaga.User' && restricted.includes(record.type)),
        [],
        `${text}\n${reason}`,
      );
      tried++;
    });
    assert.ok(tried > 20, `only ${tried} suggestions were tried`);
  });
});

describe('a suggested allow rule', () => {
  const PRIVATE = 'allow Board by owner\nshare Board { Card } with owner or Member/user';
  for (const [policy, type, userRole, expected] of [
    [PRIVATE, 'Member', 'user', 'allow Member by board/owner'],
    [PRIVATE, 'Invite', undefined, 'allow Invite by board/owner'],
    [PRIVATE, 'Card', 'author', 'allow Card by author and board/owner'],
    ['allow Board by owner\nshare Board with everyone', 'Card', 'author', 'allow Card by author'],
    ['allow Card by author and board/owner', 'Vote', 'voter', 'allow Vote by voter and card/author and card/board/owner'],
    ['share Board/Card[!Hidden] with everyone', 'Hidden', undefined, 'allow Hidden by card/author'],
    ['share Board with Member/user', 'Member', 'user', 'allow Member by board/Member/user'],
    ['', 'Diary', 'writer', 'allow Diary by writer'],
    ['', 'Member', 'user', 'allow Member by user and board/owner'],
    ['', 'Tag', undefined, 'allow Tag by everyone'],
  ]) {
    it(`is "${expected}" under "${policy.replace('\n', '; ')}"`, () => {
      assert.equal(lineIn(adviseAllow(read(policy), type, userRole)), expected);
      assert.ok(read(`${policy}\n${expected}`).authorization.some((rule) => rule.type === type));
    });
  }

  it("is in Jinaga's language if the policy is", () => {
    assert.match(
      lineIn(adviseAllow(read(`authorization { ${OWNER} }`), 'Invite')),
      /^authorization \{ \(invite: Invite\).*owner/,
    );
  });
});
