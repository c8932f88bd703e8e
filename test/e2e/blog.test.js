import assert from 'node:assert/strict';
import { after, describe, it } from 'node:test';
import {
  anotherTab,
  appears,
  button,
  comment,
  disappears,
  draft,
  factsOn,
  field,
  heading,
  holds,
  link,
  noisyPicture,
  publish,
  retitle,
  SAMPLE_TITLE,
  startBlog,
  synced,
} from '../support/demo-blog.js';
import { eventually } from '../support/eventually.js';

const blog = await startBlog();
after(() => blog.close());

const titlesOn = (page) => page.locator('.posts h2');

describe('a reader of the blog', () => {
  it('pages through the sample posts, and searches them', async (test) => {
    const reader = await blog.visitor(test);
    await eventually(
      () =>
        titlesOn(reader)
          .allTextContents()
          .then((titles) => [titles.length, titles[0]]),
      [5, SAMPLE_TITLE],
    );

    await button(reader, 'Older posts').click();
    await appears(titlesOn(reader).nth(6));
    await disappears(button(reader, 'Older posts'));

    await reader.getByRole('searchbox').fill('LAPTOP');
    await eventually(() => titlesOn(reader).allTextContents(), ['When two edits meet']);
    await reader.getByRole('searchbox').fill('xylophone');
    await appears(reader.getByText('No post matches your search.'));
  });

  it('finds their search and their rows again after a reload and the back button', async (test) => {
    const reader = await blog.visitor(test);
    const search = reader.getByRole('searchbox');
    await search.fill('the');
    await button(reader, 'Older posts').click();
    await appears(titlesOn(reader).nth(6));
    const titles = await titlesOn(reader).allTextContents();
    assert.equal(new URL(reader.url()).search, '?q=the&rows=10');

    await reader.reload();
    await eventually(() => titlesOn(reader).allTextContents(), titles);
    await holds(search, 'the');
    await link(reader, titles.at(-1)).click();
    await appears(field(reader, 'Your comment'));
    await reader.goBack();
    await eventually(() => titlesOn(reader).allTextContents(), titles);
    await holds(search, 'the');
  });

  it('shares in public and favorites in private, and takes both back', async (test) => {
    const [reader, other] = await Promise.all([blog.visitor(test), blog.visitor(test)]);
    const pressed = (name) => reader.getByRole('button', { name, pressed: true });
    await Promise.all([reader, other].map((page) => link(page, SAMPLE_TITLE).click()));
    await button(reader, 'Favorite').click();
    await appears(pressed('Favorite'));
    await button(reader, 'Share 0').click();
    await appears(pressed('Share 1'));
    await appears(other.getByRole('button', { name: 'Share 1', pressed: false }));
    assert.equal(await reader.title(), `${SAMPLE_TITLE} · Factline Blog`);

    const favorites = await anotherTab(reader, '/favorites.html');
    await appears(link(favorites, SAMPLE_TITLE));
    const profile = await anotherTab(reader, '/profile.html');
    await other.goto(await link(profile, 'your public page').getAttribute('href'));
    await appears(link(other.getByRole('region', { name: 'Shared' }), SAMPLE_TITLE));
    assert.ok((await factsOn(other)).every(({ type }) => type !== 'Blog.Favorite'));

    await pressed('Favorite').click();
    await pressed('Share 1').click();
    await appears(favorites.getByText('Nothing here yet.'));
    await appears(other.getByText('Nothing shared yet.'));
  });

  it('is told when an address leads nowhere', async (test) => {
    const reader = await blog.visitor(test);
    for (const address of ['post.html', 'post.html?post=nonsense', `site.html?site=${'A'.repeat(86)}`, 'person.html']) {
      await reader.goto(address);
      await appears(reader.getByRole('heading', { name: /is not here/ }));
    }
  });
});

