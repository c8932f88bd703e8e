import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import {
  add,
  bundle,
  inClient,
  listOf,
  onBoard,
  openOnline,
  pageOf,
  setUp,
  showing,
  startDevice,
  startSite,
  stateIs,
  statusIs,
} from '../support/board-pages.js';
import { eventually } from '../support/eventually.js';
import {
  BOARD,
  board,
  connect,
  forbidden,
  jwtFor,
  note,
  NOTES,
  providerFolder,
  reply,
  serve,
  sorted,
  startProxy,
} from '../support/sync.js';

const STATUS = '<fact-status></fact-status>';

const writeEach = (page, facts) =>
  inClient(page, async (client, facts) => void (await Promise.all(facts.map((fact) => client.fact(fact)))), facts);

async function seed(test, replicator, facts) {
  const writer = connect(test, replicator);
  await writer.facts(facts);
  await writer.synced();
  return writer;
}

/** Serves a page and the replicator from one proxy, which has no WebSocket. */
async function behindProxy(test, options, body) {
  const [replicator, device] = await Promise.all([serve(test, { ...options, static: bundle }), startDevice(test)]);
  const gate = { intercept: undefined };
  const { origin } = await startProxy(test, replicator, (request, response) =>
    request.path === '/'
      ? response.send(pageOf('/jinaga', body))
      : request.path.startsWith('/jinaga') && gate.intercept?.(request, response),
  );
  return { replicator, device, gate, origin };
}

