import assert from 'node:assert/strict';
import { after, it } from 'node:test';
import { takenOver } from '../support/browser.js';
import { bundleFolder } from '../support/bundle.js';
import {
  anotherTab,
  appears,
  button,
  comment,
  disappears,
  draft,
  field,
  heading,
  link,
  publish,
  startBlog,
  synced,
} from '../support/demo-blog.js';
import { eventually } from '../support/eventually.js';
import { startStaticServer } from '../support/static-server.js';
import { connect, serve, write } from '../support/sync.js';

const blog = await startBlog();
after(() => blog.close());

it('sends a new visitor of the blog nothing that was withdrawn, deleted or edited out', async (test) => {
  const author = await blog.visitor(test);
  const addresses = [];
  for (const [title, takeBack] of [
    ['SECRET withdrawn', 'Withdraw'],
    ['SECRET deleted', 'Delete this post'],
  ]) {
    await draft(author, title, 'SECRET body');
    addresses.push(await publish(author));
    await button(author, takeBack).click();
    await disappears(button(author, takeBack));
  }
  await draft(author, 'Standing', 'SECRET first wording');
  const standing = await publish(author);
  await field(author, 'Body').fill('Second wording');
  await button(author, 'Publish changes').click();
  const post = await anotherTab(author, standing);
  await appears(post.getByText('Second wording'));
  await comment(post, 'SECRET comment');
  await comment(post, 'Kept comment');
  await button(post, 'Delete the comment “SECRET comment”').click();
  await disappears(post.getByText('SECRET comment'));
  await synced(post);

  const visitor = await blog.visitor(test, { url: '/demos.html' });
  const received = [];
  visitor.on('websocket', (socket) => socket.on('framereceived', ({ payload }) => received.push(String(payload))));
  visitor.on('response', (response) => {
    const holdsFacts = response.url().includes('/jinaga/') || response.request().isNavigationRequest();
    if (holdsFacts) received.push(response.text().catch(() => ''));
  });
  await visitor.goto('/');
  await takenOver(visitor);
  await link(visitor, 'Standing').click();
  await appears(heading(visitor, 'Comments 1'));
  await takenOver(visitor);
  await link(visitor.getByRole('article'), 'Personal site').click();
  await appears(link(visitor, 'Standing'));
  await takenOver(visitor);
  for (const address of addresses) {
    await visitor.goto(address);
    await appears(heading(visitor, 'This post is not here'));
  }
  const bytes = (await Promise.all(received)).join('\n');
  assert.match(bytes, /Second wording[^]*Kept comment/);
  assert.doesNotMatch(bytes, /SECRET|\["Blog[\w.]*\.(Deleted|Withdrawn)"/);
});

const TEAM = {
  model: `Board(owner: Jinaga.User, id: guid) Card(board: Board, text: string)
    Member(board: Board, user: Jinaga.User) Member.Ended(member: Member)`,
  policy: `allow Board by owner  allow Card by board/owner  allow Member by board/owner  allow Member.Ended by member/board/owner
    share Board { Card } with owner or Member[!.Ended]/user`,
};

it("empties a removed member's page and says why, also offline afterwards", async (test) => {
  const replicator = await serve(test, TEAM);
  const html = `<!doctype html><script type="module" src="/factline.js"></script>
    <fact-client replicator="${replicator.url}"></fact-client><fact-model hidden>${TEAM.model}</fact-model><fact-status></fact-status>
    <fact-scope type="Board" param="board">
      <p id="why" slot="error" fact-text="[[$error]]"></p>
      <fact-list spec="Card"><template><p fact-text="[[text]]"></p></template><p slot="empty">No cards</p></fact-list>
    </fact-scope>`;
  const site = await startStaticServer({ pages: { '/': html }, folders: [await bundleFolder()] });
  test.after(site.close);
  const owner = connect(test, replicator);
  const board = { type: 'Board', owner: (await owner.login()).userFact, id: crypto.randomUUID() };
  await write(owner, { type: 'Card', board, text: 'The plan' });

  const url = `${site.url}/?board=${encodeURIComponent(owner.hash(board))}`;
  const page = await blog.visitor(test, { url, expected: /net::ERR_|WebSocket connection/ });
  await appears(page.getByText('No cards'));
  const publicKey = await page.evaluate(
    async () => (await document.querySelector('fact-client').client.login()).userFact.publicKey,
  );
  const member = { type: 'Member', board, user: { type: 'Jinaga.User', publicKey } };
  await write(owner, member);
  await appears(page.getByText('The plan'));
  await appears(page.getByText('Up to date'));

  await write(owner, { type: 'Member.Ended', member });
  const shown = async () => (await page.locator('body').innerText()).replace(/\s+/g, ' ').trim();
  await eventually(shown, 'Your access has ended. Your access to this has ended.');
  const held = await page.evaluate(() => document.querySelector('fact-client').client.export());
  assert.doesNotMatch(JSON.stringify(held), /The plan/);

  await replicator.stop();
  await page.reload();
  await eventually(shown, 'Offline. Your access has ended. Your access to this has ended.');
});
