import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { LiveValue } from '../../src/engine/live-value.ts';
import { holds, sortOrder } from '../../src/engine/values.ts';
import { momentOf } from '../../src/model/calendar.ts';
import { createModel } from '../../src/model/model.ts';
import { describedRecord } from '../../src/specification/path/described-record.ts';
import { compileDescription } from '../../src/specification/path/description.ts';
import { compileToggle } from '../../src/specification/path/toggle.ts';
import { openSite, Place } from '../specification/path/place.js';

process.env.TZ = 'America/Los_Angeles';

const model = createModel(`
  Blog.Site(domain: string)
  Entry(site: Blog.Site, amount: decimal?, weight: double?, on: date?, at: datetime?)
  Entry.Price(entry: Entry, value: decimal, prior: Entry.Price[])
  Entry.Removed(entry: Entry)
  Reminder(site: Blog.Site, id: guid, at: datetime?)`);

/** A site with one entry for each value of a field. */
function siteWith(field, values) {
  const { graph, add, site } = openSite();
  const entries = values.map((value) => add('Entry', { site, [field]: value }));
  const home = new Place(graph, model).at(site);
  return { graph, add, site, entries, home, value: (text) => home.values(text)[0] };
}

describe('decimals', () => {
  const amounts = ['9', '10', '-0.5', '0', '9007199254740993.01', '9007199254740993.02'];
  const { home, value, add, entries } = siteWith('amount', amounts);
  const where = (test, place = home) => place.values(`Entry[${test}]/amount`).sort(sortOrder('decimal', {}));

  it('add up exactly, to a decimal', () => {
    assert.equal(value('sum(Entry/amount)'), '18014398509482004.53');
    assert.equal(siteWith('amount', ['30000.3', '-10000.1', '-20000.2']).value('sum(Entry/amount)'), '0');
    assert.equal(siteWith('amount', ['0.00000000000000000001']).value('sum(Entry/amount)'), '0.00000000000000000001');
  });

  it('compare and sort as numbers, to the last digit', () => {
    assert.deepEqual(where('true'), ['-0.5', '0', '9', '10', '9007199254740993.01', '9007199254740993.02']);
    assert.deepEqual(where('amount > 9007199254740993.01'), ['9007199254740993.02']);
    assert.deepEqual(where('amount = 10.00'), ['10']);
    assert.deepEqual(where('amount <= $most', home.withString('most', ' 9.0')), ['-0.5', '0', '9']);
    assert.deepEqual(where('amount < $most', home.withString('most', 'many')), []);
    assert.deepEqual([value('min(Entry/amount)'), value('max(Entry[amount < 11]/amount)')], ['-0.5', '10']);
    assert.equal(value('sum(Entry/amount) > max(Entry/amount)'), true);
  });

  it('are false when they are zero, also as a sum or a mutable property', () => {
    add('Entry.Price', { entry: entries[0], value: '0', prior: [] });
    add('Entry.Price', { entry: entries[1], value: '0.1', prior: [] });
    assert.deepEqual([where('!amount'), where('.Price')], [['0'], ['10']]);
    assert.equal(value("sum(Entry[amount = 0]/amount) ? 'owed' : 'settled'"), 'settled');
  });
});

describe('a sum of doubles', () => {
  for (const [weights, total] of [
    [[30000.3, -10000.1, -20000.2], 0],
    [[0.1, 0.2], 0.3],
    [[1e15, 0.01, -1e15], 0.01],
    [[1e-20, 2e-20], 3e-20],
    [[1 / 3, 2 / 3], 1],
    [[0.1 + 0.2, -0.3], 0],
    [[2 ** 53 - 2, 1], 2 ** 53 - 1],
  ]) {
    it(`of ${weights.join(', ')} is ${total}`, () => assert.equal(siteWith('weight', weights).value('sum(Entry/weight)'), total));
  }

  it('keeps no trace of a value that has left', () => {
    const { graph, home, add, entries } = siteWith('weight', [1e10 / 3, 1e-9]);
    const sum = new LiveValue(graph, home.compile('sum(Entry[!.Removed]/weight)').expression, home.bindings);
    add('Entry.Removed', { entry: entries[0] });
    assert.equal(sum.first.value, 1e-9);
  });
});

describe('a day that is compared with a moment', () => {
  for (const [timeZone, day, start, hours] of [
    [undefined, '2026-03-05', '2026-03-05T08:00Z', 24],
    ['UTC', '2026-03-05', '2026-03-05T00:00Z', 24],
    ['Pacific/Auckland', '2026-03-05', '2026-03-04T11:00Z', 24],
    ['Asia/Kathmandu', '2026-03-05', '2026-03-04T18:15Z', 24],
    ['America/Los_Angeles', '2026-03-08', '2026-03-08T08:00Z', 23],
    ['Europe/Berlin', '2026-10-25', '2026-10-24T22:00Z', 25],
    ['America/Santiago', '2026-09-06', '2026-09-06T04:00Z', 23],
    ['America/Havana', '2026-11-01', '2026-11-01T04:00Z', 25],
  ]) {
    it(`is all ${hours} hours of ${day} in ${timeZone ?? "the device's zone"}`, () => {
      const [first, next] = [Date.parse(start), Date.parse(start) + hours * 3_600_000];
      const moments = [first - 1, first, next - 1, next].map((time) => new Date(time).toISOString());
      const { graph, home } = siteWith('at', moments);
      graph.timeZone = timeZone;
      const found = (test) =>
        home
          .values(`Entry[${test}]/at`)
          .map((at) => moments.indexOf(at))
          .sort()
          .join('');
      assert.deepEqual(
        ['=', '!=', '<', '<=', '>', '>='].map((operator) => found(`at ${operator} '${day}'`)),
        ['12', '03', '0', '012', '3', '123'],
      );
      assert.equal(found(`'${day}' < at`), '3');
      assert.equal(momentOf(day, timeZone), first);
    });
  }

  it('sorts at its start', () => {
    const sorted = ['2026-03-04T10:59:00Z', '2026-03-05', '2026-03-05T00:30', '2026-03-04T12:00:00.000Z'];
    assert.deepEqual(sorted.toReversed().sort(sortOrder('datetime', { timeZone: 'Pacific/Auckland' })), sorted);
  });
});

