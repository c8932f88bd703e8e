import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import Big from 'big.js';
import { Graph } from '../../../src/engine/graph.ts';
import { LiveValue } from '../../../src/engine/live-value.ts';
import { createRecord } from '../../../src/fact/hash.ts';
import { createModel } from '../../../src/model/model.ts';
import { composeQuery } from '../../../src/specification/compose.ts';
import { typesOf } from '../../../src/specification/names.ts';
import { compileSort } from '../../../src/specification/path/compile.ts';
import { Place } from './place.js';

const model = createModel(`
  Shop(name: string)
  Person(shop: Shop, name: string)
  Line(shop: Shop, price: decimal, quantity: int, tip: decimal?, on: date?, at: datetime?, among: Person[])
  Line.Discount(line: Line, value: decimal, prior: Line.Discount[])
  Odd(shop: Shop, day: date, round: int, div: int, avg: int)
  year(odd: Odd, name: string)
`);

function openShop() {
  const graph = new Graph();
  graph.timeZone = 'Pacific/Auckland';
  graph.clock.now = () => Date.parse('2026-02-28T11:30:00Z');
  const add = (type, fields, predecessors = {}) => graph.add([createRecord(type, fields, predecessors)])[0];
  const shop = add('Shop', { name: 'shop' });
  const addLine = (fields, among = []) => add('Line', { quantity: 1, ...fields }, { shop, among });
  return { graph, add, shop, addLine, home: new Place(graph, model).at(shop, 'shop') };
}

function follow(place, text) {
  const live = new LiveValue(place.graph, place.compile(text).expression, place.bindings);
  return { read: () => live.first?.value, stop: () => live.stop() };
}

