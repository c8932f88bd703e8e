// The main jobs of each demo, by touch and through the back/forward cache, in each engine that BROWSERS names.
import assert from 'node:assert/strict';
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, afterEach, before, describe, it } from 'node:test';
import { buildFrameworkDemos, FRAMEWORKS } from '../../scripts/framework-demos.js';
import { buildPackage } from '../support/bundle.js';
import { appears, button, comment, field, holds, link, startBlog } from '../support/demo-blog.js';
import { openPhone } from '../support/phone.js';

await buildPackage();
const demos = await startBlog();
after(() => demos.close());
await buildFrameworkDemos(demos.site);

/** WebKit's driver reports no errors, so the pages note their own. */
function keepNotes() {
  const note = (error) => (sessionStorage.errors = `${sessionStorage.errors ?? ''}${location.pathname}: ${error}\n`);
  addEventListener('error', ({ message }) => note(message));
  addEventListener('unhandledrejection', ({ reason }) => note(reason));
  console.error = note;
}
appendFileSync(join(demos.site, 'factline.js'), `\n;(${keepNotes})();`);

for (const engine of (process.env.BROWSERS || 'chromium').split(/[\s,]+/)) {
  describe(`the demos on a phone, in ${engine}`, () => {
    let phone;
    before(async () => (phone = await openPhone(engine)));
    after(() => phone.close());
    afterEach(async () => {
      const errors = await phone.evaluate(() => sessionStorage.errors ?? '');
      await phone.evaluate(() => sessionStorage.clear());
      assert.equal(errors, '');
    });

    /** A page that comes from the cache began before the back button was pressed. */
    async function backTo(selector) {
      const pressedAt = await phone.evaluate(() => Date.now());
      await phone.back();
      await phone.find(selector);
      // Firefox loads these pages again, so there the walk shows only that they recover.
      if (engine !== 'firefox')
        assert.ok((await phone.evaluate(() => performance.timeOrigin)) < pressedAt, 'The page was loaded again.');
    }

    it('write, publish, discuss, find and withdraw a post', async (test) => {
      const title = `From ${engine}`;
      await phone.visit(`${demos.origin}/`);
      await phone.enter('#write', title);
      await phone.tap('button', 'Start writing');
      await phone.shows('.title', [title]);
      await phone.enter('textarea', 'Typed *here*');
      await phone.tap('button', 'Publish');
      await phone.shows('.standing', ['Published']);
      await phone.tap('a', 'View the post');
      await phone.shows('.prose em', ['here']);
      await phone.gives(() => document.title, `${title} · Factline Blog`);
      await phone.enter('textarea', 'Mine');
      await phone.tap('button', 'Post comment');
      await phone.shows('.comments li > p', ['Mine']);

      await phone.tap('nav a', 'Read');
      await phone.enter('#search', engine);
      await phone.shows('.posts h2', [title]);
      await phone.tap('nav a', 'Desk');
      await phone.shows('.entries li > a', [title]);
      const reader = await demos.visitor(test);
      await link(reader, title).click();
      await comment(reader, 'Theirs');

      // Each page that comes back must catch up with what it missed, and go on writing.
      await backTo('#search');
      await phone.shows('#search, .posts .byline > span', [engine, '2 comments']);
      await backTo('.comments h2');
      await phone.shows('.comments li > p', ['Mine', 'Theirs']);
      await phone.tap('button', 'Share');
      await appears(button(reader, 'Share 1'));
      await phone.back();
      await phone.tap('button', 'Withdraw');
      await appears(reader.getByText('This post is not here'));
      await phone.reload();
      await phone.shows('.standing, textarea', ['Draft', 'Typed *here*']);
    });

    it('add, complete, edit, filter and delete todos', async () => {
      const titles = 'li > fact-property';
      await phone.visit(`${demos.origin}/todomvc/`);
      await phone.enter('.new-todo', 'One\nTwo\n');
      await phone.shows(titles, ['One', 'Two']);
      await phone.tap('.toggle');
      await phone.doubleTap(titles, 'Two');
      await phone.shows('.fact-editor', ['Two']);
      await phone.type('Second\n');
      await phone.tap('a', 'Active');
      await phone.shows(titles, ['Second']);

      await phone.visit(`${demos.origin}/demos.html`);
      await phone.find('a', 'TodoMVC');
      await backTo('.new-todo');
      await phone.tap('.destroy');
      await phone.tap('a', 'All');
      await phone.reload();
      await phone.shows(`.completed > fact-property, .todo-count`, ['One', '0 items left']);
    });

    it('tweet and follow, in both feeds', async (test) => {
      const sender = await demos.visitor(test, { url: '/feed/' });
      async function submit(label, text, action) {
        await field(sender, label).fill(text);
        await button(sender, action).click();
      }
      await submit('Your name', `For ${engine}`, 'Save');
      await submit('What is new?', 'First', 'Tweet');
      await holds(field(sender, 'What is new?'), '');

      await phone.visit(`${demos.origin}/feed/`);
      await phone.enter('textarea', 'Own');
      await phone.tap('button', 'Tweet');
      await phone.shows('.tweets p', ['Own']);
      await phone.tap('a', 'People');
      await phone.doubleTap(`.people li:nth-of-type(${await rowOf(`For ${engine}`)}) button`);
      await phone.shows('.tweets p', ['Own', 'First']);

      await phone.tap('a', 'in TypeScript');
      await phone.enter('feed-app textarea', 'Typed');
      await phone.tap('button', 'Tweet');
      await phone.shows('.tweets p', ['Typed', 'Own', 'First']);
      await submit('What is new?', 'Second', 'Tweet');
      await backTo('fact-form textarea');
      await phone.shows('.tweets p', ['Second', 'Typed', 'Own', 'First']);
    });

    async function rowOf(name) {
      await phone.find('.people li', name);
      return phone.evaluate(
        (name) => 1 + [...document.querySelectorAll('.people li')].findIndex((row) => row.textContent.includes(name)),
        name,
      );
    }

    it('keep one shopping list in three frameworks', async () => {
      await phone.visit(`${demos.origin}/${FRAMEWORKS[0]}/`);
      await phone.enter('[name=name]', 'Fruit\n');
      for (const [index, framework] of FRAMEWORKS.entries()) {
        if (index > 0) await phone.tap(`nav [href*=${framework}]`);
        await phone.find(`nav [href*=${framework}][aria-current]`);
        await phone.enter('.forgotten input', `${framework}\n`);
        await phone.tap('li label', framework);
        await phone.find('label', `${index + 1} of ${index + 1} in the basket`);
      }
      await backTo(`nav [href*=${FRAMEWORKS.at(-2)}][aria-current]`);
      await phone.shows('li label:has(:checked)', FRAMEWORKS);
    });
  });
}
