import assert from 'node:assert/strict';
import { test } from 'node:test';
import { toRecord } from '../../src/fact/to-record.ts';
import { printType } from '../../src/model/fact-type.ts';
import { createModel, modelMistakes, readModel } from '../../src/model/model.ts';
import { factType } from '../../src/model/typed.ts';
import { validateRecord } from '../../src/model/validate.ts';

const model = createModel(`Site() Item(site: Site, backup: Site?, links: Site[], name: string, count: int?,
  weight: float?, price: double?, done: bool?, at: datetime?, id: guid?, constructor: string?)`);
const site = { type: 'Site' };
const validate = (members) => validateRecord(model, toRecord({ type: 'Item', site, name: '', ...members }));

test('accepts every type of member, and optional ones left out', () => {
  assert.doesNotThrow(() => validate({ backup: null }));
  const id = crypto.randomUUID();
  assert.doesNotThrow(() => validate({ backup: site, links: [site], count: 0, weight: 1, price: 0.5, done: false, id }));
  for (const at of [new Date(), '2024-02-29', '2024-01-01T00:30:00.1234567+02:00']) assert.doesNotThrow(() => validate({ at }));
});

for (const [members, message] of [
  [{ type: 'Items' }, /does not declare the type "Items". Did you mean "Item"/],
  [{ nmae: 'x' }, /Item has no member "nmae". Did you mean "name"/],
  [{ name: null }, /"name" of Item must be a string, but it is missing/],
  [{ site: undefined }, /"site" of Item must be a fact of type Site, but it is missing/],
  [{ site: 'a' }, /but it is the text "a"/],
  [{ site: [site] }, /but it is an array/],
  [{ backup: { type: 'Other' } }, /but it is a fact of type Other/],
  [{ links: site }, /but it is a single fact/],
  [{ links: [site, { type: 'Other' }] }, /an array with a fact of type Other/],
  [{ name: site }, /must be a string, but it is a fact/],
  [{ count: 1.5 }, /whole number/],
  [{ price: '1' }, /must be a number/],
  [{ done: 1 }, /true or false/],
  [{ at: 'yesterday' }, /datetime/],
  [{ at: '2023-02-30T00:00:00Z' }, /datetime/],
  [{ id: '123' }, /guid/],
]) {
  test(`refuses ${JSON.stringify(members)}`, () => assert.throws(() => validate(members), { code: 'invalid-fact', message }));
}

test('a model with only the built-in types checks nothing', () => {
  assert.doesNotThrow(() => validateRecord(createModel(), toRecord({ type: 'Anything', n: 1 })));
});

const bounded = createModel(
  'Bounded(name: string(1..3)?, code: string(2..2)?, stars: int(0..3)?, low: float(..-0.5)?, high: double(1e3..)?)',
);
const validateBounded = (members) => validateRecord(bounded, toRecord({ type: 'Bounded', ...members }));

test('accepts values at both ends of their bounds, and counts an emoji as one character', () => {
  assert.doesNotThrow(() => validateBounded({ name: 'a', code: 'ab', stars: 0, low: -0.5, high: 1000 }));
  assert.doesNotThrow(() => validateBounded({ name: '😀😀😀', stars: 3, low: -1e300, high: 1e300 }));
});

for (const [members, message] of [
  [{ name: '' }, /"name" of Bounded must be from 1 to 3 characters long, but it is 0 characters long/],
  [{ name: 'abcd' }, /but it is 4 characters long/],
  [{ code: '😀' }, /exactly 2 characters long, but it is 1 character long/],
  [{ stars: 4 }, /"stars" of Bounded must be from 0 to 3, but it is 4/],
  [{ stars: -1 }, /but it is -1/],
  [{ stars: 1.5 }, /whole number/],
  [{ low: 0 }, /at most -0.5/],
  [{ high: 999.9 }, /at least 1000/],
]) {
  test(`refuses ${JSON.stringify(members)}`, () => assert.throws(() => validateBounded(members), { message }));
}

test("bounds a user's name, also in a model that repeats the type without the bound", () => {
  const repeated = createModel('Site() Jinaga.User.Name(user: Jinaga.User, value: string, prior: Jinaga.User.Name[])');
  const name = (length) =>
    toRecord({ type: 'Jinaga.User.Name', user: { type: 'Jinaga.User', publicKey: '' }, value: 'a'.repeat(length) });
  assert.doesNotThrow(() => validateRecord(repeated, name(200)));
  assert.throws(() => validateRecord(repeated, name(201)), /at most 200 characters/);
});

