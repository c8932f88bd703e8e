import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { root } from '../../scripts/project.js';
import { assertAccessible } from '../support/axe.js';
import { appears, button, field, heading, holds, link, noisyPicture, startBlog, synced } from '../support/demo-blog.js';
import { eventually } from '../support/eventually.js';
import { runCommand } from '../support/replicator.js';

const MEMBERS = ['Sample A', 'Sample B', 'Sample C'];
const ENGLISH = { open: 'Add an expense', what: 'What for', amount: 'Amount in €', day: 'Day', save: 'Save' };
const GERMAN = { open: 'Ausgabe hinzufügen', what: 'Wofür', amount: 'Betrag in €', day: 'Tag', save: 'Speichern' };

const textsOf = async (page, selector) => (await page.locator(selector).allInnerTexts()).map((text) => text.replace(/\s+/g, ' '));
const shows = (page, selector, texts) => eventually(() => textsOf(page, selector), texts);

async function startGroup(page) {
  await field(page, 'Name of a new group').fill('Sample trip');
  await button(page, 'Start').click();
  for (const name of MEMBERS) {
    await field(page, 'New member').fill(name);
    await button(page, 'Add').click();
    await holds(field(page, 'New member'), '');
  }
}

async function fillExpense(page, words, { what, amount, day, payer, without = [] }) {
  if (!(await field(page, words.what).isVisible())) await page.getByText(words.open).click();
  await field(page, words.what).fill(what);
  await field(page, words.amount).fill(amount);
  if (day) await field(page, words.day).fill(day);
  await page.getByRole('radio', { name: payer }).check();
  for (const name of without) await page.getByRole('checkbox', { name }).uncheck();
}

async function save(page, words) {
  await button(page, words.save).click();
  await holds(field(page, words.what), '');
}

async function addExpense(page, expense) {
  await fillExpense(page, ENGLISH, expense);
  await save(page, ENGLISH);
}

async function exported(page, label) {
  const [download] = await Promise.all([page.waitForEvent('download'), button(page, label).click()]);
  return readFileSync(await download.path(), 'utf8').split('\r\n');
}

