import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { eventually } from '../support/eventually.js';
import { connect, PATIENT, serve, sorted, until, WIRES, write } from '../support/sync.js';

const TEAM = {
  model: `Team(owner: Jinaga.User)  Member(team: Team, user: Jinaga.User)  Expulsion(member: Member, by: Jinaga.User)
    Page(team: Team, text: string)  Page.Deleted(page: Page)  Page.Removed(page: Page)`,
  policy: `allow Team by owner  allow Member by team/owner  allow Expulsion by member/team/owner
    allow Page by team/owner  allow Page.Deleted by page/team/owner
    share Team/Page { .Deleted } with everyone
    share Team/Member with Member[!Expulsion]/user`,
};
const PAGES = '(team: Team) { page: Page [ page->team: Team = team ] } => page.text';
const DELETED =
  '(team: Team) { page: Page [ page->team: Team = team ] mark: Page.Deleted [ mark->page: Page = page ] } => page.text';
const MEMBERS = '(team: Team) { member: Member [ member->team: Team = team ] } => #member';

const deletion = (page) => ({ type: 'Page.Deleted', page });

async function setUp(test, platform) {
  const replicator = await serve(test, { ...TEAM, limits: { userBytes: '50kB' } });
  // The pause of a minute between tries ends only when the test says so, so nothing below can depend on a retry.
  const waits = new Set();
  const after = (milliseconds, run) => {
    if (milliseconds !== 60_000) return PATIENT.after(milliseconds, run);
    waits.add(run);
    return () => waits.delete(run);
  };
  const skipWaits = () => waits.forEach((run) => run());
  const [ann, bob] = [connect(test, replicator, { platform: { ...platform, after } }), connect(test, replicator)];
  const team = { type: 'Team', owner: (await ann.login()).userFact };
  const page = (name, length = 0) => ({ type: 'Page', team, text: name.padEnd(length) });
  /** What a new device reads, which is what the replicator has. */
  const read = async (query) => sorted((await connect(test, replicator).query(query, team)).map((text) => text.trim()));
  return { replicator, ann, bob, team, page, read, skipWaits };
}

for (const [wire, platform] of Object.entries(WIRES)) {
  describe(`a write over quota, on ${wire}`, () => {
    it('waits with a reason, lets deletions and ended grants pass, and goes once there is room', async (test) => {
      const { replicator, ann, bob, team, page, read, skipWaits } = await setUp(test, platform);
      const member = { type: 'Member', team, user: (await bob.login()).userFact };
      const [early, late, large] = [page('early'), page('late'), page('large', 60_000)];
      await write(ann, early, late, member);
      assert.equal((await bob.query(MEMBERS, team)).length, 1);

      // Nobody may write a `Page.Removed`, and that must neither stop the others nor be lost.
      const writes = [page('fits'), large, deletion(large), page('after'), { type: 'Page.Removed', page: late }, deletion(early)];
      await Promise.all(writes.map((fact) => ann.fact(fact)));
      const reason = await until(ann.status.connectionError, Boolean);
      assert.match(`${reason.code} ${reason.message}`, /^limit-exceeded .*user-bytes=51200/);
      await eventually(() => read(DELETED), ['early']);

      await ann.fact({ type: 'Expulsion', member, by: team.owner });
      await ann.fact(deletion(late));
      await eventually(() => read(DELETED), ['early', 'late']);
      assert.deepEqual(await read(PAGES), ['early', 'fits', 'late']);
      assert.deepEqual(ann.status.refused.get(), []);

      const { code } = await bob.createLinkCode();
      const tablet = connect(test, replicator);
      await tablet.link(code);
      await assert.rejects(tablet.query(MEMBERS, team), { code: 'denied', message: /access to this has ended/ });

      await replicator.stop();
      await replicator.start({ limits: {} });
      skipWaits();
      await ann.synced();
      assert.deepEqual(await read(PAGES), ['after', 'early', 'fits', 'large', 'late']);
      assert.deepEqual(await read(DELETED), ['early', 'large', 'late']);
      assert.deepEqual(
        ann.status.refused.get().map(({ facts }) => facts[0].type),
        ['Page.Removed'],
      );
      assert.equal(ann.status.connectionError.get(), undefined);
    });
  });
}
