import { expect } from '@open-wc/testing';
import '../../components/index.ts';
import { createTestClient, createTestReplicator, mount, settled } from '../../src/testing/index.ts';
import { texts } from '../support/blog.js';
import { pageOf } from '../support/element-pages.js';
import { expectError } from '../support/logged-errors.js';
import { forSeeds } from '../support/random.js';

const model = `
  Trip(name: string)
  Person(trip: Trip, name: string)
  Person.Nickname(person: Person, value: string, prior: Person.Nickname[])
  Expense(trip: Trip, what: string, amount: decimal, on: date, payer: Person?, among: Person[])
  Expense.Kind(expense: Expense, value: string?, prior: Expense.Kind[])
  Expense.Paid(expense: Expense, value: bool, prior: Expense.Paid[])
  Expense.Deleted(expense: Expense)
  Refund(trip: Trip, amount: decimal, on: date)`;

const trip = { type: 'Trip', name: 'a' };
const [ann, bob] = ['Ann', 'Bob'].map((name) => ({ type: 'Person', trip, name }));
const expense = (what, amount, on, more) => ({ type: 'Expense', trip, what, amount, on, among: [], ...more });
const kind = (of, value, ...prior) => ({ type: 'Expense.Kind', expense: of, value, prior });
const deleted = (of) => ({ type: 'Expense.Deleted', expense: of });

const tea = expense('tea', '0.1', '2026-01-31', { payer: ann, among: [ann, bob] });
const jam = expense('jam', '0.2', '2026-01-01', { payer: bob, among: [bob] });
const inn = expense('inn', '100', '2026-02-01');

const inTrip = (markup) => `<fact-scope fact="Trip[name = 'a']" lang="en">${markup}</fact-scope>`;
const list = (attributes, row, spec = 'Expense[!.Deleted]') =>
  `<fact-list spec="${spec}" ${attributes}><template><p>${row}</p></template></fact-list>`;
const value = (text) => `<span fact-text="${text}"></span>`;
const NAMES = `<fact-list spec="$rows" sort="on"><template><i fact-text=" [[what]]"></i></template></fact-list>`;
const TOTALS = value('[[$key]]: [[sum($rows/amount)]]');
const open = (markup, facts = [tea, jam, inn]) => pageOf(inTrip(markup), facts, model);
const shown = async (...rest) => texts((await open(...rest)).page, 'p');