describe('a description', () => {
  const { home, graph } = siteWith('at', []);
  const compile = (text) => compileDescription(text, home.scope, model);
  const record = (text) => describedRecord(compile(text), { read: (query) => home.read(query) });

  it('stores a decimal in its one spelling, with every digit', () => {
    const amounts = ['12.50', "'+007.0'", '-0', '1e-7', '0.12345678901234567891'].map((text) =>
      record(`Entry[amount = ${text}]`),
    );
    assert.deepEqual(
      amounts.map(({ fields }) => fields.amount),
      ['12.5', '7', '0', '0.0000001', '0.12345678901234567891'],
    );
    assert.throws(() => record("Entry[amount = '1,5']"), /takes a decimal/);
  });

  it("stores a day as it is written, and a moment as the writer's day", () => {
    assert.equal(record("Entry[on = '2026-03-05']").fields.on, '2026-03-05');
    assert.equal(record("Entry[on = '2026-03-05T03:00Z']").fields.on, '2026-03-04');
    assert.throws(() => record("Entry[on = '2026-02-30']"), /takes a date/);
  });

  it('starts a day for a datetime where a form would, unless it must name one fact on every device', () => {
    assert.equal(record("Reminder[at = '2026-03-05']").fields.at, '2026-03-05T08:00:00.000Z');
    assert.equal(record("Entry[at = '2026-03-05']").fields.at, '2026-03-05T00:00:00.000Z');
  });

  it('is found again by its toggle', () => {
    for (const text of ["Entry[at = '2026-03-05']", "Entry[amount = '1.50']"]) {
      graph.add([record(text)]);
      assert.equal(home.read(compileToggle(compile(text), '.Removed', model).on).length, 1, text);
    }
  });
});

describe('a search', () => {
  const finds = (search, text) => holds('~', text, search, {});

  it('ignores what people leave out or type otherwise', () => {
    for (const [one, other] of [
      ['it’s', "it's"],
      ['“so”', '"so"'],
      ['1–2', '1-2'],
      ['milk ', 'Milk'],
      ['oat\u00a0milk', 'milk oat'],
      ['oeuvre', 'Œuvre'],
      ['aeble', 'Æble'],
      ['strasse', 'Straße'],
      ['STRAẞE', 'strasse'],
      ['lodz', 'Łódź'],
      ['smorrebrod', 'Smørrebrød'],
      ['isik', 'Işık'],
      ['istanbul', 'İSTANBUL'],
      ['duong pho', 'Đường phố'],
      ['οδοσ', 'Οδός'],
      ['ωδη', 'ᾠδή'],
      ['елка', 'Ёлка'],
      ['محمد', 'مُحَمَّد'],
      ['احمد', 'أحمـــد'],
      ['مدرسه', 'مدرسة'],
      ['كتابي', 'کتابی'],
      ['میخواهم', 'می\u200cخواهم'],
      ['שלום', 'שָׁלוֹם'],
      ['जरूर', 'ज़रूर'],
      ['मां', 'माँ'],
      ['がっこう', 'ｶﾞｯｺｳ'],
      ['한글', '한글'.normalize('NFD')],
      ['2026', '٢٠٢٦'],
      ['42', '４２'],
      ['cooperate', 'co\u00adoperate'],
    ]) {
      assert.ok(finds(one, other) && finds(other, one), `${one} and ${other}`);
    }
    assert.ok(finds('obrien', 'O’Brien'));
  });

  it('tells apart the words that marks distinguish', () => {
    for (const [one, other] of [
      ['かき', 'かぎ'],
      ['ハン', 'パン'],
      ['कल', 'काल'],
      ['कुल', 'कल'],
      ['हस', 'हंस'],
      ['ขาว', 'ข้าว'],
      ['мои', 'мой'],
      ['가', '강'],
    ]) {
      assert.ok(!finds(one, other) && !finds(other, one), `${one} and ${other}`);
    }
  });

  it('needs every word', () => assert.ok(!finds('oat milk', 'Oat cakes')));
});

describe('sorted text', () => {
  for (const [language, sorted] of [
    ['en', ['Äpfel', 'Item 2', 'item 9', 'Item 10', 'v1.9', 'v1.10', 'Zebra']],
    ['sv', ['Rad 2', 'Rad 10', 'Zebra', 'Äpple']],
    ['ar', ['فصل ٢', 'فصل ١٠']],
    ['ja', ['第２章', '第１０章']],
  ]) {
    it(`has its numbers in order, in ${language}`, () =>
      assert.deepEqual(sorted.toReversed().sort(sortOrder('string', { language })), sorted));
  }
});
