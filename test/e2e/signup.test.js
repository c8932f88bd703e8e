import assert from 'node:assert/strict';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { assembleDemoSite } from '../../scripts/demo-site.js';
import { root } from '../../scripts/project.js';
import { assertAccessible } from '../support/axe.js';
import { launchBrowser, newDevice } from '../support/browser.js';
import { bundleFolder } from '../support/bundle.js';
import { appears, button, factsOn, field, heading, link, synced } from '../support/demo-blog.js';
import { eventually } from '../support/eventually.js';
import { freshStore, runCommand, spawnReplicator } from '../support/replicator.js';
import { scratchFolder } from '../support/scratch.js';
import { connect, write } from '../support/sync.js';

const folder = join(root, 'demo/signup');
const UNREACHABLE = /ERR_INTERNET_DISCONNECTED|WebSocket connection/;

const seatsOn = async (page) => (await page.locator('.seats p').first().innerText()).trim();
const refusalOn = (page, sentence) => appears(page.getByRole('alert').filter({ hasText: sentence }));
const answersOn = (page) => Promise.all(['Name', 'Email'].map((name) => field(page, name).inputValue()));

async function fillIn(page, name) {
  await field(page, 'Name').fill(name);
  await field(page, 'Email').fill('guest@example.com');
}

describe('the sign-up demo, on two processes over PostgreSQL', () => {
  let browser, servers;
  before(async () => {
    const [db, bundle] = await Promise.all([freshStore('postgres'), bundleFolder()]);
    const args = [
      '--db',
      db,
      '--static',
      assembleDemoSite(scratchFolder('site'), bundle),
      '--policies',
      join(folder, 'policies'),
    ];
    const start = () => spawnReplicator(args);
    [browser, ...servers] = await Promise.all([launchBrowser(), start(), start()]);
  });
  after(() => Promise.all([browser.close(), ...servers.map(({ stop }) => stop())]));

  async function visit(test, server, path, prepare) {
    const device = await newDevice(browser, { locale: 'en-US', timezoneId: 'UTC' });
    test.after(async () => {
      await device.close();
      assert.deepEqual(
        device.errors.filter((error) => !UNREACHABLE.test(error)),
        [],
      );
    });
    await prepare?.(device.context);
    return device.open(`${server.origin}/signup/${path}`);
  }

  async function organise(test, seats) {
    const page = await visit(test, servers[0], '');
    await field(page, 'Title').fill('Sample workshop');
    await field(page, 'Where, when and what').fill('In the **sample** room.');
    await page.getByLabel('Seats').fill(String(seats));
    await page.getByLabel('Sign-up closes').fill('2099-01-01T12:00');
    await button(page, 'Create the event').click();
    const path = await link(page, 'the sign-up page').getAttribute('href');
    await synced(page);
    return { organiser: page, path, id: path.split('=')[1] };
  }

  it('gives 10 of 50 a seat, tells the others why not, frees a cancelled seat, and exports the list', async (test) => {
    const { organiser, path, id } = await organise(test, 10);
    const visitor = await visit(test, servers[1], path);
    await eventually(() => seatsOn(visitor), '10 of 10 seats left');
    await fillIn(visitor, '=Sample latecomer');

    const racers = Array.from({ length: 50 }, (_, index) => connect(test, servers[index % 2]));
    const event = await racers[0].get('Event', { id });
    const signups = await Promise.all(
      racers.map(async (client, index) => ({
        type: 'Signup',
        event,
        user: (await client.login()).userFact,
        name: `Racer ${index}`,
        email: 'racer@example.com',
        at: new Date(),
      })),
    );
    await Promise.all(racers.map((client, index) => write(client, signups[index])));
    const refusals = racers.flatMap((client) => client.status.refused.get().map(({ sentence }) => sentence));
    assert.deepEqual(refusals, Array(40).fill('This event is full.'));
    await appears(heading(organiser, '10 of 10 seats taken'));
    await appears(visitor.getByText('Full.'));

    await button(visitor, 'Sign up').click();
    await refusalOn(visitor, 'This event is full.');
    assert.deepEqual(await answersOn(visitor), ['=Sample latecomer', 'guest@example.com']);
    await assertAccessible(visitor);

    await organiser
      .getByRole('button', { name: /^Cancel the seat/ })
      .first()
      .click();
    await eventually(() => seatsOn(visitor), '1 of 10 seats left');
    await button(visitor, 'Sign up').click();
    await appears(heading(visitor, 'You have a seat'));
    assert.doesNotMatch(JSON.stringify(await factsOn(visitor)), /racer/i);
    await assertAccessible(visitor);

    await appears(organiser.getByRole('rowheader', { name: '=Sample latecomer' }));
    const [download] = await Promise.all([organiser.waitForEvent('download'), button(organiser, 'Export CSV').click()]);
    const [head, ...rows] = (await readFile(await download.path(), 'utf8')).trim().split(/\r?\n/);
    assert.deepEqual([head, rows.length], ['Name,Email,Note,Signed up', 10]);
    assert.match(rows.at(-1), /^"?'=Sample latecomer"?,guest@example\.com,,\d{4}-\d\d-\d\d /);
    await assertAccessible(organiser);

    await link(visitor, 'Sign-up').click();
    await appears(link(visitor, 'Sample workshop'));
    await assertAccessible(visitor);
    await visitor.goto(visitor.url().replace('index.html', path.replace('event.html', 'manage.html')));
    await link(visitor, 'the sign-up page').click();
    await button(visitor, 'Cancel my seat').click();
    await appears(heading(organiser, '9 of 10 seats taken'));
  });

  it('takes no late sign-up from a device that was offline, or whose clock is wrong', async (test) => {
    const { organiser, path } = await organise(test, 5);
    const offline = await visit(test, servers[1], path);
    const slow = await visit(test, servers[0], path, (context) => context.clock.setSystemTime(new Date('2001-01-01')));
    await eventually(() => seatsOn(offline), '5 of 5 seats left');
    await offline.context().setOffline(true);
    await fillIn(offline, 'Sample traveller');
    await button(offline, 'Sign up').click();
    await appears(offline.getByText('This is not confirmed yet.'));

    await organiser.getByLabel('Sign-up closes').fill('2020-01-01T12:00');
    await organiser.getByLabel('Sign-up closes').blur();
    await appears(slow.getByText('Sign-up closes on Jan 1, 2020'));
    await offline.context().setOffline(false);
    await fillIn(slow, 'Sample sleeper');
    await button(slow, 'Sign up').click();
    for (const page of [offline, slow]) await refusalOn(page, 'Sign-up has closed.');
    assert.deepEqual(await answersOn(offline), ['Sample traveller', 'guest@example.com']);
    await appears(heading(organiser, '0 of 5 seats taken'));

    await slow.goto(slow.url().slice(0, -1));
    await appears(heading(slow, 'No event has this link'));
  });

  it('passes factline check', async () => {
    const { code, stdout } = await runCommand(['check', folder]);
    assert.deepEqual([code, stdout.trim()], [0, 'Checked 3 pages, 1 policy file, 1 model file: all is well.']);
  });
});