describe('an author of the blog', () => {
  it('writes, retitles and deletes; a second tab follows, and a reload keeps it all', async (test) => {
    const author = await blog.visitor(test);
    const desk = await anotherTab(author, '/desk.html');
    await appears(desk.getByText('You have no site yet.'));
    await draft(author, 'First try', 'Some **bold** words');
    await appears(link(desk, 'First try'));
    await appears(author.locator('.preview strong', { hasText: 'bold' }));

    await retitle(author, 'Second try');
    await appears(link(desk, 'Second try'));
    await author.reload();
    await holds(field(author, 'Title'), 'Second try');
    await holds(field(author, 'Body'), 'Some **bold** words');

    await button(desk, 'Delete Second try').click();
    await appears(author.getByText('This post or its site is deleted'));
    await desk.reload();
    await appears(button(desk, 'Restore Second try'));
    assert.equal(await link(desk, 'Second try').count(), 0);
  });

  it('is not told that a post is not theirs while its model is on the way', async (test) => {
    const author = await blog.visitor(test);
    await draft(author, 'Mine');
    let sendModel;
    const isLetThrough = new Promise((resolve) => (sendModel = resolve));
    await author.route(/\.model$/, (route) => isLetThrough.then(() => route.continue()));
    await author.reload();
    await author.waitForFunction(() => document.querySelector('fact-scope').fact);
    await synced(author);
    assert.equal(await author.locator('main').innerText(), '');
    sendModel();
    await holds(field(author, 'Title'), 'Mine');
  });

  it('goes back to an earlier title, and keeps the history', async (test) => {
    const author = await blog.visitor(test);
    await draft(author, 'One');
    await retitle(author, 'Two');
    await retitle(author, 'Three');
    await author.getByText('Title history').click();
    await button(author, 'Go back to One').click();
    await holds(field(author, 'Title'), 'One');
    await eventually(() => author.locator('details li > :first-child').allTextContents(), ['One', 'Three', 'Two', 'One']);
  });

  it('gets back a body that they erased, and can go back to none', async (test) => {
    const author = await blog.visitor(test);
    const versions = () => author.locator('.version').allTextContents();
    await draft(author, 'Second thoughts', 'A long morning of work');
    await author.getByText('Body history').click();
    await eventually(versions, ['A long morning of work']);
    await field(author, 'Body').fill('');
    await eventually(versions, ['No text', 'A long morning of work']);
    await button(author, 'Go back to this').click();
    await holds(field(author, 'Body'), 'A long morning of work');
    await eventually(versions, ['A long morning of work', 'No text', 'A long morning of work']);
    await button(author, 'Go back to this').first().click();
    await holds(field(author, 'Body'), '');
  });

  it('cannot start a post in a site that they have deleted', async (test) => {
    const author = await blog.visitor(test);
    await draft(author, 'Short-lived');
    await link(author, 'Desk').click();
    await author.getByText('Site settings').click();
    await button(author, 'Delete this site').click();
    const front = await anotherTab(author, '/');
    await appears(front.getByText('You have deleted the site'));
    await disappears(button(front, 'Start writing'));
    await button(author, 'Restore the site').click();
    await appears(button(front, 'Start writing'));
  });

  it('publishes, updates, withdraws, deletes and restores, while a reader watches', async (test) => {
    const [author, reader] = await Promise.all([blog.visitor(test), blog.visitor(test)]);
    await draft(author, 'Tides', 'High water');
    await field(author, 'Summary').fill('Twice a day');
    const post = await anotherTab(reader, await publish(author));
    await appears(link(reader, 'Tides'));
    await appears(reader.getByText('Twice a day'));
    await appears(post.getByText('High water'));
    await eventually(() => button(author, 'Publish changes').isDisabled(), true);

    const desk = await anotherTab(author, '/desk.html');
    await field(author, 'Body').fill('Low water');
    await appears(desk.getByText('Unpublished changes'));
    await button(author, 'Publish changes').click();
    await appears(post.getByText('Low water'));
    await disappears(desk.getByText('Unpublished changes'));

    const steps = [
      [button(author, 'Withdraw'), button(author, 'Publish')],
      [button(desk, 'Delete Tides'), button(desk, 'Restore Tides')],
      [button(author, 'Delete this post'), button(author, 'Restore')],
    ];
    for (const [hide, show] of steps) {
      await hide.click();
      await Promise.all([disappears(link(reader, 'Tides')), appears(heading(post, 'This post is not here'))]);
      assert.equal(await post.title(), 'Factline Blog');
      await show.click();
      await Promise.all([appears(link(reader, 'Tides')), appears(post.getByText('Low water'))]);
      await eventually(() => post.title(), 'Tides · Factline Blog');
    }
  });

  it('creates a site, names it, gives it a domain, and deletes and restores it', async (test) => {
    const [author, reader] = await Promise.all([blog.visitor(test, { url: '/desk.html' }), blog.visitor(test)]);
    await field(author, 'Name of the new site').fill('Garden');
    await button(author, 'Create site').click();
    await field(author, 'Title of a new post').fill('Beans');
    await button(author, 'Start writing').click();
    await publish(author);
    await link(reader, 'Beans').click();
    await link(reader, 'Garden').click();

    await link(author, 'Desk').click();
    await author.getByText('Site settings').click();
    await field(author, 'Name').fill('Allotment');
    await field(author, 'Domain').fill(' example.org ');
    await button(author, 'Save settings').click();
    await appears(heading(reader, 'Allotment'));
    await eventually(() => link(reader, 'example.org').getAttribute('href'), 'https://example.org');

    const front = await anotherTab(reader, '/');
    await appears(link(front, 'Beans'));
    await button(author, 'Delete this site').click();
    await Promise.all([appears(heading(reader, 'This site is not here')), disappears(link(front, 'Beans'))]);
    assert.equal(await reader.title(), 'Factline Blog');
    await button(author, 'Restore the site Allotment').click();
    await Promise.all([reader, front, author].map((page) => appears(link(page, 'Beans'))));
  });

  it('hears from a reader, and either of them deletes a comment', async (test) => {
    const [author, reader] = await Promise.all([blog.visitor(test), blog.visitor(test)]);
    await draft(author, 'Questions');
    await reader.goto(await publish(author));
    await link(author, 'View the post').click();
    await field(reader, 'Your name').fill('A reader');
    await comment(reader, 'Why?');
    await comment(reader, 'How?');
    await appears(author.getByRole('listitem').filter({ hasText: 'How?' }).getByText('A reader'));
    await comment(author, 'Because.');
    await appears(reader.getByText('Because.'));
    assert.equal(await button(reader, 'Delete the comment “Because.”').count(), 0);

    await button(reader, 'Delete the comment “Why?”').click();
    await disappears(author.getByText('Why?'));
    await button(author, 'Delete the comment “How?”').click();
    await disappears(reader.getByText('How?'));
    await reader.reload();
    await appears(heading(reader, 'Comments 1'));
    await holds(field(reader, 'Your name'), 'A reader');
  });

  it('sets a name and a large picture, which is scaled down, and removes both', async (test) => {
    const [author, reader] = await Promise.all([blog.visitor(test), blog.visitor(test)]);
    await draft(author, 'Portrait');
    await reader.goto(await publish(author));
    await link(author, 'Set your name').click();
    await field(author, 'Name').fill('An author');
    const photo = await noisyPicture(author, 1000);
    assert.ok(photo.buffer.length > 2_000_000);
    await author.locator('[type=file]').setInputFiles(photo);
    await button(author, 'Save profile').click();

    const avatar = link(reader, 'An author').locator('img[src]');
    assert.ok((await avatar.getAttribute('src')).length < 100_000);
    assert.ok(await avatar.evaluate(async (image) => (await image.decode(), image.naturalWidth > 100)));
    await button(author, 'Remove picture').click();
    await disappears(avatar);
    await field(author, 'Name').fill('');
    await button(author, 'Save profile').click();
    await Promise.all([appears(link(reader, 'Anonymous')), appears(author.getByText('Anonymous'))]);
    await synced(author);
  });
});
