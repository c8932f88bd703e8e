import assert from 'node:assert/strict';
import { it } from 'node:test';
import { record, testDatabase } from '../support/core.js';
import { folderOf, freshStore, runCommand } from '../support/replicator.js';

const folder = folderOf({
  'app.model': 'Club(n: int(0..3)) Member(club: Club, user: Jinaga.User) Name(club: Club, value: string, prior: Name[])',
  'app.policy': `allow Member by user
    authorization { (c: Chat) { u: Jinaga.User [ u = c->members: Jinaga.User ] } => u }`,
});
const [ann, bob] = ['ann', 'bob'].map((publicKey) => record('Jinaga.User', { publicKey }));
const [one, two, large, text] = [1, 2, 4, 'many'].map((n) => record('Club', { n }));
const name = record('Name', { value: 'Chess' }, { club: one });
const [inBoth, usurper] = [
  record('Member', {}, { club: [one, two], user: ann }),
  record('Name', { value: 'Mine' }, { club: two, prior: [name] }),
];
const chat = record('Chat', {}, { members: [ann, bob] });

for (const [store, kind] of Object.entries({ SQLite: 'sqlite', PostgreSQL: 'postgres' })) {
  it(`factline check --db lists wrong roles and types as problems, and other misfits as notes, on ${store}`, async (context) => {
    const db = await freshStore(kind);
    const core = await (await testDatabase(context, store, db)).open();
    await core.save(undefined, [ann, bob, one, two, large, text, name, inBoth, usurper, chat]);
    const { code, stdout } = await runCommand(['check', folder, '--db', db]);
    assert.equal(code, 1);
    const headingOf = ({ hash }) => stdout.split(/\n(?! )/).find((group) => group.includes(hash));
    assert.match(headingOf(inBoth), /^1 stored Member fact with "club": wrong role.*\n.*but it is an array/);
    assert.match(headingOf(usurper), /^1 stored Name fact with "prior": wrong role/);
    assert.match(headingOf(text), /^1 stored Club fact with "n": wrong type/);
    assert.match(headingOf(large), /^note: .*out of bounds/);
    assert.match(headingOf(chat), /^note: .*"members": undeclared array/);
    assert.deepEqual([one, name, ann].map(headingOf), [undefined, undefined, undefined]);
    assert.match(stdout, /Checked 10 stored facts: 3 problems/);
  });
}
