import { expect } from '@open-wc/testing';
import '../../components/index.ts';
import { createTestClient, createTestReplicator, mount, settled, testUser } from '../../src/testing/index.ts';
import { eventsOf, warningsDuring } from '../support/element-pages.js';
import { type } from '../support/forms.js';

const model = `
  Site(name: string)
  Site.Motto(site: Site, value: string, prior: Site.Motto[])
  Post(site: Site, author: Jinaga.User, createdAt: datetime)
  Post.Title(post: Post, value: string, prior: Post.Title[])
  Post.Body(post: Post, value: string?, prior: Post.Body[])
  Post.Pinned(post: Post, value: bool, prior: Post.Pinned[])
  Post.Published(post: Post, body: string?, at: datetime)
  Post.Deleted(post: Post, at: datetime)
  Post.Deleted.Restored(deleted: Post.Deleted)
  Like(post: Post, user: Jinaga.User, at: datetime)
  Like.Removed(like: Like)
  Comment(post: Post, text: string)`;

const AT = '2024-01-01T00:00:00.000Z';
const site = { type: 'Site', name: 'a' };
const post = (day) => ({ type: 'Post', site, author: testUser('ann'), createdAt: `2024-01-0${day}T00:00:00.000Z` });
const title = (of, value) => ({ type: 'Post.Title', post: of, value, prior: [] });
const body = (of, value) => ({ type: 'Post.Body', post: of, value, prior: [] });
const like = (of) => ({ type: 'Like', post: of, user: testUser('bob'), at: AT });

const inSite = (markup) => `<fact-scope fact="Site[name = 'a']">${markup}</fact-scope>`;
const rows = (row, spec = 'Post', sort = 'createdAt') =>
  inSite(`<fact-list spec="${spec}" sort="${sort}"><ul><template><li>${row}</li></template></ul></fact-list>`);
const TITLES = rows('<fact-property spec=".Title">Untitled</fact-property>');
const LIKES = '<fact-property spec="count(Like)"></fact-property>';
const shown = (page) => [...page.querySelectorAll('li')].map(({ innerText }) => innerText.trim());

/** A device of Ann's. `visit` opens a page in place of the last, and `offline` does so with no network. */
async function deviceWith(facts, policy) {
  const replicator = await createTestReplicator({ model, facts, policy });
  const client = await createTestClient({ replicator, user: 'ann' });
  let page;
  const visit = async (markup) => {
    page?.remove();
    await settled();
    page = await mount(markup, client);
    return { page, $: (selector) => page.querySelector(selector) };
  };
  const offline = (markup) => (replicator.goOffline(), visit(markup));
  const stored = async (name) => (await client.export()).filter((record) => record.type === name);
  return { replicator, client, visit, offline, stored };
}

describe('what a device never loaded', () => {
  const facts = [title(post(1), 'First'), body(post(1), 'The text'), like(post(1))];

  it('shows no default, zero, branch or empty slot offline, and shows once it is online', async () => {
    const { visit, offline, replicator } = await deviceWith(facts);
    await visit(TITLES);
    const { page, $ } = await offline(
      rows(`<fact-property spec=".Title"></fact-property> <fact-property id="name" spec="author/.Name">Anonymous</fact-property>
        ${LIKES} <b fact-text="[[count(Comment)]] comments"></b>
        <fact-if spec="!.Deleted"><template>stands</template><template slot="else">gone</template></fact-if>
        <fact-list spec="Comment"><i slot="empty">quiet</i></fact-list>
        <fact-scope spec=".Published"><i slot="empty">draft</i></fact-scope>`),
    );
    expect([shown(page), $('#name').state, $('fact-if').value]).to.eql([['First'], 'stale', undefined]);
    replicator.goOnline();
    await settled(page);
    expect(shown(page)).to.eql(['First Anonymous 1 0 comments stands quiet draft']);
  });

  it('cannot be edited, copied, toggled or replaced, while the rest of a form can be saved', async () => {
    const { visit, offline, replicator, stored } = await deviceWith(facts);
    await visit(TITLES);
    const { page, $ } = await offline(
      rows(`<fact-form><form><input name=".Title"><textarea name=".Body"></textarea><input type="checkbox" name=".Pinned"></form></fact-form>
        <fact-property spec=".Body" editable></fact-property>
        <fact-action id="publish" create=".Published[body = .Body]"><button></button></fact-action>
        <fact-action create=".Body[value = 'Reset']"><button></button></fact-action>
        <fact-action id="like" create="Like" undo=".Removed"><button></button></fact-action>`),
    );
    const errors = eventsOf(page, 'fact-error');
    expect([$('fact-form').state, $('input').readOnly, $('textarea').readOnly]).to.eql(['stale', false, true]);
    expect([$('[type=checkbox]').disabled, $('#like').checked]).to.eql([true, undefined]);
    $('[editable]').click();
    for (const button of page.querySelectorAll('button')) button.click();
    type($('input'), ', edited');
    $('form').requestSubmit();
    await settled(page);
    expect(errors.map(({ detail }) => detail.error.code)).to.eql(Array(3).fill('unreachable'));
    expect($('[editable]').hasAttribute('editing')).to.equal(false);
    const counts = await Promise.all(['Post.Title', 'Post.Body', 'Post.Published', 'Like'].map(stored));
    expect(counts.map(({ length }) => length)).to.eql([2, 0, 0, 0]);

    replicator.goOnline();
    await settled(page);
    expect([$('textarea').value, $('textarea').readOnly, $('[type=checkbox]').disabled]).to.eql(['The text', false, false]);
    $('#publish button').click();
    await settled(page);
    expect((await stored('Post.Published')).map(({ fields }) => fields.body)).to.eql(['The text']);
  });

  it('includes a row that another page brought after the feed was complete', async () => {
    const { visit, offline, replicator } = await deviceWith([post(1)]);
    await visit(rows(LIKES));
    await visit('<p></p>');
    await replicator.seed([like(post(2))]);
    await visit(TITLES);
    expect(shown((await offline(rows(LIKES))).page)).to.eql(['0', '']);
  });

  it('includes an old fact that has become a row since', async () => {
    const deleted = { type: 'Post.Deleted', post: post(2), at: AT };
    const standing = rows(LIKES, 'Post[!.Deleted[!.Restored]]');
    const { visit, offline, client } = await deviceWith([post(1), like(post(2)), deleted]);
    await visit(standing);
    const { page } = await offline(standing);
    await client.fact({ type: 'Post.Deleted.Restored', deleted });
    await settled(page);
    expect(shown(page)).to.eql(['0', '']);
  });

  it('is not taken for zero when it is denied', async () => {
    const { visit } = await deviceWith(facts, 'share Site/Post with everyone');
    await warningsDuring(async () => {
      const { page, $ } = await visit(rows(`${LIKES}<fact-if spec="Like"><template slot="else">No likes</template></fact-if>`));
      expect([shown(page), $('fact-property').state]).to.eql([[''], 'denied']);
    });
  });
});

