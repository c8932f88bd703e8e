// Reads `allow` and `share` rules, from just after the keyword.

import { isMany, ownerOf, USER_TYPE } from '../model/fact-type.ts';
import type { Model } from '../model/model.ts';
import type { Expression, Selection, Specification } from '../specification/tree.ts';
import { quote } from '../text/error.ts';
import { didYouMean } from '../text/nearest-name.ts';
import type { Scanner } from '../text/scanner.ts';
import { type RulePath, RulePaths, sameFact } from './rule-paths.ts';
import type { AuthorizationRule, DistributionRule, Users, WithoutSource } from './rules.ts';
import { readConditions } from './write-conditions.ts';

/** Each combination of alternatives becomes a rule of its own, so their number is limited. */
const MOST_ALTERNATIVES = 64;
const ANYONE_KNOWING = /anyone\s+knowing\b/y;
const LIKE_EVERYONE = /(every\w*|anyone|anybody|all|public)(?![\w.])/iy;

function pairs<A, B>(scanner: Scanner, firsts: readonly A[], seconds: readonly B[]): [A, B][] {
  if (firsts.length * seconds.length > MOST_ALTERNATIVES) {
    scanner.fail(`This rule has more than ${MOST_ALTERNATIVES} alternatives. Split it into several.`);
  }
  return firsts.flatMap((first) => seconds.map((second): [A, B] => [first, second]));
}

function pathsToUsers(paths: RulePaths, expression: Expression, offset: number, model: Model): RulePath[] {
  const { scanner, builder } = paths.reader;
  if (expression.kind === 'and' || expression.kind === 'or') {
    const [left, right] = [expression.left, expression.right].map((side) => pathsToUsers(paths, side, offset, model));
    if (expression.kind === 'or') return [...left, ...right];
    return pairs(scanner, left, right).map(([one, other]) => {
      const label = `${one.label}_and_${other.label}`;
      const both = { name: label, type: USER_TYPE, conditions: [sameFact(one.label), sameFact(other.label)] };
      const [matches, exact] = (['matches', 'exact'] as const).map((form) => [...one[form], ...other[form], both]);
      return { matches, exact, isWider: one.isWider || other.isWider, label, type: USER_TYPE };
    });
  }
  const found = paths.alternatives(builder.read(expression, 'value'), offset);
  const other = found.find(({ type }) => type !== USER_TYPE)?.type;
  if (other) {
    const role = model.get(other)?.members.find(({ type }) => type === USER_TYPE);
    const remedy = role ? `Add "/${role.name}".` : `Go on to a ${USER_TYPE}, or write "everyone".`;
    scanner.fail(`This path ends in ${other}, but it must end in users. ${remedy}`, offset);
  }
  return found;
}

function readUsers(paths: RulePaths, model: Model): ('everyone' | RulePath)[] {
  const { scanner } = paths.reader;
  const { offset } = scanner;
  if (scanner.accept('everyone')) return ['everyone'];
  if (scanner.match(ANYONE_KNOWING))
    scanner.fail('"anyone knowing" stands alone after "with". Give it a "share" rule of its own.', offset);
  const word = scanner.match(LIKE_EVERYONE);
  const { type } = paths.given;
  if (word && !model.role(type, word) && !model.get(type)!.members.some(({ name }) => name === word)) {
    scanner.fail('Expected a path to users. Did you mean "everyone"?', offset);
  }
  scanner.offset = offset;
  return pathsToUsers(paths, paths.reader.expression(paths.root), offset, model);
}

function usersAt({ given }: RulePaths, path: RulePath, form: 'matches' | 'exact'): Users {
  return { given: [given], matches: path[form], projection: { kind: 'fact', label: path.label } };
}

/**
 * A rule must admit the caller through each fact in an array of the new fact. A filter cannot tell through which one it
 * held, so such a rule reads every candidate instead of the winner, and cannot test values there.
 */
function allowRule(paths: RulePaths, path: RulePath, model: Model, offset: number): WithoutSource<AuthorizationRule> {
  const { type } = paths.given;
  const arrays = model.get(type)!.members.filter((member) => isMany(member) && member.type !== USER_TYPE);
  const filters = JSON.stringify(path.exact.flatMap(({ conditions }) => conditions.filter(({ kind }) => kind === 'filter')));
  const array = arrays.find(({ name, type }) => filters.includes(JSON.stringify({ name, type })));
  if (array && path.isWider) {
    const cause = `A test of values cannot step through "${array.name}", which holds several facts.`;
    paths.reader.scanner.fail(`${cause} Put the test on that step itself, as in ${array.name}[…]/owner.`, offset);
  }
  const by = usersAt(paths, path, 'matches');
  return { type, by, paths: array ? by : usersAt(paths, path, 'exact'), isWider: path.isWider };
}

