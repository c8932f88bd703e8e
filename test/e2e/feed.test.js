import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { root } from '../../scripts/project.js';
import { assertAccessible } from '../support/axe.js';
import { buildPackage } from '../support/bundle.js';
import { appears, button, disappears, field, holds, link, LONG_WORD, startBlog } from '../support/demo-blog.js';
import { eventually } from '../support/eventually.js';
import { folderOf, runCommand } from '../support/replicator.js';

const folder = fileURLToPath(new URL('../../demo/feed', import.meta.url));

async function submit(page, label, text, action) {
  await field(page, label).fill(text);
  await button(page, action).click();
}

async function tweet(page, text) {
  await submit(page, 'What is new?', text, 'Tweet');
  await holds(field(page, 'What is new?'), '');
}

const inTimeline = (page, text) => page.getByRole('region', { name: 'Timeline' }).getByRole('listitem').filter({ hasText: text });
const followButton = (page, name) =>
  button(page.getByRole('region', { name: 'People' }).getByRole('listitem').filter({ hasText: name }), 'Follow');

describe('the feed, under its policy', () => {
  let demos;
  before(async () => (demos = await startBlog()));
  after(() => demos.close());

  for (const [language, readerPath, senderPath] of [
    ['HTML', '/feed/', '/feed/typescript/'],
    ['TypeScript', '/feed/typescript/', '/feed/'],
  ]) {
    it(`in ${language} shows the tweets of those whom one follows, live and under their current name`, async (test) => {
      const [reader, sender] = await Promise.all([readerPath, senderPath].map((url) => demos.visitor(test, { url })));
      const [name, first, second, own] = ['Sample sender', 'First <b>tweet</b>', 'Second', 'Own'].map(
        (text) => `${text} (${language})`,
      );
      await submit(sender, 'Your name', name, 'Save');
      await tweet(sender, first);
      await tweet(reader, own);
      await appears(followButton(reader, name));
      assert.equal(await inTimeline(reader, first).count(), 0);

      await followButton(reader, name).dblclick({ delay: 100 });
      await appears(inTimeline(reader, first).filter({ hasText: name }));
      await tweet(sender, second);
      await submit(sender, 'Your name', `Renamed (${language})`, 'Save');
      await appears(inTimeline(reader, second).filter({ hasText: 'Renamed' }));
      assert.deepEqual(await inTimeline(reader, language).locator('p').allTextContents(), [second, own, first]);
      await assertAccessible(reader);

      await reader.reload();
      await appears(inTimeline(reader, second));
      await followButton(reader, `Renamed (${language})`).click();
      await disappears(inTimeline(reader, second));
      await appears(inTimeline(reader, own));
    });

    it(`in ${language} refuses a blank tweet, and on a phone leads past a long timeline to the people`, async (test) => {
      const page = await demos.visitor(test, { url: readerPath, viewport: { width: 360, height: 640 } });
      await submit(page, 'What is new?', '  ', 'Tweet');
      await appears(page.getByRole('alert').filter({ hasText: /\w/ }));

      await page.evaluate(async (body) => {
        const { client } = document.querySelector('fact-client');
        const { userFact: sender } = await client.login();
        const square = { type: 'Feed.Square', name: 'main' };
        await client.facts(
          Array.from({ length: 70 }, (_, time) => ({ type: 'Tweet', square, sender, body, sentAt: new Date(time) })),
        );
      }, LONG_WORD);
      await eventually(() => inTimeline(page, 'Anonymous').count(), 30);
      await link(page, 'People').click();
      await eventually(
        () => field(page, 'Your name').evaluate((input) => input.getBoundingClientRect().bottom < innerHeight),
        true,
      );
      await submit(page, 'Your name', LONG_WORD, 'Save');
      await disappears(inTimeline(page, 'Anonymous').first());
      await button(page, 'Older tweets').click();
      await eventually(() => inTimeline(page, LONG_WORD).count(), 60);
      await assertAccessible(page);
    });

    it(`in ${language} does not take a replicator that is out of reach for an empty feed`, async (test) => {
      const page = await demos.visitor(test, { url: '/demos.html', expected: /net::ERR_/ });
      await page.routeWebSocket(/jinaga/, (socket) => socket.close());
      await page.route(/jinaga/, (route) => route.abort());
      await page.goto(readerPath);
      await appears(page.getByText('Offline.'));
      for (const subject of ['timeline', 'list of people']) await appears(page.getByText(`The ${subject} has not reached`));
      assert.doesNotMatch(await page.locator('main').innerText(), /Nothing yet|Nobody|fetch/);
    });
  }

  it('passes factline check', async () => {
    const { code, stdout } = await runCommand(['check', folder]);
    assert.equal(code, 0, stdout);
  });

  it('compiles in strict TypeScript', async () => {
    const compiler = createRequire(import.meta.url).resolve('typescript/bin/tsc');
    // Against the built declarations, since checking the whole source again takes many times as long.
    await buildPackage();
    const typesIn = (folder) => [join(root, 'dist/lib', folder, 'index.d.ts')];
    const compilerOptions = { paths: { factline: typesIn('components'), 'factline/client': typesIn('src/client') }, types: [] };
    const project = folderOf({
      'tsconfig.json': JSON.stringify({ extends: `${folder}/typescript/tsconfig.json`, compilerOptions }),
    });
    const { stdout } = await promisify(execFile)(process.execPath, [compiler, '-p', project]).catch((error) => error);
    assert.equal(stdout, '');
  });
});