describe('a list with group', () => {
  it('has a row for each value, whose totals and rows stay live in the same nodes', async () => {
    const { page, write, $ } = await open(list('group="month(on)"', TOTALS + NAMES));
    const january = $('p');
    expect(texts(page, 'p')).to.eql(['2026-01-01: 0.3 jam tea', '2026-02-01: 100 inn']);
    await write(expense('bus', '2', '2025-12-31'), expense('pie', '1', '2026-01-15'), deleted(inn), deleted(jam));
    expect(texts(page, 'p')).to.eql(['2025-12-01: 2 bus', '2026-01-01: 1.1 pie tea']);
    expect(page.querySelectorAll('p')[1]).to.equal(january);
    expect($('fact-list').items).to.eql([{ key: '2025-12-01' }, { key: '2026-01-01' }]);
  });

  it('sorts by what its rows add up to, and limits its groups', async () => {
    const { page, write, $ } = await open(list('group="month(on)" sort="-sum($rows/amount)" limit="1"', TOTALS));
    expect(texts(page, 'p')).to.eql(['2026-02-01: 100']);
    await write(expense('car', '900', '2026-01-02'));
    $('fact-list').showMore();
    await settled(page);
    expect(texts(page, 'p')).to.eql(['2026-01-01: 900.3', '2026-02-01: 100']);
  });

  it('takes facts as keys, and keeps the rows that have none or several', async () => {
    const row = value('[[$key/name]]:') + NAMES;
    expect(await shown(list('group="payer" sort="$key/name"', row))).to.eql([': inn', 'Ann: tea', 'Bob: jam']);
    expect(await shown(list('group="among" sort="$key/name"', row))).to.eql([': inn', 'Ann: tea', 'Bob: jam tea']);
    const parts = value('[[$key/name]] [[sum($rows/split(amount, among, $key))]] [[count($rows[payer = $key])]]');
    expect(await shown(list('group="among" sort="$key/name"', parts), [tea, jam])).to.eql(['Ann 0.05 1', 'Bob 0.25 1']);
  });

  it('orders numbers as numbers, takes no value as false, and groups a union', async () => {
    expect(await shown(list('group="amount * 20"', value('[[$key + 0.1]]')))).to.eql(['2.1', '4.1', '2000.1']);
    const paid = [tea, jam].map((of) => ({ type: 'Expense.Paid', expense: of, value: of === tea, prior: [] }));
    expect(await shown(list('group=".Paid"', TOTALS), [...paid, inn])).to.eql(['false: 100.2', 'true: 0.1']);
    const refund = { type: 'Refund', trip, amount: '-40', on: '2026-02-03' };
    const all = list('group="year(on)"', TOTALS, 'Expense | Refund | Expense[amount > 1]');
    expect(await shown(all, [inn, refund])).to.eql(['2026-01-01: 60']);
  });

  it('nests, and gives way to a scope of the same name', async () => {
    const inner = list('group="payer/name"', value('[[$month]] [[$key]] [[count($rows)]]'), '$rows');
    const nested = `<fact-list spec="Expense" group="month(on)" as="month"><template><div>${inner}</div></template></fact-list>`;
    expect(await shown(nested)).to.eql(['2026-01-01 Ann 1', '2026-01-01 Bob 1', '2026-02-01 1']);
    const named = `<fact-scope spec="name" as="key">${list('group="month(on)"', TOTALS)}</fact-scope>`;
    expect(await shown(named)).to.eql(['a: 0.3', 'a: 100']);
  });

  it('agrees with a plain count through any changes of keys and rows', () =>
    forSeeds(2, async (random) => {
      const { page, write } = await open(list('group=".Kind"', value('[[$key]] [[count($rows)]]')), []);
      const versions = new Map();
      for (let step = 0; step < 40; step++) {
        const chosen = random.pick([...versions.keys(), expense(`${step}`, '1', '2026-01-01')]);
        const version = kind(chosen, random.pick(['a', 'b', 'c', undefined]), ...[versions.get(chosen) ?? []].flat());
        const goes = versions.has(chosen) && random.chance(0.15);
        if (goes) versions.delete(chosen);
        else versions.set(chosen, version);
        await write(goes ? deleted(chosen) : version);
        const keys = [...versions.values()].map((each) => each.value ?? '');
        const expected = [...new Set(keys)].sort().map((key) => `${key} ${keys.filter((each) => each === key).length}`.trim());
        expect(texts(page, 'p')).to.eql(expected);
      }
    }));

  it('downloads what its keys and its rows read, and follows another device', async () => {
    const nickname = { type: 'Person.Nickname', person: ann, value: 'Annie', prior: [] };
    const facts = [kind(tea, 'drink'), kind(jam, 'food'), deleted(jam), nickname];
    const replicator = await createTestReplicator({ model, facts });
    const [client, other] = await Promise.all(['ann', 'bob'].map((user) => createTestClient({ replicator, user })));
    const kinds = `<fact-list spec="$rows" sort="on" limit="1"><template><i fact-text=" [[.Kind]]"></i></template></fact-list>`;
    const row = value('[[$key/.Nickname]] [[count($rows[.Kind])]] [[sum($rows/amount)]]') + kinds;
    const sharers = `<fact-list spec="$rows"><template>${list('group="name"', value('[[count($rows)]]'), 'among')}</template></fact-list>`;
    const climbing = await mount(
      inTrip(`<fact-list spec="Expense[!.Deleted]" group="payer"><template>${sharers}</template></fact-list>`),
      client,
    );
    expect(texts(climbing, 'span')).to.eql(['1', '1']);
    expect(climbing.querySelector('[state=error], [state=denied]')).to.equal(null);
    const page = await mount(inTrip(list('group="payer" limit="5"', row)), client);
    expect(texts(page, 'p')).to.eql(['Annie 1 0.1 drink']);
    await other.fact(kind(expense('bus', '2', '2026-01-01', { payer: ann }), 'travel'));
    await settled(page);
    expect(texts(page, 'p')).to.eql(['Annie 2 2.1 travel']);
    expect([...page.querySelectorAll('fact-list')].map(({ state }) => state)).to.eql(['ready', 'ready']);
  });

  it('has totals that are stale while its rows may be', async () => {
    const replicator = await createTestReplicator({ model, facts: [inn] });
    const client = await createTestClient({ replicator, user: 'ann' });
    const markup = inTrip(list('group="year(on)"', '<fact-property spec="sum($rows/amount)"></fact-property>'));
    const page = await mount(markup, client);
    const total = () => ['textContent', 'state'].map((name) => page.querySelector('fact-property')[name]);
    expect(total()).to.eql(['100', 'ready']);
    replicator.goOffline();
    await client.fact(tea);
    await settled(page);
    expect(total()).to.eql(['100.1', 'stale']);
  });

  it('agrees with the totals and the first rows that the replicator works out', async () => {
    const facts = [tea, jam, inn, expense('inn', '100', '2026-02-02', { among: [ann, bob] })];
    const client = await createTestClient({ replicator: await createTestReplicator({ model, facts }), user: 'ann' });
    const parts = value('[[name]] [[sum(Expense(among)/split(amount, among, $person)) + 1]] [[avg(Expense(among)/amount)]]');
    const others = value('[[count($rows)]] [[count(Expense[$key or amount < 0.15])]]');
    const page = await mount(
      inTrip(`<fact-scope spec="." keep="shown">
        ${list('as="person" sort="name" limit="2"', parts, 'Person')}
        ${list('sort="-(amount * 2), on" limit="1"', value('[[on + 1]]'), 'Expense[on < $today + 9999]')}
        ${list('group="amount > 1"', others)}
      </fact-scope>`),
      client,
    );
    expect(texts(page, 'p')).to.eql(['Ann 51.05 50.05', 'Bob 51.25 33.43333333333333333333', '2026-02-02', '2 1', '2 4']);
  });

  it('says how to mend a mistake', async () => {
    for (const [markup, message] of [
      [list('group="month(on)" sort="amount"', ''), /Use \$key, or \$rows\/amount/],
      [list('group="."', '', 'Expense/amount'), /needs a path to facts/],
      [list('group="payer | what"', ''), /either values, or facts of one type/],
      [list('', '', 'Expense/month(on)'), /or in "group"/],
      [list('sort="$key"', ''), /with "group" have \$key/],
    ]) {
      expectError(message);
      expect((await open(markup)).$('fact-list').state).to.equal('error');
    }
  });
});