export function readAllow(scanner: Scanner, model: Model): WithoutSource<AuthorizationRule>[] {
  const start = scanner.offset;
  const type = scanner.typeName('the type that the rule is about');
  // A rule with no path needs no model.
  if (model.isEmpty && scanner.accept('by') && scanner.accept('everyone') && !scanner.peek('if'))
    return [{ type, by: 'everyone' }];
  scanner.offset = start;
  const paths = new RulePaths(scanner, model);
  scanner.expect('by', `and who may create a ${type}: "everyone", or a path to users`);
  if (scanner.accept('nobody')) return [{ type, by: 'nobody' }];
  const { offset } = scanner;
  const rules = readUsers(paths, model).map((by) => (by === 'everyone' ? { type, by } : allowRule(paths, by, model, offset)));
  const conditions = readConditions(paths, model);
  return conditions.length > 0 ? rules.map((rule) => ({ ...rule, conditions, isWider: true })) : rules;
}

/** A path with the parts in its braces. */
interface SharedPath {
  readonly path: RulePath;
  readonly parts: readonly SharedPath[];
}

function treeOf({ path, parts }: SharedPath, form: 'matches' | 'exact'): Omit<Specification, 'given'> {
  const members = parts.map((part, index) => ({
    name: `part${index + 1}`,
    projection: { kind: 'collection', ...treeOf(part, form) } as const,
  }));
  return { matches: path[form], projection: { kind: 'object', members } };
}

const isWider = ({ path, parts }: SharedPath): boolean => path.isWider || parts.some(isWider);

/** Reads the braces after a path, once for each of its alternatives, since each may end in another type. */
function readParts(paths: RulePaths, expression: Expression, offset: number): SharedPath[] {
  const { scanner } = paths.reader;
  const braces = scanner.offset;
  return paths.alternatives(expression, offset).map((path) => {
    scanner.offset = braces;
    const from = paths.reader.start({ name: path.label, type: path.type });
    return { path, parts: scanner.accept('{') ? scanner.nested(() => readBraces(paths, from)) : [] };
  });
}

function readUnion(paths: RulePaths, from: Selection): Expression {
  const parts = [paths.reader.path(from)];
  while (paths.reader.scanner.accept('|')) parts.push(paths.reader.path(from));
  return { kind: 'union', parts };
}

function readBraces(paths: RulePaths, from: Selection): SharedPath[] {
  const { scanner } = paths.reader;
  const parts: SharedPath[] = [];
  while (!scanner.accept('}')) {
    const { offset } = scanner;
    parts.push(...readParts(paths, readUnion(paths, from), offset));
    if (!scanner.peek('}')) scanner.expect(',', 'before the next part, or "}"');
  }
  return parts;
}

/** Reads the member after `anyone knowing`. Only a guid will do, since anything else could be guessed. */
function readSecretMember({ given, reader: { scanner } }: RulePaths, model: Model): string {
  const { offset } = scanner;
  const type = model.get(given.type)!;
  const name = scanner.name('the member that holds the guid');
  const guids = type.members.filter((member) => member.type === 'guid').map((member) => member.name);
  if (ownerOf(type)) scanner.fail(`${type.name} is a mutable property. Give the guid to a fact that does not change.`, offset);
  if (guids.includes(name)) return name;
  const remedy = guids.length > 0 ? didYouMean(name, guids) : ` Add "id: guid" to ${type.name}, and write "anyone knowing id".`;
  return scanner.fail(`${quote(name)} is no guid of ${type.name}, and only a guid cannot be guessed.${remedy}`, offset);
}

export function readShare(scanner: Scanner, model: Model): WithoutSource<DistributionRule>[] {
  const { offset } = scanner;
  const paths = new RulePaths(scanner, model);
  const shares = readParts(paths, paths.reader.steps(paths.root), offset);
  scanner.expect('with', 'and who may read this: "everyone", or a path to users');
  const knowing = scanner.match(ANYONE_KNOWING) && readSecretMember(paths, model);
  return pairs(scanner, shares, knowing ? (['everyone'] as const) : readUsers(paths, model)).map(([shared, readers]) => {
    const inForm = (form: 'matches' | 'exact') => ({
      share: { given: [paths.given], ...treeOf(shared, form) },
      with: readers === 'everyone' ? readers : usersAt(paths, readers, form),
    });
    return {
      ...inForm('matches'),
      paths: inForm('exact'),
      ...(knowing && { knowing }),
      isWider: !!knowing || isWider(shared) || (readers !== 'everyone' && readers.isWider),
    };
  });
}
