import assert from 'node:assert/strict';
import { join } from 'node:path';
import { after, describe, it } from 'node:test';
import { root } from '../../scripts/project.js';
import {
  anotherTab,
  appears,
  comment,
  draft,
  factsOn,
  heading,
  link,
  publish,
  retitle,
  startBlog,
  synced,
} from '../support/demo-blog.js';
import { takenOver } from '../support/browser.js';
import { runCommand } from '../support/replicator.js';

const blog = await startBlog();
after(() => blog.close());

describe("the blog's policies", () => {
  it('cover everything that its pages read and write', async () => {
    const { code, stdout } = await runCommand(['check', join(root, 'demo/blog')]);
    assert.equal(code, 0, stdout);
    assert.match(stdout, /Checked 8 pages/);
  });

  it("keep drafts off a reader's device, whatever it asks for", async (test) => {
    const [author, reader] = await Promise.all([blog.visitor(test), blog.visitor(test)]);
    await draft(author, 'SECRET unpublished', 'SECRET body');
    const unpublished = author.url();
    await draft(author, 'SECRET first title');
    await retitle(author, 'Public title');
    const published = await publish(author);
    await retitle(author, 'SECRET next title');
    await synced(author);

    await reader.goto(unpublished);
    await appears(heading(reader, 'You cannot edit this post'));
    await reader.goto(published);
    await appears(heading(reader, 'Public title'));
    await takenOver(reader);
    const asked = await reader.evaluate(async () => {
      const { client } = document.querySelector('fact-client');
      const { site } = document.querySelector('fact-scope').fact;
      const posts = 'post: Blog.Post [ post->site: Blog.Site = site ]';
      const titles = `(site: Blog.Site) { ${posts} title: Blog.Post.Title [ title->post: Blog.Post = post ] } => title`;
      return {
        posts: (await client.query(`(site: Blog.Site) { ${posts} } => post`, site)).length,
        titles: (await client.query(titles, site)).length,
      };
    });
    assert.deepEqual(asked, { posts: 1, titles: 0 });
    assert.match(JSON.stringify(await factsOn(author)), /SECRET/);
    assert.doesNotMatch(JSON.stringify(await factsOn(reader)), /SECRET/);
  });

  it("refuse what a reader writes in the author's name, and let their own comment through", async (test) => {
    const [author, reader] = await Promise.all([blog.visitor(test), blog.visitor(test, { expected: /status of 403/ })]);
    await draft(author, 'Genuine');
    await reader.goto(await publish(author));
    await link(author, 'View the post').click();
    await appears(heading(reader, 'Genuine'));
    await takenOver(reader);

    await reader.evaluate(async () => {
      const { client } = document.querySelector('fact-client');
      const post = document.querySelector('fact-scope').fact;
      const [{ site, author }, { userFact }, now] = [post, await client.login(), new Date()];
      for (const fact of [
        { type: 'Blog.Post.Published', post, title: 'Forged', publishedAt: now, prior: [] },
        { type: 'Blog.Post.Deleted', post, deletedAt: now },
        { type: 'Blog.Post', site, author, createdAt: now },
        { type: 'Blog.Post', site, author: userFact, createdAt: now },
        { type: 'Blog.Comment', post, author, text: 'Forged', createdAt: now },
        { type: 'Jinaga.User.Name', user: author, value: 'Forged', prior: [] },
      ])
        await client.fact(fact);
    });
    await appears(reader.getByText('6 changes were refused.'));
    await appears(heading(reader, 'Genuine'));
    await comment(reader, 'Honest');
    await appears(author.getByText('Honest'));
    assert.doesNotMatch(JSON.stringify(await factsOn(author)), /Forged|Blog\.Post\.Deleted/);
  });
});

describe('script in the blog', () => {
  const SCRIPT = 'window.ran=true';
  const SVG = `<svg xmlns="http://www.w3.org/2000/svg" onload="${SCRIPT}"><script>${SCRIPT}</script></svg>`;
  const SVG_URL = `data:image/svg+xml;base64,${btoa(SVG)}`;

  // With the pages' policy off, only the elements stand between a fact and the browser.
  it('never runs from markdown, text, a domain or a picture', async (test) => {
    const [author, reader] = await Promise.all([blog.visitor(test), blog.visitor(test, { bypassCSP: true })]);
    const markup = `<img src=x onerror="${SCRIPT}">`;
    const blocks = [`<script>${SCRIPT}</script>`, markup, `[Press](javascript:${SCRIPT})`, `![Drawing](${SVG_URL})`];
    await draft(author, markup, blocks.join('\n\n'));
    const address = await publish(author);
    await author.evaluate(
      async ([script, data]) => {
        const { client } = document.querySelector('fact-client');
        const { site, author } = document.querySelector('fact-scope').fact;
        await client.facts([
          { type: 'Blog.Site.Domain', site, value: `javascript:${script}`, prior: [] },
          { type: 'Blog.Author.Picture', author, image: { type: 'Blog.Image', owner: author, data }, prior: [] },
          { type: 'Jinaga.User.Name', user: author, value: '<b>Bold</b>', prior: [] },
        ]);
      },
      [SCRIPT, SVG_URL],
    );

    await reader.goto(address);
    await appears(heading(reader, markup));
    await appears(link(reader, '<b>Bold</b>'));
    await takenOver(reader);
    await comment(reader, markup);
    await reader.getByText('Press').click();
    const site = await anotherTab(reader, await link(reader, 'Personal site').getAttribute('href'));
    await site.getByText(`javascript:${SCRIPT}`).click();

    for (const page of [reader, site]) {
      assert.equal(await page.locator('main :is(script, b, img[src], [onerror], [href^=javascript])').count(), 0);
      assert.equal(await page.evaluate(() => window.ran), undefined);
    }
  });

  it('is refused by the policy of every page', async (test) => {
    const page = await blog.visitor(test, { expected: /TrustedHTML/ });
    for (const name of ['index', 'post', 'site', 'person', 'favorites', 'desk', 'edit', 'profile']) {
      await page.goto(`${name}.html`);
      await assert.rejects(
        page.evaluate(() => (document.body.innerHTML = '<b></b>')),
        /TrustedHTML/,
      );
      // A rendered page also has a block of JSON, which does not run.
      const scripts = await page
        .locator('script:not([type="application/json"])')
        .evaluateAll((all) => all.map(({ src }) => new URL(src).pathname));
      assert.deepEqual(scripts, ['/factline.js']);
    }
  });
});