describe('the expenses demo, under its policy', () => {
  let demos;
  before(async () => (demos = await startBlog()));
  after(() => demos.close());

  it('keeps exact balances, totals by month, a range of days and an export', async (test) => {
    const page = await demos.visitor(test, { url: '/expenses/', locale: 'en-GB' });
    await assertAccessible(page);
    await startGroup(page);
    await addExpense(page, { what: 'Dinner', amount: '100.00', day: '2026-03-31', payer: 'Sample A' });
    const balances = await page.locator('.balances fact-property').evaluateAll((all) => all.map(({ value }) => value));
    assert.ok(['66.66,-33.33,-33.33', '66.67,-33.34,-33.33', '66.67,-33.33,-33.34'].includes(balances.join()), balances.join());

    await addExpense(page, { what: '=1+1', amount: '1,200.10', day: '2026-03-01', payer: 'Sample B', without: ['Sample A'] });
    await addExpense(page, { what: 'Tea', amount: '0.20', day: '2026-04-01', payer: 'Sample C', without: ['Sample C'] });
    await shows(page, 'h3', ['April 2026 €0.20', 'March 2026 €1,300.10']);
    await button(page, 'Delete Dinner').click();
    await shows(page, '.balances li', ['Sample A -€0.10', 'Sample B €599.95', 'Sample C -€599.85']);
    await page.getByText('Deleted expenses').click();
    await assertAccessible(page);
    await button(page, 'Restore').click();
    await shows(page, '.what', ['Tea', 'Dinner', '=1+1']);
    assert.deepEqual(await exported(page, 'Export CSV'), [
      '\ufeffDay,What for,Paid by,Shared by,Amount in €',
      '2026-04-01,Tea,Sample C,"Sample A, Sample B",0.2',
      '2026-03-31,Dinner,Sample A,"Sample A, Sample B, Sample C",100',
      `2026-03-01,'=1+1,Sample B,"Sample B, Sample C",1200.1`,
      '',
    ]);

    await field(page, 'From').fill('2026-03-02');
    await field(page, 'To').fill('2026-03-31');
    await shows(page, 'h3', ['March 2026 €100.00']);
    assert.equal((await exported(page, 'Export CSV')).length, 3);
  });

  it('lets an invited German add a receipt offline, and nobody else in', async (test) => {
    const expected = /net::ERR_|WebSocket/;
    const owner = await demos.visitor(test, { url: '/expenses/', expected });
    await startGroup(owner);
    await owner.getByText('Invite people').click();
    await button(owner, 'Make a link').click();
    const url = await link(owner, 'Invitation link').evaluate(({ href }) => href);
    await synced(owner);

    const guest = await demos.visitor(test, { url, locale: 'de-DE', expected, serviceWorkers: 'allow' });
    await guest.addInitScript(() => addEventListener('fact-offline-ready', () => (globalThis.isKept = true), true));
    await link(guest, 'Deutsch').click();
    await appears(button(guest, 'Der Gruppe beitreten'));
    await assertAccessible(guest);
    await button(guest, 'Der Gruppe beitreten').click();
    await guest.waitForURL(/group\.html/);
    await shows(
      guest,
      '.balances li',
      MEMBERS.map((name) => `${name} 0,00 €`),
    );
    await appears(guest.getByText('Keine Ausgaben in diesem Zeitraum.'));

    await guest.waitForFunction(() => globalThis.isKept);
    await demos.whileStopped(async () => {
      await guest.reload();
      await appears(guest.getByText(GERMAN.open));
      await fillExpense(guest, GERMAN, { what: 'Bäcker', amount: '1.234,56', payer: 'Sample B', without: MEMBERS });
      await guest.getByLabel('Foto des Belegs').setInputFiles(await noisyPicture(guest, 40));
      await button(guest, 'Speichern').click();
      await shows(guest, '.fact-error', ['Wählen Sie mindestens eine Option.']);
      await guest.getByRole('checkbox', { name: 'Sample C' }).check();
      await save(guest, GERMAN);
      await shows(guest, '.balances li', ['Sample A 0,00 €', 'Sample B 1.234,56 €', 'Sample C -1.234,56 €']);
      await eventually(() => guest.getByAltText('Beleg für Bäcker').evaluate((image) => image.naturalWidth), 40);
      const today = await guest.evaluate(() => new Date().toLocaleDateString('sv'));
      assert.equal((await exported(guest, 'CSV exportieren'))[1], `${today};Bäcker;Sample B;Sample C;1234,56`);
    });
    for (const page of [guest, owner]) await page.evaluate(() => dispatchEvent(new Event('online')));
    await eventually(() => owner.getByAltText('Receipt for Bäcker').evaluate((image) => image.naturalWidth), 40);
    await assertAccessible(guest);

    await button(owner, 'Revoke').click();
    await appears(button(owner, 'Make a link'));
    await synced(owner);
    const stranger = await demos.visitor(test, { url });
    await appears(heading(stranger, 'This link does not work any more. Ask for a new one.'));
    await stranger.goto(owner.url());
    await appears(heading(stranger, 'This group is not yours to see. Ask its owner for a link.'));

    const refused = await owner.evaluate(async () => {
      const { client } = document.querySelector('fact-client');
      const { fact: group } = document.querySelector('[as=group]');
      const [payer] = document.querySelector('[as=member]').items;
      const outsider = { type: 'Expenses.Member', name: 'Sample D', group: { ...group, id: crypto.randomUUID() } };
      await client.fact(outsider);
      const fair = {
        type: 'Expense',
        group,
        what: 'fair',
        amount: '1',
        on: '2020-01-01',
        payer,
        among: [payer],
        enteredAt: new Date(),
      };
      for (const change of [{ among: [] }, { payer: outsider }, {}]) await client.fact({ ...fair, ...change });
      await client.synced();
      return client.status.refused.get().length;
    });
    assert.equal(refused, 2);
    await shows(guest, '.what', ['Bäcker', 'fair']);
  });

  it('passes factline check, and its German pages read and write what the English ones do', async () => {
    const folder = join(root, 'demo/expenses');
    const { code, stdout } = await runCommand(['check', folder]);
    assert.equal(code, 0, stdout);
    const meaning = (file) =>
      readFileSync(join(folder, file), 'utf8').match(/ (spec|create|group|sort|name|type|slot|param)="[^"]*"/g);
    for (const file of ['index.html', 'join.html', 'group.html']) assert.deepEqual(meaning(`de/${file}`), meaning(file));
  });
});
