import assert from 'node:assert/strict';
import { readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, it } from 'node:test';
import { writeSite } from '../../src/cli/init.ts';
import { launchBrowser, newDevice } from '../support/browser.js';
import { bundleFolder } from '../support/bundle.js';
import { eventually } from '../support/eventually.js';
import { folderOf, runCommand, spawnReplicator } from '../support/replicator.js';

const bundle = await bundleFolder();

describe('factline init', () => {
  it('writes a site that passes the check, runs by the command that it prints, and follows its one model', async (t) => {
    const cwd = join(folderOf({}), 'my site');
    const [, place, flags] = /cd '(.*)'\n {2}npx factline serve (.*)$/.exec(writeSite(cwd, bundle));
    assert.equal(place, cwd);
    const [checked, server, browser] = await Promise.all([
      runCommand(['check'], { cwd }),
      spawnReplicator(flags.split(' '), { cwd }),
      launchBrowser(),
    ]);
    t.after(() => Promise.all([browser.close(), server.stop()]));
    assert.match(checked.stdout, /1 page, 1 policy file, 1 model file: all is well/);

    const devices = [await newDevice(browser), await newDevice(browser)];
    const [author, reader] = await Promise.all(devices.map((device) => device.open(server.origin)));
    const add = async (text) => {
      await author.getByLabel('New note').fill(text);
      await author.getByRole('button', { name: 'Add' }).click();
    };
    await add('Hello');
    await reader.getByText('Hello').waitFor();
    assert.equal(await reader.getByRole('button', { name: 'Delete' }).count(), 0);
    assert.deepEqual(
      devices.flatMap(({ errors }) => errors),
      [],
    );

    const model = join(cwd, 'public/notes.model');
    const text = readFileSync(model, 'utf8');
    for (const [content, event] of [
      ['Board(', '"not-reloaded"'],
      [text.replace('1..280', '1..5'), '"reloaded"'],
    ]) {
      writeFileSync(model, content);
      await eventually(() => server.output.stdout.includes(event), true);
    }
    // The open page still has the former model, so it is the replicator that refuses.
    await add('Too long now');
    await author.getByText('1 change was refused.').waitFor();
  });

  it('writes nothing where it would replace a file or a link', () => {
    const linked = folderOf({});
    symlinkSync('nowhere', join(linked, 'notes.policy'));
    for (const folder of [folderOf({ 'public/style.css': 'mine' }), folderOf({ public: 'mine' }), linked]) {
      const before = readdirSync(folder, { recursive: true });
      assert.throws(() => writeSite(folder, bundle), /Nothing was written, because that would replace .*Name a new folder/);
      assert.deepEqual(readdirSync(folder, { recursive: true }), before);
    }
  });
});