describe('what a device does know offline', () => {
  it('includes an absence that it loaded, also for a row that was pushed, and that can be edited', async () => {
    const markup = rows(`${LIKES} <fact-property spec=".Title">Untitled</fact-property>
      <fact-form><form><input name=".Body"></form></fact-form>`);
    const { visit, offline, replicator, stored } = await deviceWith([post(1)]);
    await visit(markup);
    await replicator.seed([post(2)]);
    await settled();
    const { page, $ } = await offline(markup);
    expect([shown(page), $('fact-property').state]).to.eql([['0 Untitled', '0 Untitled'], 'stale']);
    type($('input'), 'Offline');
    $('form').requestSubmit();
    await settled(page);
    expect((await stored('Post.Body')).map(({ fields }) => fields.value)).to.eql(['Offline']);
  });

  it('includes all about what it makes on a first visit, but not about a fact that any device can describe', async () => {
    const { offline } = await deviceWith([{ type: 'Site.Motto', site, value: 'Elsewhere', prior: [] }]);
    const { page, $ } = await offline(
      inSite(`<fact-form create="Post"><form><input name=".Title"></form></fact-form>
        <fact-property id="motto" spec=".Motto">None</fact-property><fact-property id="count" spec="count(Post)"></fact-property>`) +
        rows(`<fact-property spec=".Title"></fact-property> <fact-property spec=".Body">Blank</fact-property> ${LIKES}`),
    );
    type($('input'), 'Mine');
    $('form').requestSubmit();
    await settled(page);
    expect([shown(page), $('#count').textContent, $('#motto').textContent]).to.eql([['Mine Blank 0'], '1', '']);
  });
});

describe('a fact that was made here and sent, while the first answer about it is on its way', () => {
  const opened = (client, markup) => `<fact-scope type="Post" hash="${client.hash(post(1))}">${markup}</fact-scope>`;

  /** Opens a page, and calls `use` as soon as the device has looked in its own storage. */
  async function useEarly(markup, use, elsewhere = []) {
    const device = await deviceWith([]);
    await device.client.fact(post(1));
    await settled();
    await device.replicator.seed(elsewhere);
    const { page, $ } = await device.visit('<div></div>');
    let early;
    new MutationObserver((_, observer) => {
      if (!$('[readonly], #tag[state]:not([state=loading])')) return;
      observer.disconnect();
      early = use($);
    }).observe(page, { subtree: true, attributes: true });
    $('div').innerHTML = opened(device.client, markup);
    await settled(page);
    return { ...device, page, $, early };
  }

  const FORM = '<fact-form id="tag"><form><textarea name=".Body"></textarea></form></fact-form>';
  const typeInForm = ($) => (type($('textarea'), 'Mine'), $('textarea').readOnly);
  const versions = (records) => records.map(({ fields, predecessors }) => [fields.value, predecessors.prior.length]).sort();

  for (const [name, elsewhere] of Object.entries({ nothing: [], 'a version from elsewhere': [body(post(1), 'Theirs')] })) {
    it(`takes typing in a form, and replaces nothing unseen when the answer brings ${name}`, async () => {
      const { page, $, early, stored } = await useEarly(FORM, typeInForm, elsewhere);
      expect([early, $('textarea').value]).to.eql([false, 'Mine']);
      $('form').requestSubmit();
      await settled(page);
      expect(versions(await stored('Post.Body'))).to.eql([['Mine', 0], ...elsewhere.map(({ value }) => [value, 0])]);
    });
  }

  it('takes typing in an editable value, and replaces nothing unseen', async () => {
    const open = ($) => ($('#tag').click(), $('#tag').hasAttribute('editing'));
    const markup = '<fact-property id="tag" spec=".Title" editable>Untitled</fact-property>';
    const { page, early, stored } = await useEarly(markup, open, [title(post(1), 'Theirs')]);
    expect(early).to.equal(true);
    type(document.activeElement, 'Mine');
    document.activeElement.blur();
    await settled(page);
    expect(versions(await stored('Post.Title'))).to.eql([
      ['Mine', 0],
      ['Theirs', 0],
    ]);
  });

  it('still waits before it copies a value', async () => {
    const markup = `${FORM}<fact-action create=".Published[body = .Body]"><button></button></fact-action>`;
    const { stored } = await useEarly(markup, ($) => $('button').click(), [body(post(1), 'Theirs')]);
    expect((await stored('Post.Published')).map(({ fields }) => fields.body)).to.eql(['Theirs']);
  });
});
