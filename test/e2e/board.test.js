import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { after, before, describe, it } from 'node:test';
import { checkProject } from '../../src/check/project.ts';
import { assertAccessible } from '../support/axe.js';
import { appears, button, disappears, factsOn, field, heading, holds, link, startBlog, synced } from '../support/demo-blog.js';
import { eventually } from '../support/eventually.js';

const OFFLINE = /ERR_INTERNET_DISCONNECTED|WebSocket/;

const column = (page, name) => page.getByRole('region', { name, exact: true });
const card = (page, title) => page.locator('.card:not(.fact-dragged)').filter({ hasText: title });
const cardsOn = (page) =>
  page.$$eval('section.column', (columns) =>
    columns.map((each) => [...each.querySelectorAll('.card a')].map((a) => a.text).join(' ')),
  );
const shows = (page, columns) => eventually(() => cardsOn(page), columns);

async function enter(control, text) {
  await control.fill(text);
  await control.press('Enter');
  await holds(control, '');
}

/** A point in an element, a share of its height from the top. */
async function pointIn(locator, down = 0.5) {
  const { x, y, width, height } = await locator.boundingBox();
  return { x: x + Math.min(width / 2, 60), y: y + height * down };
}

async function drag(page, from, to, beforeDrop) {
  await page.mouse.move(from.x, from.y);
  await page.mouse.down();
  await page.mouse.move(to.x, to.y, { steps: 5 });
  await appears(page.locator('.fact-dragged'));
  await beforeDrop?.();
  await page.mouse.up();
}

async function moveByKeys(page, title, ...arrows) {
  await card(page, title).focus();
  for (const key of ['Space', ...arrows, 'Space']) await page.keyboard.press(key);
}

/** Writes a fact by script, as someone with the browser's console could, and tells whether the replicator took it. */
function isTaken(page, members) {
  return page.evaluate(async (fact) => {
    const { client } = document.querySelector('fact-client');
    const { userFact } = await client.login();
    const before = client.status.refused.get().length;
    const linked = Object.entries(fact).map(([name, value]) => [
      name,
      value === '$me' ? userFact : value?.hash ? client.reference(value.type, value.hash) : value,
    ]);
    await client.fact(Object.fromEntries(linked));
    await client.synced();
    return client.status.refused.get().length === before;
  }, members);
}

