import { fitsDouble, toDecimal } from '../../model/decimal.ts';
import { memberOf } from '../../model/fact-type.ts';
import { isNumberType } from '../../model/field-types.ts';
import type { Model } from '../../model/model.ts';
import type { NamedRole } from '../../model/role.ts';
import { FactlineError, quote } from '../../text/error.ts';
import { didYouMean } from '../../text/nearest-name.ts';
import { Scanner } from '../../text/scanner.ts';
import { ME, type Scope } from '../scope.ts';
import type { Aggregate, Calculation, ComparisonOperator, Condition, Expression, Groups, Label, Selection } from '../tree.ts';
import { calculationOf, forEach, isTimeType, type FunctionName } from './calculation.ts';
import { conditionsOf, factSelection, SelectionBuilder, selectionOf } from './selection-builder.ts';
import { readNamedStep } from './named-step.ts';
import { readRolePath, roleNamed, RoleMistake } from './role-step.ts';
import { chainOf, ME_LABEL, nearestFact, PAGE_SCOPE, selectionsOf } from './scopes.ts';

const LONGEST_TEXT = 65_536;
/** The limit on steps, literals and operands. What follows a union counts once for each of its parts. */
const MOST_PARTS = 256;

const NAME = /\.?[A-Za-z_][\w.]*/y;
const SCOPE_NAME = /\$[^\s/[\](){}|=!<>~?:,.'"]*/y;
const NUMBER_OR_BOOLEAN = /-?\d+(\.\d+)?(e[-+]?\d+)?|(true|false)(?![\w.])/y;
/** The bound keeps the matcher's stack from overflowing in a policy file, which may be of any length. */
export const TEXT = /'(\\[^]|[^'\\]){0,65536}'|"(\\[^]|[^"\\]){0,65536}"/y;
const OPERATOR = /[!<>=]?=|[<>~]/y;
const AND = /and\b/y;
/** In a description, `and` before another member's assignment ends the value. */
const AND_WITHIN_VALUE = /and\b(?!\s*\w+\s*=)/y;
const AGGREGATE = /(count|sum|min|max)(?=\s*\()/y;
const AVERAGE = /avg(?=\s*\()/y;
const FUNCTION = /(round|split|day|month|year)(?=\s*\()/y;
const PLUS_OR_MINUS = /[+-]/y;
const TIMES_OR_DIV = /\*|div\b/y;
const SLASH_AND_NUMBER = /\/\s*-?\d/y;
const NOT_DIVISION = '"/" is a step. To divide, write "div", as in "total div 3".';
const VERSIONS = /(candidates|history)(?=\s*\()/y;

/** Throws for a mistake that has no position in a text. */
export function refuse(message: string): never {
  throw new FactlineError('invalid-path', message);
}

export function scan(text: string): Scanner {
  const scanner = new Scanner(text, 'invalid-path');
  return text.length > LONGEST_TEXT ? scanner.exceed('This is longer than 64 kB. Shorten it.') : scanner;
}

/** A numeral with more digits than a number holds stays text, so that a decimal gets them all. */
function numberIn(numeral: string): number | string {
  return (!fitsDouble(numeral) && toDecimal(numeral)) || Number(numeral);
}

function unionOf(parts: Expression[]): Expression {
  return parts.length > 1 ? { kind: 'union', parts } : parts[0];
}

/** The last live string that a side of a comparison is, or is worked out from. */
function variableIn(sides: readonly Expression[]): string | undefined {
  const names = sides.map((side) =>
    side.kind === 'variable' && !side.isWorkedOut
      ? side.name
      : side.kind === 'calculation'
        ? variableIn(side.operands)
        : undefined,
  );
  return names.findLast(Boolean);
}

/** Reads paths and expressions from a scanner, and compiles them as it goes. Each method leaves the scanner on what follows. */
export class PathReader {
  readonly scanner: Scanner;
  readonly builder: SelectionBuilder;
  /** Where paths start in the scope. With no fact in scope, it is a row with no members. */
  readonly subject: Selection;
  readonly scope: Scope;
  readonly model: Model | undefined;
  #parts = 0;
  #predicates = 0;
  /** The roles whose paths it stands in, outermost first. */
  #roles: readonly NamedRole[] = [];
  /** How many parentheses and brackets are open. */
  #depth = 0;
  #isSortKey = false;
  /** The offsets of the steps in parentheses that have turned out to hold paths. */
  readonly #pathSteps = new Set<number>();

  constructor(scanner: Scanner, scope: Scope, model: Model | undefined, builder = new SelectionBuilder(scope, model)) {
    this.scanner = scanner;
    this.builder = builder;
    this.subject = selectionOf(chainOf(scope).find(({ subject }) => subject)?.subject ?? { kind: 'object', members: [] });
    this.scope = scope;
    this.model = model;
  }

  /** Lets paths start at a label of the caller's own. */
  start(label: Label): Selection {
    return this.builder.start(label);
  }

  end(): void {
    const { scanner } = this;
    if (!scanner.atEnd) scanner.fail('Expected the end. Put "/" between steps, and "and" or "or" between conditions.');
  }

  expression(from = this.subject, and = AND): Expression {
    const { scanner } = this;
    return scanner.nested(() => {
      const test = this.#junction('or', /or\b/y, () => this.#junction('and', and, () => this.#comparison(from)));
      if (!scanner.accept('?')) return test;
      const then = this.expression(from);
      scanner.expect(':', 'and the other choice');
      return { kind: 'choice', test: this.#test(test), then, otherwise: this.expression(from, and) };
    });
  }

  /** Reads one key of a `sort`. There `a -b` is two keys, so arithmetic needs parentheses. */
  sortKey(): Expression {
    this.#isSortKey = true;
    return this.expression();
  }

  /** Reads the right side of an assignment in a description. */
  assigned(): Expression {
    return this.expression(this.subject, AND_WITHIN_VALUE);
  }

  path(from = this.subject): Expression {
    return this.steps(this.named() ?? this.#step(from));
  }

  /** Reads the predicates and steps that follow some facts. */
  steps(from: Expression): Expression {
    const { scanner } = this;
    while (scanner.peek('[') || scanner.peek('/')) {
      const { offset } = scanner;
      const isNumber = isNumberType(this.builder.valueTypeOf(from)) || from.kind === 'calculation';
      if ((isNumber && scanner.peek('/')) || scanner.match(SLASH_AND_NUMBER)) scanner.fail(NOT_DIVISION, offset);
      from = this.#eachOf(from, (selection) => {
        scanner.offset = offset;
        if (scanner.accept('[')) return this.#predicate(selection, offset);
        scanner.expect('/');
        return this.#valueStep(selection) ?? this.#eachOf(this.#step(selection), (part) => part, offset);
      });
    }
    return from;
  }

  /** Steps to the users who have a role. The parts of its path count among those of this text. */
  role(from: Selection, role: NamedRole): Expression {
    let inner!: PathReader;
    const users = readRolePath(role, from, this.#roles, (scanner) => {
      inner = new PathReader(scanner, PAGE_SCOPE, this.model, this.builder);
      [inner.#parts, inner.#roles] = [this.#parts, [...this.#roles, role]];
      return inner;
    });
    this.#parts = inner.#parts;
    return users;
  }

  /** Reads `$name`, if it comes next. */
  named(): Expression | undefined {
    const { offset } = this.scanner;
    const name = this.scanner.match(SCOPE_NAME)?.slice(1);
    if (name === undefined) return undefined;
    if (name === ME) return this.start(ME_LABEL);
    const named = chainOf(this.scope).filter((scope) => scope.name);
    const scope = named.find((scope) => scope.name === name);
    if (scope?.groups) return this.#key(scope.groups);
    if (scope?.named) {
      const gives = scope.named.valueType;
      return { kind: 'variable', name: scope.variable!, isWorkedOut: true, ...(gives && { gives }) };
    }
    if (scope?.variable) return { kind: 'variable', name: scope.variable };
    if (scope?.subject) return selectionOf(scope.subject);
    if (name === 'now' || name === 'today') return { kind: 'clock', name };
    const groups = chainOf(this.scope).find((outer) => outer.groups)?.groups;
    if (name === 'key' || name === 'rows') {
      if (!groups) this.scanner.fail(`Only the rows and the "sort" of a <fact-list> with "group" have $${name}.`, offset);
      return name === 'key' ? this.#key(groups) : unionOf(groups.rows.map((label) => this.builder.startAmong(label, 'rows')));
    }
    const names = [...named.map((scope) => `$${scope.name}`), '$me', '$now', '$today', ...(groups ? ['$key', '$rows'] : [])];
    const remedy = names.includes(`$${name.split(/[-+*]/)[0]}`)
      ? 'For arithmetic, put a space on each side of the operator.'
      : `Put as="…" on a <fact-scope> or <fact-list> around this.${didYouMean(`$${name}`, names)}`;
    return this.scanner.fail(`No scope is named ${quote(`$${name}`)}. ${remedy}`, offset);
  }

  /** The fact that a step starts at: for a row that is a value or has members, the fact behind it. */
  factAt(from: Selection, offset: number): Selection {
    if (from.projection.kind === 'fact') return from;
    if (from.matches.length === 0 && from.projection.kind !== 'object' && from === this.subject) {
      return factSelection(from.projection.label);
    }
    if (from.projection.kind !== 'object') this.scanner.fail('A value has no members. Remove this step.', offset);
    const nearest = nearestFact(this.scope);
    if (nearest && from.projection === this.subject.projection) return this.start(nearest);
    const remedy = 'Put a <fact-scope> around this element, or start with "$me/".';
    return this.scanner.fail(`No fact is in scope. ${remedy}`, offset);
  }

  #key({ key: { name, type, gives } }: Groups): Expression {
    return type
      ? this.builder.startAmong({ name, type }, 'key')
      : { kind: 'variable', name, isWorkedOut: true, ...(gives && { gives }) };
  }

  #count(): void {
    if (++this.#parts > MOST_PARTS) {
      this.scanner.exceed(`This has more than ${MOST_PARTS} parts. Split it over nested elements.`);
    }
  }

  #eachOf(paths: Expression, extend: (path: Selection) => Expression, offset?: number): Expression {
    if (paths.kind === 'selection') return extend(paths);
    if (paths.kind === 'union') return unionOf(paths.parts.map((part) => this.#eachOf(part, extend, offset)));
    return this.scanner.fail('Only paths can be joined by "/" or take "[…]". Write the whole path in each place.', offset);
  }

  #test(expression: Expression): Expression {
    return this.builder.read(expression, 'test');
  }

  #junction(kind: 'and' | 'or', token: RegExp, operand: () => Expression): Expression {
    let left = operand();
    while (this.scanner.match(token)) left = { kind, left: this.#test(left), right: this.#test(operand()) };
    return left;
  }

  #comparison(from: Selection): Expression {
    const { scanner, builder } = this;
    let sides = [this.#sum(from)];
    const { offset } = scanner;
    const operator = scanner.match(OPERATOR)?.replace('==', '=') as ComparisonOperator | undefined;
    if (!operator) return sides[0];
    sides.push(this.#sum(from));
    // A version that is itself in scope is compared as a fact, so that a row of a history can be told from the winner.
    const comparesVersions =
      builder.typeOf(sides[0]) !== undefined &&
      builder.typeOf(sides[0]) === builder.typeOf(sides[1]) &&
      sides.some((side) => side.kind === 'selection' && side.matches.length === 0);
    if (!comparesVersions) sides = sides.map((side) => builder.read(side, 'value'));
    const [left, right] = sides;
    const [one, other] = sides.map((side) => builder.typeOf(side));
    if (one && other && one !== other) scanner.fail(`A ${one} is never a ${other}. Compare facts of one type.`, offset);
    const isDroppable = this.#predicates > 0 && sides.every(({ kind }) => kind !== 'literal');
    const variable = isDroppable && variableIn(sides);
    return {
      kind: 'comparison',
      operator,
      left,
      right,
      ...builder.readingOf(left, right),
      ...(variable && { droppedWithout: variable }),
    };
  }

  #sum(from: Selection): Expression {
    return this.#arithmetic(PLUS_OR_MINUS, from, () => this.#arithmetic(TIMES_OR_DIV, from, () => this.#operand(from)));
  }

  #arithmetic(token: RegExp, from: Selection, operand: () => Expression): Expression {
    const { scanner } = this;
    let left = operand();
    for (;;) {
      const { offset, text } = scanner;
      const operator = scanner.match(token) as Calculation['operation'] | undefined;
      if (!operator) return left;
      if (this.#isSortKey && this.#depth === 0) {
        scanner.offset = offset;
        if (token === PLUS_OR_MINUS || this.#isTaken(operator, from)) return left;
        scanner.fail('In "sort", put arithmetic in parentheses, as in "-(price * quantity)".');
      }
      if (!/\s/.test(text[offset - 1]) || /\S/.test(text.charAt(offset + operator.length))) {
        scanner.fail(`Put a space on each side of "${operator}".`, offset);
      }
      left = this.#calculation(operator, [left, operand()], offset);
    }
  }

  #calculation(operation: Calculation['operation'], operands: Expression[], offset: number): Expression {
    return calculationOf(this.builder, operation, operands, (message) => this.scanner.fail(message, offset));
  }

  /** Whether a word is the name of a type, or of a member of what is in hand. */
  #isTaken(word: string, { projection }: Selection): boolean {
    if (this.model?.get(word)) return true;
    if (projection.kind === 'object') return projection.members.some(({ name }) => name === word);
    const type = this.model?.get(this.builder.typeOf(factSelection(projection.label)) ?? '');
    return Boolean(type && memberOf(type, word));
  }

  /** Takes the name of a function, unless it means something else: a type takes a role in parentheses, as in `day(trip)`. */
  #functionName(token: RegExp, from: Selection): string | undefined {
    const { scanner } = this;
    const { offset } = scanner;
    const name = scanner.match(token);
    const isApart = name !== undefined && scanner.offset > offset + name.length;
    if (!name || !(isApart ? this.#isTaken(name, from) : this.model?.get(name))) return name;
    scanner.offset = offset;
    return undefined;
  }

  #operand(from: Selection): Expression {
    const { scanner } = this;
    const { offset } = scanner;
    if (scanner.match(/-(?!\d)/y)) {
      return this.#calculation('-', [{ kind: 'literal', value: 0 }, scanner.nested(() => this.#operand(from))], offset);
    }
    if (scanner.accept('!')) return { kind: 'not', of: this.#test(scanner.nested(() => this.#operand(from))) };
    const parts = [this.#term(from)];
    while (scanner.accept('|')) parts.push(this.#term(from));
    return unionOf(parts);
  }

  #term(from: Selection): Expression {
    const { scanner } = this;
    const { offset } = scanner;
    this.#count();
    const text = scanner.match(TEXT);
    if (text) return { kind: 'literal', value: text.slice(1, -1).replace(/\\([\\'"])/g, '$1') };
    const word = scanner.match(NUMBER_OR_BOOLEAN);
    if (word && scanner.peek('/')) scanner.fail(NOT_DIVISION);
    if (word) return { kind: 'literal', value: /\d/.test(word) ? numberIn(word) : word === 'true' };
    if (scanner.match(/['"]/y)) scanner.fail('This text never ends. Close its quote.', offset);
    const operation = (scanner.match(AGGREGATE) ?? this.#functionName(AVERAGE, from)) as Aggregate['operation'] | undefined;
    if (!operation) return this.path(from);
    const enclosed = this.#enclosed(from);
    if (scanner.peek('/')) scanner.fail(NOT_DIVISION);
    if (operation === 'count') return { kind: 'aggregate', operation, of: enclosed };
    const of = this.builder.read(enclosed, 'value');
    if (operation === 'avg' && isTimeType(this.builder.valueTypeOf(of))) {
      scanner.fail('avg() takes numbers. Subtract one day from another to get a number of days.', offset);
    }
    if (selectionsOf(of).some(({ projection }) => projection.kind === 'fact' || projection.kind === 'object')) {
      scanner.fail(`${operation}() takes values. End its path with "/" and a field.`, offset);
    }
    return { kind: 'aggregate', operation, of, ...this.builder.readingOf(of) };
  }

  #enclosed(from: Selection): Expression {
    this.scanner.expect('(');
    const expression = this.#inner(from);
    this.scanner.expect(')');
    return expression;
  }

  #inner(from: Selection): Expression {
    this.#depth++;
    const expression = this.expression(from);
    this.#depth--;
    return expression;
  }

  #call(name: FunctionName, from: Selection, offset: number): Expression {
    const { scanner } = this;
    const operands: Expression[] = [];
    scanner.expect('(');
    do operands.push(this.#inner(from));
    while (scanner.accept(','));
    scanner.expect(')');
    return this.#calculation(name, operands, offset);
  }

  /** Reads a step that works out a value for each fact, as in `Line/(price * quantity)`, if one comes next. */
  #valueStep(from: Selection): Expression | undefined {
    const { scanner } = this;
    const { offset } = scanner;
    const parts = this.#parts;
    if (from.projection.kind !== 'fact' || this.#pathSteps.has(offset)) return undefined;
    const isCall = this.#functionName(FUNCTION, from);
    if (!isCall && !scanner.peek('(')) return undefined;
    scanner.offset = offset;
    const value = this.#step(selectionOf(from.projection));
    const isPaths = (part: Expression): boolean =>
      part.kind === 'selection' || (part.kind === 'union' && part.parts.every(isPaths));
    if (!isPaths(value)) {
      const read = this.builder.read(value, 'value');
      if (selectionsOf(read).every(({ projection }) => projection.kind !== 'fact')) return forEach(from, read);
    }
    // Paths are read again as a continuation of the steps before them, so that further steps can follow.
    this.#pathSteps.add(offset);
    [scanner.offset, this.#parts] = [offset, parts];
    return undefined;
  }

  #predicate(from: Selection, offset: number): Selection {
    const { scanner } = this;
    if (from.projection.kind === 'object' && from.matches.length === 0) scanner.fail('Put this test on a list.', offset);
    return this.builder.where(from, (item, label) => {
      this.#predicates++;
      const test = this.#test(this.#inner(item));
      this.#predicates--;
      scanner.expect(']');
      return conditionsOf(test, label);
    });
  }

  #step(from: Selection): Expression {
    const { scanner, builder } = this;
    const { offset } = scanner;
    this.#count();
    if (scanner.peek('(')) return this.#enclosed(from);
    const versions = scanner.match(VERSIONS);
    if (versions) return this.#eachOf(this.#enclosed(from), (path) => this.#versions(path, versions, offset), offset);
    const called = this.#functionName(FUNCTION, from);
    if (called) return this.#call(called as FunctionName, from, offset);
    if (scanner.match(AGGREGATE) ?? this.#functionName(AVERAGE, from))
      scanner.fail('An aggregate is not a step. Put the whole path inside it.', offset);
    const name = scanner.match(NAME);
    const members = from.projection.kind === 'object' ? from.projection.members : undefined;
    if (!name) {
      if (scanner.accept('.')) return members?.length === 0 ? this.factAt(from, offset) : from;
      if (!scanner.accept('#')) scanner.fail('Expected a member, a type, "#" or a value.');
      const fact = this.factAt(from, offset);
      return { ...fact, projection: { kind: 'url-hash', label: (fact.projection as { label: string }).label } };
    }
    const part = builder.toFilePart(from, name);
    if (part) return part;
    if (from !== this.subject && builder.valueTypeOf(from) === 'file')
      scanner.fail('A file has "name", "size" and "type".', offset);
    const projection = members?.find((member) => member.name === name)?.projection;
    if (projection) {
      if ('matches' in projection) return builder.toChildren(from, projection);
      return { ...selectionOf(projection), matches: from.matches, ...(from.matches.length > 0 && { distinct: false }) };
    }
    const leavesRow = from.projection === this.subject.projection && (name[0] === '.' || this.model?.get(name));
    if (members?.length && !leavesRow) {
      const known = members.map((member) => member.name);
      scanner.fail(`This row has no member ${quote(name)}.${didYouMean(name, known)}`, offset);
    }
    const fact = this.factAt(from, offset);
    const role = roleNamed(this.model, builder.typeOf(fact)!, name);
    if (!role) return readNamedStep(this, fact, name, offset);
    try {
      return this.role(fact, role);
    } catch (error) {
      // The mistake's own position is in the model, so the text that uses the role gets one too.
      if (!(error instanceof RoleMistake) || this.#roles.length > 0) throw error;
      return error.code === 'limit-exceeded' ? scanner.exceed(error.message) : scanner.fail(error.message, offset);
    }
  }

  /** Widens the last step of a path from the winner to all the candidates, or to every version. */
  #versions(path: Selection, which: string, offset: number): Selection {
    const index = path.matches.findLastIndex(({ conditions }) => conditions[1]?.kind === 'current');
    if (index < 0) this.scanner.fail(`${which}() takes a mutable property, a type with "prior".`, offset);
    const widen = (condition: Condition): Condition[] =>
      condition.kind !== 'current' ? [condition] : which === 'history' ? [] : [{ ...condition, winner: false }];
    const match = path.matches[index];
    const matches = path.matches.with(index, { ...match, conditions: match.conditions.flatMap(widen) });
    return { ...path, matches, newestFirst: which === 'history' && index === matches.length - 1 };
  }
}