test('refuses a field that hides behind a role of the same name', () => {
  const record = toRecord({ type: 'Item', site, backup: site, name: '' });
  for (const extra of [{ site: 1 }, { backup: null }, { links: null }]) {
    assert.throws(() => validateRecord(model, { ...record, fields: { name: '', ...extra } }), { code: 'invalid-fact' });
  }
});

test('reads bounds in the typed form, and prints them so that they read back', () => {
  const typed = factType('Bounded', { name: 'string(1..3)?', stars: 'int( -2 .. )', tiny: 'float(..1e-7)' });
  assert.equal(printType(typed.declaration), 'Bounded(name: string(1..3)?, stars: int(-2..), tiny: float(..1e-7))');
  assert.throws(() => createModel('A(n: int(0..3))', 'A(n: int(0..4))'), /other members or bounds/);
});

for (const [member, message] of [
  ['int(3..1)', /lower one first/],
  ['int(..)', /at least one bound/],
  ['int(0.5..)', /must be a whole number/],
  ['string(-1..)', /must be a number of characters/],
  ['string(80)', /Expected "\.\." between the bounds, as in string\(1\.\.80\)/],
  ['int(1..10.000)', /no point between its thousands/],
  ['string(..2.000)', /no point between its thousands/],
  ['file(..500.000)', /no point between its thousands/],
  ['bool(0..1)', /takes no bounds/],
  ['string?(1..2)', /straight after the type/],
  ['strng(1..2)', /Did you mean "string"/],
]) {
  test(`explains the mistake in ${member}, and reads on`, () => {
    const { model: read, mistakes } = readModel(`A(x: ${member}, y: int(0..1)) B(z: int(0..1))`);
    assert.equal(mistakes.length, 1);
    assert.match(mistakes[0].message, message);
    assert.ok(read.get('B'));
  });
}

test('a size may have a no-break space before its unit, and a fraction three places', () => {
  const { declaration } = factType('Sized', { scan: 'file(..5\u00a0MB)', clip: 'file(..1.500MB)', share: 'double(..1.000)' });
  assert.deepEqual(
    declaration.members.map(({ bounds }) => bounds.max),
    [5 * 1024 ** 2, 1.5 * 1024 ** 2, 1],
  );
});

test('a date is a day that exists, and a decimal has one spelling and exact bounds', () => {
  const Entry = factType('Entry', { on: 'date?', amount: 'decimal(-5..99.99)?' });
  const check = (fields) => validateRecord(createModel(Entry), { type: 'Entry', fields, predecessors: {} });
  for (const on of ['2024-02-29', '2026-12-31', '0001-01-01']) check({ on });
  for (const on of ['2026-02-29', '2026-3-5', '2026-03-05T00:00:00.000Z', 20260305]) {
    assert.throws(() => check({ on }), /must be a day as text/);
  }
  for (const amount of ['0', '-5', '99.99', '0.001', '10']) check({ amount });
  for (const amount of [1.5, '1.50', '01', '-0', '+1', '.5', '1.', '1e1', '', ' 1', `0.${'1'.repeat(41)}`]) {
    assert.throws(() => check({ amount }), /must be a number as text/);
  }
  for (const amount of ['99.99000000000000000001', '-5.00000000000000000001', '100']) {
    assert.throws(() => check({ amount }), /from -5 to 99.99/);
  }
  assert.deepEqual([Entry({ amount: '12.50' }).amount, Entry({ amount: 0.1 }).amount], ['12.5', '0.1']);
  assert.throws(() => createModel('A(n: decimal(..99999999999999999.99))'), /at most 15 digits/);
});

test('a model that names a type as other languages do is told the right one', () => {
  const meant = { number: 'decimal', text: 'string', boolean: 'bool', Integer: 'int', uuid: 'guid', Date: 'date', Itme: 'Item' };
  for (const [name, type] of Object.entries(meant)) {
    assert.match(modelMistakes(createModel(`Item(value: ${name})`))[0].message, new RegExp(`Did you mean "${type}"`));
  }
  assert.throws(() => createModel('Item(value: number(0..5))'), /"int" for whole numbers/);
});
