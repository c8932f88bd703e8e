// Whole pages on real IndexedDB, written with nothing but the public entry.

import { expect } from '@open-wc/testing';
import { deleteDB } from 'idb';
import { createClient } from '../../components/index.ts';
import { createTestClient, mount, settled } from '../../src/testing/index.ts';
import { BLOG_MODEL, comment, deleted, inSite, post, site, texts, title } from '../support/blog.js';
import { eventsOf, postList, whenTrue } from '../support/element-pages.js';
import { enter, press } from '../support/forms.js';
import { seededRandom } from '../support/random.js';

const FORM = '<fact-form create="Blog.Post"><form><input name=".Title"><button>Add</button></form></fact-form>';

describe('a page on a device', () => {
  let clients, restores;

  function open() {
    const database = `test ${Math.random()}`;
    const client = createClient({ database, model: BLOG_MODEL });
    clients.set(client, database);
    return client;
  }

  /** Makes the next calls of a method throw. Gives a function that ends that. */
  function fail(prototype, method, kind, count = Infinity) {
    const original = prototype[method];
    prototype[method] = function (...parameters) {
      if (count-- > 0) throw new DOMException('Planted', kind);
      return original.apply(this, parameters);
    };
    restores.push(() => (prototype[method] = original));
    return restores.at(-1);
  }

  async function submit(page, text) {
    if (text) enter(page.querySelector('input'), text);
    page.querySelector('form').requestSubmit();
    await settled(page);
    return [page.querySelector('input').value, texts(page)];
  }

  beforeEach(() => ([clients, restores] = [new Map(), []]));
  afterEach(async () => {
    restores.reverse().forEach((restore) => restore());
    await Promise.all([...clients.keys()].map((client) => client.close()));
    await Promise.all([...clients.values()].map((database) => deleteDB(database)));
  });

  describe('whose storage fails', () => {
    const openPage = () => mount(`${inSite(FORM + postList())}<fact-status></fact-status>`, open());

    it('stores an entry once when the connection is lost and the next two opens fail', async () => {
      const page = await openPage();
      dispatchEvent(new Event('freeze'));
      fail(IDBFactory.prototype, 'open', 'UnknownError', 2);
      expect(await submit(page, 'Once')).to.eql(['', ['Once']]);
    });

    const faults = {
      'storage failed': () => (dispatchEvent(new Event('freeze')), fail(IDBFactory.prototype, 'open', 'UnknownError')),
      'Storage full': () => fail(IDBObjectStore.prototype, 'put', 'QuotaExceededError'),
    };
    for (const [said, plant] of Object.entries(faults)) {
      it(`says "${said}", keeps the text, and stores it at the next try`, async () => {
        const page = await openPage();
        await submit(page, 'First');
        const mend = plant();
        expect(await submit(page, 'Kept')).to.eql(['Kept', ['First']]);
        for (const tag of ['fact-form', 'fact-status']) expect(page.querySelector(tag).textContent).to.include(said);
        mend();
        expect(await submit(page)).to.eql(['', ['First', 'Kept']]);
        expect(page.textContent).not.to.include(said);
      });
    }

    it('works in memory, and says that nothing is kept, when storage never opens', async () => {
      fail(IDBFactory.prototype, 'open', 'SecurityError');
      const page = await openPage();
      expect(await submit(page, 'For now')).to.eql(['', ['For now']]);
      expect(page.querySelector('fact-status').textContent).to.include('nothing is kept');
    });

    it('empties, and takes new entries, when the database is deleted under it', async () => {
      const page = await openPage();
      await submit(page, 'Gone');
      await deleteDB([...clients.values()][0]);
      await whenTrue(page, () => texts(page).length === 0);
      await settled(page);
      expect(await submit(page, 'New')).to.eql(['', ['New']]);
    });
  });

  it('shows the same rows, winner and conflict as one that got the facts in the opposite order', async () => {
    const first = title(post(1), 'First');
    const tied = ['b', 'a', 'c'].map((key) => ({ ...post(2), author: { type: 'Jinaga.User', publicKey: key } }));
    const facts = [
      ...[title(post(1), 'Left', first), title(post(1), 'Right', first), deleted(post(3)), title(post(3), 'Deleted')],
      ...tied.map((each) => title(each, each.author.publicKey)),
    ];
    const seen = [];
    for (const order of [facts, facts.toReversed()]) {
      const client = open();
      const page = await mount(inSite(postList()), client);
      for (const fact of order) await client.fact(fact);
      await settled(page);
      const { state, candidates } = page.querySelector('li fact-property');
      seen.push([texts(page), state, candidates.map(({ value }) => value)]);
    }
    const { hash } = open();
    const byHash = (some) => some.toSorted((left, right) => (hash(left) < hash(right) ? -1 : 1));
    const rivals = byHash(facts.slice(0, 2)).map(({ value }) => value);
    const expected = [[rivals[0], ...byHash(tied).map(({ author }) => author.publicKey)], 'conflict', rivals];
    expect(seen).to.eql([expected, expected]);
  });

  it('equals a fresh query after 200 posts and their deletions, which came shuffled and were not waited for', async () => {
    const client = open();
    const page = await mount(inSite(postList()), client);
    const titles = Array.from({ length: 230 }, (_, index) => title(post(index), `Post ${index}`));
    const random = seededRandom(7);
    const gone = random.shuffled(titles).slice(30);
    for (const fact of random.shuffled([...titles, ...gone.map((each) => deleted(each.post))])) void client.fact(fact);
    await settled(page);
    expect(texts(page)).to.eql(titles.filter((each) => !gone.includes(each)).map(({ value }) => value));
    const fresh = await client.query(
      `(s: Blog.Site) {
      p: Blog.Post [ p->site: Blog.Site = s !E { d: Blog.Post.Deleted [ d->post: Blog.Post = p ] } ]
      t: Blog.Post.Title [ t->post: Blog.Post = p ]
    } => t.value`,
      site,
    );
    expect(texts(page)).to.have.members(fresh);
  });

  it('hashes and keeps awkward names and values, and gives no two facts one hash', async () => {
    const TEXTS = new Map([
      [{ a: 1, b: 2 }, '{"a":1,"b":2}'],
      [{ 'a":1,"b': 2 }, '{"a\\":1,\\"b":2}'],
      [{ 'a,b': 2, "it's": '"' }, '{"a,b":2,"it\'s":"\\""}'],
      [{ 10: 1, 9: 2 }, '{"10":1,"9":2}'],
      [{ a: 'null' }, '{"a":"null"}'],
      [{ a: null }, '{"a":null}'],
      [{ a: { z: 1, y: [null] } }, '{"a":{"y":[null],"z":1}}'],
      [{ a: '[object Object]' }, '{"a":"[object Object]"}'],
    ]);
    const records = await Promise.all(
      [...TEXTS].map(async ([fields, text]) => {
        const digest = await crypto.subtle.digest('SHA-512', new TextEncoder().encode(`{"fields":${text},"predecessors":{}}`));
        return { type: 'Odd', hash: btoa(String.fromCharCode(...new Uint8Array(digest))), fields, predecessors: {} };
      }),
    );
    const database = `test ${Math.random()}`;
    const [writer, reader] = [1, 2].map(() => createClient({ database }));
    for (const client of [writer, reader]) clients.set(client, database);
    const plain = records.slice(0, 5);
    expect((await writer.facts(plain.map(({ fields }) => ({ type: 'Odd', ...fields, absent: null })))).map(writer.hash)).to.eql(
      plain.map(({ hash }) => hash),
    );
    expect((await writer.fact({ type: 'Odd', a: { z: 1 } }).catch((error) => error)).code).to.equal('invalid-fact');
    await writer.import(records);
    expect(await reader.export()).to.have.deep.members(records);
  });

  it('shows one value and no conflict after three quick renames, by form or in place, inside two nested lists', async () => {
    const client = open();
    await client.facts([title(post(1), 'Zero'), comment(post(1), 'Hello')]);
    const rename = '<fact-form><form><input name="post/.Title"></form></fact-form>';
    const row = `<li><fact-property spec="post/.Title" editable></fact-property>${rename}</li>`;
    const page = await mount(
      inSite(postList('', `<fact-list spec="Blog.Comment"><ul><template>${row}</template></ul></fact-list>`)),
      client,
    );
    for (const text of ['One', 'Two', 'Three']) {
      enter(page.querySelector('input'), text);
      page.querySelector('form').requestSubmit();
    }
    await settled(page);
    const property = page.querySelector('li fact-property');
    const seen = () => [property.state, texts(page), property.candidates.length];
    expect(seen()).to.eql(['ready', ['Three'], 1]);

    for (const text of ['Four', 'Five', 'Six']) {
      property.click();
      enter(property.firstChild, text);
      press(property.firstChild, 'Enter');
      await whenTrue(property, () => !property.hasAttribute('editing'));
    }
    await settled(page);
    expect(seen()).to.eql(['ready', ['Six'], 1]);
  });

  it('takes a new page with another model in place of the old, with no complaint', async () => {
    await createTestClient();
    const pageWith = (field) => `<fact-model>Note(${field}: string)</fact-model>
      <fact-scope fact="Note[${field} = 'Hello']"><fact-property spec="${field}"></fact-property></fact-scope>`;
    const page = await mount(pageWith('text'));
    const errors = eventsOf(page, 'fact-error');
    page.innerHTML = pageWith('words');
    await settled(page);
    expect([errors, texts(page, 'fact-property')]).to.eql([[], ['Hello']]);
  });

  it('compares and sorts times as moments, however they are spelled', async () => {
    const client = open();
    const times = ['2024-01-01T01:00:00+02:00', '2024-01-01T00:00:00Z', '2024-01-01T00:00:00.500Z', '2023-12-31T23:00:00-05:00'];
    await client.facts(times.map((createdAt, index) => title({ ...post(0), createdAt }, `${index}`)));
    const counts = ['<', '<=', '=', '!=', '>=', '>'].map(
      (sign) => `count(Blog.Post[createdAt ${sign} '2024-01-01T00:00:00.000Z'])`,
    );
    const values = [...counts, 'max(Blog.Post/createdAt)'].map((spec) => `<p><fact-property spec="${spec}"></fact-property></p>`);
    const page = await mount(inSite(postList() + values.join('')), client);
    expect([texts(page), texts(page, 'p')]).to.eql([
      ['0', '1', '2', '3'],
      ['1', '2', '1', '3', '3', '2', times[3]],
    ]);
  });

  it('finds text whatever its case, accents and strokes', async () => {
    const client = open();
    await client.facts(['Łódź', 'Tromsø', 'Straße', 'ΟΔΟΣ', 'İzmir'].map((text, index) => title(post(index), text)));
    const list = postList().replace('[!.Deleted]', '[.Title ~ $q]');
    const page = await mount(inSite(`<input id="q"><fact-scope input="#q" as="q">${list}</fact-scope>`), client);
    for (const [typed, found] of Object.entries({
      lodz: 'Łódź',
      TROMSO: 'Tromsø',
      strasse: 'Straße',
      οδόσ: 'ΟΔΟΣ',
      izm: 'İzmir',
    })) {
      enter(page.querySelector('input'), typed);
      await settled(page);
      expect(texts(page)).to.eql([found]);
    }
  });
});
