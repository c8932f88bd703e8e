import assert from 'node:assert/strict';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { after, describe, it } from 'node:test';
import { root } from '../../scripts/project.js';
import { launchProfile } from '../support/browser.js';
import { eventually } from '../support/eventually.js';
import { run, runTool } from '../support/run.js';
import { install, itRunsIn } from './installed.js';
import { tarball } from './sources.js';

const shows = (page, notes) => eventually(() => page.locator('li fact-property').allTextContents(), notes);
const says = (page, text) => page.getByText(text).first().waitFor();

async function add(page, text) {
  await page.getByLabel('New note').fill(text);
  await page.getByRole('button', { name: 'Add' }).click();
  await eventually(() => page.getByLabel('New note').inputValue(), '');
}

async function edit(page, former, text) {
  await page.getByText(former, { exact: true }).click();
  await page.getByRole('listitem').getByRole('textbox').fill(text);
  await page.keyboard.press('Enter');
}

/** Writes what the page offers no button for: a deletion of the oldest note. */
const deleteOldest = (page) =>
  page.evaluate(async () => {
    const note = document.querySelector('fact-list').items.at(-1);
    await document.querySelector('fact-client').client.fact({ type: 'Note.Deleted', note });
  });

async function workOnOneDevice(reader, device, url) {
  await reader.follow(3);
  const page = await device.open(url);
  await says(page, 'Notes: 0');

  await reader.follow(1);
  await page.reload();
  await add(page, 'First');
  await says(page, 'Notes: 1');

  await reader.follow(1);
  await page.reload();
  const tab = await device.open(url);
  await add(tab, 'Second');
  for (const each of [page, tab]) await shows(each, ['Second', 'First']);
  await tab.close();

  await reader.follow(1);
  await page.reload();
  await edit(page, 'First', 'Edited');
  await page.getByRole('button', { name: 'Delete' }).first().click();
  await add(page, 'Mine');
  await shows(page, ['Mine', 'Edited']);
  return page;
}

async function shareWithAnother(reader, page, device) {
  await reader.follow(1);
  await page.reload();
  const other = await device.open(page.url());
  await shows(other, ['Mine', 'Edited']);
  await add(other, 'Theirs');
  await shows(page, ['Theirs', 'Mine', 'Edited']);
  assert.equal(await other.getByRole('button', { name: 'Delete' }).count(), 1);
  for (const each of [page, other]) await says(each, 'Up to date');
  return other;
}

async function restartWithPolicy(reader, page, other) {
  await reader.stopServer();
  await add(page, 'Offline');
  await says(page, 'waiting to be sent');
  await reader.follow(2);
  await shows(other, ['Offline', 'Theirs', 'Mine', 'Edited']);

  await deleteOldest(other);
  await says(other, '1 change was refused');
  await edit(other, 'Theirs', 'Allowed');
  for (const each of [page, other]) await shows(each, ['Offline', 'Allowed', 'Mine', 'Edited']);
}

const { cwd, port, reader } = await install(await tarball());

describe('the package, installed from npm pack', () => {
  after(() => reader.stopServer());

  it('takes a reader through the tutorial, to two synced browsers under a policy', async (test) => {
    const [first, second] = await Promise.all([launchProfile(), launchProfile()]);
    test.after(() => Promise.all([first.close(), second.close()]));
    const page = await workOnOneDevice(reader, first, `http://127.0.0.1:${port}/`);
    const other = await shareWithAnother(reader, page, second);
    assert.deepEqual([...first.errors, ...second.errors], []);
    await restartWithPolicy(reader, page, other);
    assert.deepEqual(reader.remaining, []);
  });

  itRunsIn(cwd);

  it('has types that a strict project compiles against, and a server needs no DOM', async () => {
    cpSync(join(root, 'test/package/consumer'), cwd, { recursive: true });
    for (const project of ['tsconfig.json', 'tsconfig.server.json']) await runTool('tsc', ['-p', project], { cwd });
    const printed = await run(process.execPath, ['server.mjs'], { cwd, env: { FACTLINE_SECRET: 'for tests alone' } });
    assert.deepEqual(JSON.parse(printed), { texts: ['Across'], hasOneErrorClass: true });
  });
});
