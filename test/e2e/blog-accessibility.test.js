import assert from 'node:assert/strict';
import { after, describe, it } from 'node:test';
import { assertAccessible } from '../support/axe.js';
import {
  appears,
  button,
  comment,
  draft,
  field,
  heading,
  link,
  LONG_WORD,
  publish,
  retitle,
  SAMPLE_TITLE,
  startBlog,
  synced,
} from '../support/demo-blog.js';

const blog = await startBlog();
after(() => blog.close());

const KEPT = `Kept${LONG_WORD}`;

/** `sign` shows that the page has its content. */
async function audit(page, sign) {
  await appears(sign);
  await assertAccessible(page);
}

describe("the blog's accessibility", () => {
  it('has no violation on the pages that a newcomer sees', async (test) => {
    const page = await blog.visitor(test);
    await audit(page, button(page, 'Older posts'));
    await link(page, 'Nothing here is ever overwritten').click();
    await audit(page, page.getByRole('table'));
    await link(page, 'Desk').click();
    await audit(page, page.getByText('You have no site yet.'));
    await page.goto('edit.html');
    await audit(page, heading(page, 'You cannot edit this post'));
    await page.goto('post.html');
    await audit(page, heading(page, 'This post is not here'));
    await page.goto('demos.html');
    await audit(page, link(page, 'Blog'));
  });

  it("has no violation on any page that is full of an author's work", async (test) => {
    const page = await blog.visitor(test);
    await page.goto('profile.html');
    await field(page, 'Name').fill(LONG_WORD);
    await button(page, 'Save profile').click();
    await appears(page.locator('.portrait').getByText(LONG_WORD));
    await draft(page, `Scrapped${LONG_WORD}`);
    await draft(page, 'Early', `# A heading\n\n- [x] A task\n\n~~~\n${'Unbroken'.repeat(12)}\n~~~`);
    await retitle(page, KEPT);
    await publish(page);
    await page.evaluate(() => {
      const post = document.querySelector('fact-scope').fact;
      const { client } = document.querySelector('fact-client');
      return client.fact({ type: 'Blog.Post.Title', post, value: 'Rival', prior: [] });
    });
    for (const part of ['Title', 'Body']) await page.getByText(`${part} history`).click();
    await audit(page, button(page, 'Keep Rival'));

    await link(page, 'View the post').click();
    await comment(page, LONG_WORD);
    await button(page, 'Favorite').click();
    await button(page, 'Share 0').click();
    await audit(page, button(page, 'Share 1'));
    await link(page, 'Personal site').click();
    await audit(page, link(page, KEPT));
    await link(page, LONG_WORD).first().click();
    await audit(page, link(page, KEPT).nth(1));
    await link(page, 'Favorites').click();
    await audit(page, link(page, KEPT));
    await link(page, 'Desk').click();
    await button(page, `Delete Scrapped${LONG_WORD}`).click();
    await page.getByText('Site settings').click();
    await audit(page, button(page, `Restore Scrapped${LONG_WORD}`));
    await link(page, 'Profile').click();
    await button(page, 'Enter a code').click();
    await audit(page, button(page, 'Link this device'));
  });

  it('lets a newcomer write and publish with the keyboard alone', async (test) => {
    const page = await blog.visitor(test);
    const { keyboard } = page;
    async function pressUntil(key, target) {
      await appears(target);
      for (let presses = 0; !(await target.evaluate((element) => element.matches(':focus-visible'))); presses++) {
        assert.ok(presses < 10, 'It takes too many keys to get there.');
        await keyboard.press(key);
      }
    }

    await appears(link(page, SAMPLE_TITLE));
    await pressUntil('Tab', link(page, 'Skip to the content'));
    await keyboard.press('Enter');
    await pressUntil('Tab', field(page, 'Title'));
    await keyboard.type('By keys\n');
    await appears(page.locator('textarea:focus:read-write'));
    await keyboard.type('Typed');
    await pressUntil('Shift+Tab', button(page, 'Publish'));
    await keyboard.press('Enter');
    await appears(page.getByRole('status').getByText('Published'));
    await synced(page);
    await pressUntil('Shift+Tab', link(page, 'View the post'));
    await keyboard.press('Enter');
    await appears(page.getByRole('article').getByText('Typed'));
  });
});