describe('a calculation', () => {
  const { add, addLine, shop, home } = openShop();
  const first = addLine({ price: '19.99', quantity: 3, on: '2024-02-28', at: '2025-12-31T11:00:00.000Z' });
  addLine({ price: '59.97', tip: '0.1' });
  add('Line.Discount', { value: '0.99' }, { line: first, prior: [] });
  const line = home.withString('n', '2.5').withString('from', '2026-01-31').withString('none', '').at(first);

  const results = [
    ['1 + 2 * 3 - 4 div 8', 6.5],
    ['10 - 2 - 3', 5],
    ['(1 + 2) * -quantity', -9],
    ['0.1 + 0.2', 0.3],
    ['1 div 3 * 3', 1],
    ['0 * -1', 0],
    ['1 div 0'],
    ['1e308 * 10'],
    ['price * quantity', '59.97'],
    ['price - .Discount', '19'],
    ['price + 12345678901234567890.01', '12345678901234567910'],
    ['price div 3', '6.66333333333333333333'],
    ['price + tip'],
    ['price + sum(tip)', '19.99'],
    ['price * 5 > 99.9', true],
    ['price - 19.99 ? 1 : 2', 2],
    ['quantity * $n', 7.5],
    ['quantity * $none'],
    ['round(1.005, 2)', 1.01],
    ['round(-2.5)', -3],
    ['round(price, 1)', '20'],
    ['round(1250, -2)', 1300],
    ['round(price, 0.5)'],
    ['avg($shop/Line/price)', '39.98'],
    ['avg($shop/Line/quantity)', 2],
    ['avg($shop/Line/tip)', '0.1'],
    ['avg(tip)'],
    ['sum($shop/Line/(price * quantity))', '119.94'],
    ['sum($shop/Line/price * 2)', '159.92'],
    ['sum($shop/Line/round(price) + 1)', '82'],
    ['sum($shop/Line/(tip ? 1 : 10))', 11],
    ['max($shop/Line/(count(.Discount)))', 1],
    ['count($shop/Line[price * quantity = 59.97])', 2],
    ['count($shop/Line[on > $none + 1])', 2],
    ['$now', '2026-02-28T11:30:00.000Z'],
    ['$today', '2026-03-01'],
    ['$today - 1', '2026-02-28'],
    ['2 + on', '2024-03-01'],
    ['$from + 1', '2026-02-01'],
    ['on + 0.5'],
    ['on + 1e9'],
    ['$now - 0.5', '2026-02-27T23:30:00.000Z'],
    ["$today - '2026-01-01'", 59],
    ['$today - at', 59],
    ['$now - ($now - 1.5)', 1.5],
    ['day(at)', '2026-01-01'],
    ['month(on)', '2024-02-01'],
    ['(.Discount ? .Discount : 5) * 2', '1.98'],
    ['sum((tip ? 0 : $shop/Line/quantity) * 2)', 8],
    ['month($now)', '2026-03-01'],
    ['on < $today and at < $now', true],
  ];
  for (const [text, ...expected] of results) {
    it(`${text} gives ${expected[0] ?? 'nothing'}`, () => assert.deepEqual(line.values(text), expected));
  }

  const mistakes = [
    ['6 / 2', 3, 'write "div"'],
    ['price / quantity', 7, 'write "div"'],
    ['.Discount / 2', 11, 'write "div"'],
    ['count(among) / 2', 14, 'write "div"'],
    ['(price + 1) / quantity', 13, 'write "div"'],
    ['price-1', 6, 'Put a space on each side of "-"'],
    ['price *2', 7, 'Put a space on each side of "*"'],
    ['$today+7', 1, 'put a space on each side'],
    ['$tody', 1, 'Did you mean "$today"?'],
    ['rond(price)', 1, 'Did you mean "round"?'],
    ["price + 'a'", 7, 'To join texts'],
    ['shop/name + 1', 11, 'cannot take a string'],
    ['among + 1', 7, 'put it in count()'],
    ['(price > 1) + 1', 13, 'cannot take true or false'],
    ['on * 2', 4, 'cannot take a day'],
    ['on + on', 4, 'cannot take a day'],
    ['1 - on', 3, 'cannot take a day'],
    ['month(price)', 1, 'takes a date or a datetime'],
    ['avg(on)', 1, 'avg() takes numbers'],
    ['round(price, 1, 2)', 1, 'Write round(price) or'],
    ['sum($shop/Line/price * $shop/Line/quantity)', 22, 'as in Line/(price * quantity)'],
    ['split(price, among, shop)', 1, 'one fact of their type'],
  ];
  for (const [text, column, remedy] of mistakes) {
    it(`${text} says: ${remedy}`, () => {
      assert.throws(
        () => line.compile(text),
        (error) => {
          assert.ok(error.message.includes(remedy), error.message);
          return error.position.column === column;
        },
      );
    });
  }

  it('needs parentheses in a sort, where a minus reverses a key', () => {
    const directions = (text) => compileSort(text, line.scope, model).map(({ descending }) => descending);
    for (const text of ['price -quantity', 'price, -quantity', 'price,-quantity', '+ price, - quantity'])
      assert.deepEqual(directions(text), [false, true], text);
    for (const text of ['price - quantity', 'price-quantity', 'price- quantity', 'shop/name, -price\n- quantity, price'])
      assert.throws(() => directions(text), /"\(price - quantity\)" to calculate, or "price, -quantity" to sort by both/, text);
    assert.throws(() => directions('price + quantity'), /"\(price \+ quantity\)" to calculate, or "price, \+quantity"/);
    assert.deepEqual(directions('-(price - quantity) round(price * 2, 1), count(shop/Line[price + 1 > 2])'), [
      true,
      false,
      false,
    ]);
    assert.throws(() => directions('price * quantity'), /put arithmetic in parentheses/);
  });

  it('gives way to a member, a type or a scope of the same name', () => {
    const fact = add('Odd', { day: '2026-03-05', round: 6, div: 2, avg: 1 }, { shop });
    add('year', { name: 'a type' }, { odd: fact });
    const odd = home.withString('today', 'mine').at(fact);
    const values = ['round div div + avg', 'month(day)', 'round(round)', 'year(odd)/name', '$today'].flatMap((text) =>
      odd.values(text),
    );
    assert.deepEqual(values, [4, '2026-03-01', 6, 'a type', 'mine']);
    assert.equal(compileSort('round div day (avg)', odd.scope, model).length, 4);
  });

  it('asks the replicator for what it reads of each fact', () => {
    const types = composeQuery(home.compile('sum(Line/(price - .Discount))')).map(({ specification }) => [
      ...typesOf(specification),
    ]);
    assert.deepEqual(types, [
      ['Shop', 'Line'],
      ['Shop', 'Line', 'Line.Discount'],
    ]);
  });

  it('reads steps in parentheses quickly however deep they are', () => {
    assert.deepEqual(home.values(`count(${'./('.repeat(25)}Line${')'.repeat(25)})`), [2]);
  });
});