describe('a page that reads', () => {
  it('resumes from its bookmark when the replicator has restarted', async (test) => {
    const { replicator, site, device } = await setUp(test);
    await seed(test, replicator, [note('a')]);
    const page = await device.open(site.url);
    await stateIs(page, 'ready');
    await replicator.stop();
    await stateIs(page, 'stale');
    device.frames.length = 0;
    await replicator.start();
    await seed(test, replicator, [note('b')]);
    await showing(page, 'a', 'b');
    await stateIs(page, 'ready');
    const watches = device.frames.filter(({ kind }) => kind === 'watch');
    assert.deepEqual([...new Set(watches.map(({ bookmark }) => typeof bookmark))], ['string']);
  });

  it('tells a replicator that hangs, a denial and an empty list apart, and fills the lists on a grant', async (test) => {
    const lists = { Note: 'notes', Forbidden: 'forbidden', Minutes: 'minutes' };
    const body = onBoard(
      Object.entries(lists)
        .map(([spec, id]) => listOf(spec, `id="${id}"`))
        .join(''),
    );
    const { replicator, device, gate, origin } = await behindProxy(test, BOARD, body);
    const writer = await seed(test, replicator, [note('cached'), { type: 'Minutes', board, text: 'agreed' }]);
    const page = await device.open(origin);
    await showing(page, 'cached');
    await stateIs(page, 'ready');

    let release;
    const hanging = new Promise((resolve) => (release = resolve));
    gate.intercept = () => hanging;
    await page.reload();
    await showing(page, 'cached');
    await eventually(() => page.evaluate(() => /not answering/.test(document.querySelector('#notes').error?.message)), true);
    await stateIs(page, 'stale');

    release();
    await Promise.all([stateIs(page, 'ready'), stateIs(page, 'denied', '#forbidden'), stateIs(page, 'empty', '#minutes')]);
    await writer.fact({
      type: 'Member',
      board,
      user: await inClient(page, async (client) => ({ ...(await client.login()).userFact })),
    });
    await showing(page, 'cached', 'agreed');

    await replicator.stop();
    await replicator.start({ policy: `${BOARD.policy}\nallow Forbidden by everyone\nshare Board/Forbidden with everyone` });
    await seed(test, replicator, [forbidden('allowed')]);
    await showing(page, 'cached', 'allowed', 'agreed');
    await stateIs(page, 'ready', '#forbidden');
  });

  it('gets an item that was deleted and restored twice, with its name and its children', async (test) => {
    const { replicator, site, device } = await setUp(
      test,
      undefined,
      `<fact-model>
      Note.Name(note: Note, value: string, prior: Note.Name[])
      Note.Deleted(note: Note, time: int)
      Note.Deleted.Restored(deleted: Note.Deleted)
    </fact-model>${onBoard(`<fact-list spec="Note[!.Deleted[!.Restored]]"><template>
      <h2 fact-text="[[.Name]]"></h2>${listOf('Reply')}
    </template></fact-list>`)}`,
    );
    const deletion = (text, time) => ({ type: 'Note.Deleted', note: note(text), time });
    const writer = await seed(test, replicator, [
      ...['kept', 'gone'].flatMap((text) => [
        { type: 'Note.Name', note: note(text), value: text, prior: [] },
        reply(note(text), `under ${text}`),
      ]),
      deletion('gone', 1),
    ]);
    for (const deleted of [deletion('kept', 1), deletion('kept', 2)]) {
      for (const fact of [deleted, { type: 'Note.Deleted.Restored', deleted }])
        await writer.fact(fact).then(() => writer.synced());
    }
    const page = await device.open(site.url);
    await eventually(() => page.locator('h2, li').allTextContents(), ['kept', 'under kept']);
  });

  it('ends with fifty lists equal to a fresh query, when they are mounted during its first sync', async (test) => {
    const { replicator, site, device } = await setUp(test, undefined, onBoard(''));
    const notes = Array.from({ length: 3000 }, (_, number) => note(`${1000 + number}`));
    await seed(test, replicator, [...notes, ...notes.filter((_, index) => index % 3 === 0).map((each) => reply(each, 'Yes'))]);
    const page = await device.open(site.url);
    const SPECS = ['Note', 'Note[Reply]', 'Note[!Reply]'];
    await page.evaluate(
      async (lists) => {
        for (let index = 0; index < 50; index++) {
          document.querySelector('fact-scope').insertAdjacentHTML('beforeend', lists[index % 3]);
          // Reads of storage take turns with the commits of the download, so the lists arrive between those.
          if (index % 2) await document.querySelector('#device').client.export();
        }
      },
      SPECS.map((spec) => listOf(spec, 'limit="5"').replace('"text"', '"-text"')),
    );
    const last = (keep) =>
      notes
        .filter(keep)
        .slice(-5)
        .reverse()
        .map(({ text }) => text);
    const rows = [last(() => true), last((_, index) => index % 3 === 0), last((_, index) => index % 3 > 0)];
    await showing(page, ...Array.from({ length: 50 }, (_, index) => rows[index % 3]).flat());
    await eventually(() => page.locator('fact-list[state=ready]').count(), 50);
    const counts = await page.locator('fact-list').evaluateAll((lists) =>
      Promise.all(
        lists.map(async (list) => {
          list.querySelector('template').remove();
          list.limit = null;
          await list.updateComplete;
          // The rows beyond a window may still be on their way, and the list is not ready until they have come.
          await new Promise((resolve) => {
            const check = () => list.state === 'ready' && resolve();
            new MutationObserver(check).observe(list, { attributeFilter: ['state'] });
            check();
          });
          return list.items.length;
        }),
      ),
    );
    assert.deepEqual(
      counts,
      Array.from({ length: 50 }, (_, index) => [3000, 1000, 2000][index % 3]),
    );
    assert.deepEqual(device.errors, []);
  });

  it('makes as many requests for 1,000 rows as for 10, with nested properties and lists', async (test) => {
    const replicator = await serve(test);
    const markup = (name) => `<fact-model>
      Item(board: Board, author: Jinaga.User, number: int)
      Item.Title(item: Item, value: string, prior: Item.Title[])
      Item.Deleted(item: Item)
      Vote(item: Item, author: Jinaga.User)
    </fact-model>${onBoard(
      `<fact-list spec="Item[!.Deleted]" sort="number"><ul><template><li>
      <fact-property spec=".Title"></fact-property> by <fact-property spec="author/.Name"></fact-property>,
      <fact-list spec="Vote"><template><b fact-text="[[author/.Name]]"></b></template></fact-list>
    </li></template></ul></fact-list>`,
      name,
    )}`;

    function rowFacts(name, number) {
      const author = { type: 'Jinaga.User', publicKey: `sample key ${number}` };
      const item = { type: 'Item', board: { type: 'Board', name }, author, number };
      return [
        { type: 'Item.Title', item, value: `Item ${number}`, prior: [] },
        { type: 'Jinaga.User.Name', user: author, value: `user ${number}`, prior: [] },
        { type: 'Vote', item, author },
      ];
    }

    async function requestsFor(rows) {
      await seed(test, replicator, Array.from({ length: rows }, (_, number) => rowFacts(`of ${rows}`, number)).flat());
      const [site, device] = await Promise.all([
        startSite(test, { '/': pageOf(replicator.url, markup(`of ${rows}`)) }),
        startDevice(test),
      ]);
      const requests = [];
      device.context.on('request', (request) => request.url().startsWith(replicator.url) && requests.push(request.method()));
      const page = await device.open(site.url);
      await eventually(
        () =>
          page.evaluate(() => [
            document.querySelector('li:last-of-type')?.textContent.replace(/\s+/g, ' ').trim(),
            document.querySelectorAll('li b').length,
            document.querySelectorAll('[state=loading], [state=stale]').length,
          ]),
        [`Item ${rows - 1} by user ${rows - 1}, user ${rows - 1}`, rows, 0],
      );
      assert.deepEqual(device.errors, []);
      return [...requests, ...device.frames.map(({ kind }) => kind)].filter((kind) => kind !== 'beat').sort();
    }

    const few = await requestsFor(10);
    assert.ok(few.includes('watch'));
    assert.deepEqual(await requestsFor(1000), few);
  });
});