describe('the board, under its policy', () => {
  const leaving = [];
  const suite = { after: (leave) => leaving.push(leave) };
  const links = {};
  let demos, owner, editor, viewer, address, people;
  before(async () => (demos = await startBlog()));
  after(async () => {
    try {
      for (const leave of leaving) await leave();
    } finally {
      await demos.close();
    }
  });

  async function join(url, name, options) {
    const page = await demos.visitor(suite, { url, expected: OFFLINE, ...options });
    await appears(heading(page, 'Join Sample board'));
    await field(page, 'Your name').fill(name);
    await button(page, 'Join').click();
    await appears(heading(page, 'Sample board'));
    return page;
  }

  it('is clean under factline check', () => {
    const paths = [fileURLToPath(new URL('../../demo/board', import.meta.url))];
    const { findings } = checkProject({ paths, policyFolders: [], siteFolders: [] });
    assert.deepEqual([findings.problems, findings.notes], [[], []]);
  });

  it('lets an owner lay out a board, and invite by links that a button copies', async () => {
    owner = await demos.visitor(suite, { url: '/board/', expected: OFFLINE, permissions: ['clipboard-read', 'clipboard-write'] });
    await field(owner, 'Board name').fill('Sample board');
    await field(owner, 'Your name').fill('Sample owner');
    await button(owner, 'Create board').click();
    await owner.waitForURL(/board\.html/);
    address = owner.url();
    for (const name of ['To do', 'Doing', 'Done']) await enter(field(owner, 'New column'), name);
    for (const title of ['One', 'Two', 'Three']) await enter(field(column(owner, 'To do'), 'New card'), title);
    await shows(owner, ['One Two Three', '', '']);

    people = await owner.context().newPage();
    await people.goto(address.replace('board.html', 'people.html'));
    for (const kind of ['editors', 'viewers']) {
      await button(people, `Invite ${kind}`).click();
      await button(people.getByRole('listitem').filter({ hasText: `Link for ${kind}` }), 'Copy').click();
      await appears(
        people
          .getByRole('listitem')
          .filter({ hasText: `Link for ${kind}` })
          .locator('[copied]'),
      );
      links[kind] = await people.evaluate(() => navigator.clipboard.readText());
    }
    await synced(people);
    editor = await join(links.editors, 'Sample editor', {
      hasTouch: true,
      isMobile: true,
      viewport: { width: 390, height: 760 },
    });
    viewer = await join(links.viewers, 'Sample viewer');
    await shows(viewer, ['One Two Three', '', '']);
  });

  it('moves cards and columns by mouse, and takes a drag for no click', async () => {
    await owner.bringToFront();
    await drag(owner, await pointIn(card(owner, 'Three')), await pointIn(card(owner, 'One'), 0.2));
    await shows(owner, ['Three One Two', '', '']);
    await drag(owner, await pointIn(card(owner, 'One')), await pointIn(heading(owner, 'Doing')));
    await shows(viewer, ['Three Two', 'One', '']);
    await drag(owner, await pointIn(card(owner, 'Two')), await pointIn(card(owner, 'One')), () => owner.keyboard.press('Escape'));
    await drag(owner, await pointIn(card(owner, 'Two')), await pointIn(card(owner, 'Two'), 0.8));
    await drag(owner, await pointIn(button(column(owner, 'Done'), 'Move column')), await pointIn(column(owner, 'Doing')));
    await shows(viewer, ['Three Two', '', 'One']);
    assert.deepEqual([owner.url(), await owner.locator('.fact-dragged,[moving],[drop-side]').count()], [address, 0]);
  });

  it('moves a card by a finger that rests on it, and scrolls by one that does not', async () => {
    await shows(editor, ['Three Two', '', 'One']);
    const session = await editor.context().newCDPSession(editor);
    const touch = (type, ...touchPoints) => session.send('Input.dispatchTouchEvent', { type, touchPoints });
    const [from, to] = [await pointIn(card(editor, 'Two')), await pointIn(card(editor, 'Three'), 0.1)];
    await touch('touchStart', from);
    await appears(editor.locator('[moving]'));
    for (const y of [from.y - 20, to.y + 1, to.y]) await touch('touchMove', { x: from.x, y });
    await appears(editor.locator('[drop-side=top]'));
    await touch('touchEnd');
    await shows(owner, ['Two Three', '', 'One']);

    // They are sent together, so that the finger does not rest on a busy machine either.
    await Promise.all([250, 220, 160, 100].map((x, step) => touch(step ? 'touchMove' : 'touchStart', { x, y: from.y })));
    await touch('touchEnd');
    await eventually(() => editor.locator('.columns').evaluate(({ scrollLeft }) => scrollLeft > 50), true);
    assert.deepEqual(await cardsOn(editor), ['Two Three', '', 'One']);
  });

  it('leaves a card in one place after two offline moves by keyboard', async () => {
    for (const page of [owner, editor]) await page.context().setOffline(true);
    await moveByKeys(owner, 'Two', 'ArrowRight');
    await moveByKeys(editor, 'Two', 'ArrowRight', 'ArrowRight', 'ArrowDown');
    await shows(owner, ['Three', 'Two', 'One']);
    await shows(editor, ['Three', '', 'One Two']);
    await appears(card(editor, 'Two').and(editor.locator(':focus')));
    await appears(editor.getByText('Moved Two. Position 2 of 2 in Doing.'));
    for (const page of [owner, editor]) await page.context().setOffline(false);
    for (const page of [owner, editor]) await synced(page);
    await eventually(
      async () => new Set(await Promise.all([owner, editor, viewer].map(async (page) => `${await cardsOn(page)}`))).size,
      1,
    );
    assert.equal(await card(viewer, 'Two').count(), 1);
  });

  it('gives a card an assignee, a due day, comments and files, which a viewer can read but not change', async () => {
    await link(editor, 'Three').tap();
    await editor.getByLabel('Assignee').selectOption({ label: 'Sample owner' });
    await editor.getByLabel('Due').fill('2001-02-03');
    await editor
      .getByLabel('Attach a file')
      .setInputFiles({ name: 'plan.txt', mimeType: 'text/plain', buffer: Buffer.from('Sample') });
    await field(editor, 'Your comment').fill('A <b>sample</b> comment');
    await button(editor, 'Comment').tap();
    await appears(card(viewer, /Three\s+Overdue\s+Feb 3, 2001\s+Sample owner\s+1 comment\s+Has files/));
    for (const page of [owner, editor]) await assertAccessible(page);

    const controls = viewer.locator('main :is(button,input,select,textarea,[movable],[editable]):visible');
    assert.equal(await controls.count(), 0);
    await link(viewer, 'Three').click();
    await appears(viewer.getByText('A <b>sample</b> comment'));
    const [download] = await Promise.all([viewer.waitForEvent('download'), link(viewer, 'plan.txt').click()]);
    assert.equal(readFileSync(await download.path(), 'utf8'), 'Sample');
    assert.equal(await controls.count(), 0);
    await viewer.goto(address);
  });

  it('refuses a viewer’s card, and their promotion by any invitation that their device has heard of', async () => {
    await appears(card(viewer, 'Three'));
    const facts = await factsOn(viewer);
    const board = facts.find(({ type }) => type === 'Board');
    assert.ok(!JSON.stringify(facts).includes(new URL(links.editors).searchParams.get('invite')));
    assert.equal(await isTaken(viewer, { type: 'Card', board, id: crypto.randomUUID() }), false);
    const invites = facts.filter(({ type }) => type === 'Board.Member').map(({ predecessors }) => predecessors.invite);
    assert.equal(invites.length, 2);
    for (const invite of invites)
      assert.equal(await isTaken(viewer, { type: 'Board.Member', board, user: '$me', invite, mayEdit: true }), false);
  });

  it('tells a removed member, and takes them back only by a new link', async () => {
    await editor.goto(address);
    await assertAccessible(people);
    await button(people, 'Remove Sample editor').click();
    await appears(heading(editor, 'You were removed from this board'));
    await disappears(card(editor, 'Three'));
    await editor.goto(links.editors);
    await appears(heading(editor, 'This link no longer works'));
    await editor.goto(links.viewers);
    await holds(field(editor, 'Your name'), 'Sample editor');
    await button(editor, 'Join').click();
    await appears(editor.getByRole('alert').filter({ hasText: 'You were removed from this board. Ask its owner' }));

    await button(people, 'Revoke').click();
    await appears(heading(editor, 'This link no longer works'));
    await button(people, 'Invite viewers').click();
    const again = await link(people, 'Link for viewers').evaluate(({ href }) => href);
    await synced(people);
    await editor.goto(again);
    await holds(field(editor, 'Your name'), 'Sample editor');
    await button(editor, 'Join').click();
    await appears(editor.getByText('View only'));
    await link(editor, 'Boards').click();
    await appears(editor.getByRole('link', { name: /Sample board\s+You can view/ }));
    await assertAccessible(editor);
  });
});