describe('a live calculation', () => {
  it('follows the facts, and what is read of each', () => {
    const { graph, add, addLine, home } = openShop();
    const total = follow(home, 'sum(Line/((price - sum(.Discount)) * quantity))');
    const line = addLine({ price: '0.1', quantity: 3 });
    addLine({ price: '0.3' });
    assert.equal(total.read(), '0.6');
    add('Line.Discount', { value: '0.05' }, { line, prior: [] });
    assert.equal(total.read(), '0.45');
    graph.remove([line]);
    assert.equal(total.read(), '0.3');
  });

  it('follows the clock, and leaves no timer behind', (context) => {
    context.mock.timers.enable({ apis: ['setInterval'] });
    const { graph, addLine, home } = openShop();
    let [now, reads] = [Date.parse('2026-02-28T10:59:58Z'), 0];
    graph.clock.now = () => (reads++, now);
    const tick = () => ((now += 1000), context.mock.timers.tick(1000));
    addLine({ price: '1', on: '2026-02-28', at: '2026-02-28T10:59:58.500Z' });
    const values = ['count(Line[on < $today])', 'count(Line[at < $now])'].map((text) => follow(home, text));
    const seen = () => values.map(({ read }) => read());
    assert.deepEqual(seen(), [0, 0]);
    tick();
    assert.deepEqual(seen(), [0, 1]);
    tick();
    assert.deepEqual(seen(), [1, 1]);
    for (const { stop } of values) stop();
    reads = 0;
    tick();
    assert.equal(reads, 0);
  });
});

describe('split', () => {
  function partsOf(price, size, extra = '') {
    const { add, addLine, shop, home } = openShop();
    const people = Array.from({ length: size + 1 }, (_, index) => add('Person', { name: `${index}` }, { shop }));
    addLine({ price }, people.slice(0, size));
    const parts = people.flatMap((person) => home.at(person, 'person').values(`$shop/Line/split(price, among, $person${extra})`));
    assert.equal(parts.pop(), '0');
    return parts;
  }

  it('loses no cent of 100 among three', () => {
    assert.deepEqual(partsOf('100', 3).sort(), ['33.33', '33.33', '33.34']);
    assert.deepEqual(partsOf('100', 3, ', 0').sort(), ['33', '33', '34']);
    assert.deepEqual(partsOf('-0.001', 2).sort(), ['-0.001', '0']);
  });

  it('gives parts that add up to any amount, and differ by a cent at most', () => {
    const check = (cents, size) => {
      const amount = new Big(String(cents)).div(100);
      const parts = partsOf(amount.toFixed(), size)
        .map((part) => new Big(part))
        .sort((one, other) => one.cmp(other));
      assert.ok(parts.reduce((total, part) => total.plus(part)).eq(amount));
      assert.ok(parts.at(-1).minus(parts[0]).lte('0.01'));
    };
    for (let power = 0n; power < 35n; power++) check((-7n) ** power + power, 1 + Number(power % 8n));
  });

  it('does not always give the spare cent to the same person', () => {
    const payers = Array.from({ length: 20 }, (_, index) =>
      partsOf(`${3 * index + 1}`, 3).findIndex((part) => part.endsWith('4')),
    );
    assert.deepEqual([...new Set(payers)].sort(), [0, 1, 2]);
  });
});