describe('a page that writes', () => {
  it('gets 5,000 queued facts through a proxy that takes 1 MB, and shows why the one that is larger is stuck', async (test) => {
    const { replicator, device, gate, origin } = await behindProxy(test, undefined, STATUS);
    gate.intercept = ({ body }, response) => body.length > 1_000_000 && response.sendStatus(413);
    const page = await openOnline(device, origin);
    await page.locator('.fact-panel').waitFor({ state: 'attached' });
    await device.context.setOffline(true);
    const huge = note('語'.repeat(400_000));
    const notes = Array.from({ length: 5000 }, (_, number) => note(`é ${number} ${'語'.repeat(50)}`));
    await writeEach(page, notes.toSpliced(2500, 0, huge, reply(huge, 'under the large one')));
    await statusIs(page, 'pending', 5003);
    await device.context.setOffline(false);
    await statusIs(page, 'pending', 0);
    await eventually(() => page.locator('.fact-refusal').count(), 2);
    assert.match(await page.locator('fact-status').innerText(), /2 changes were refused[^]*too large[^]*under the large one/);
    assert.deepEqual(sorted(await connect(test, replicator).query(NOTES, board)), sorted(notes.map(({ text }) => text)));
  });

  it('keeps its queue while its token is expired, then sends what is allowed and offers the rest for a retry', async (test) => {
    const [replicator, device] = await Promise.all([
      serve(test, { ...BOARD, authentication: providerFolder() }),
      startDevice(test),
    ]);
    const site = await startSite(test, {
      '/': pageOf(replicator.url, STATUS, 'token-url="/token"'),
      '/token': await jwtFor('alice'),
    });
    const page = await openOnline(device, site.url);
    await replicator.stop();
    await writeEach(page, [note('A'), forbidden('B'), { type: 'Forbidden.Child', parent: forbidden('B'), text: 'C' }, note('D')]);
    site.pages['/token'] = await jwtFor('alice', -600);
    await page.reload();
    await replicator.start();
    await page.locator('fact-status[status=signed-out]', { hasText: 'Signed out' }).waitFor();

    site.pages['/token'] = await jwtFor('alice');
    await page.reload();
    await eventually(() => page.locator('.fact-refusal li').allTextContents(), ['Forbidden B', 'Forbidden.Child C']);
    await statusIs(page, 'pending', 0);
    assert.deepEqual(sorted(await connect(test, replicator, { token: () => jwtFor('bob') }).query(NOTES, board)), ['A', 'D']);

    await replicator.stop();
    await replicator.start({ policy: `${BOARD.policy}\nallow Forbidden by everyone` });
    await page.getByRole('button', { name: 'Retry all' }).click();
    await page.locator('fact-status[status=synced]').waitFor();
    const texts = await inClient(page, async (client) => (await client.export()).flatMap(({ fields }) => fields.text ?? []));
    assert.deepEqual(sorted(texts), ['A', 'B', 'C', 'D']);
  });

  it("says that storage is full under the browser's own quota, keeps the text, and stores and sends it later", async (test) => {
    const { replicator, site, device } = await setUp(test);
    const page = await device.open(`${site.url}/away`);
    const session = await device.context.newCDPSession(page);
    const setQuota = (quotaSize) => session.send('Storage.overrideQuotaForOrigin', { origin: site.url, quotaSize });
    await setQuota(1);
    await page.goto(site.url);
    const text = 'Kept';
    await add(page, text);
    await page.getByRole('alert').getByText('Storage full').waitFor();
    await Promise.all([showing(page), statusIs(page, 'pending', 0)]);
    assert.equal(await page.inputValue('input'), text);

    await setQuota(undefined);
    await page.getByRole('button').click();
    const other = connect(test, replicator);
    await eventually(() => other.query(NOTES, board), [text]);
    await showing(page, text);
  });
});
