// Reads the window of a `watch` frame. Anyone may send one, and the engine trusts its trees, so every node is checked.

import { isDay } from '../../model/calendar.ts';
import { FIELD_TYPES } from '../../model/field-types.ts';
import { MOST_ROWS, needsDevice, partsOf, type WindowList, type WindowRequest } from '../../protocol/window.ts';
import { FactlineError } from '../../text/error.ts';
import { isJsonObject } from '../../text/json.ts';
import type { RequestedWindow } from '../core/contract.ts';
import { isLongerThan, LimitError, type Limits } from './limits.ts';
import { readReferences } from './requests.ts';

/** The labels that a part of a tree may read. */
type Labels = ReadonlySet<string>;
type Node = Record<string, unknown>;

/** Each level of a specification is several levels of its JSON. */
const NESTING_PER_LEVEL = 6;

function fail(problem: string): never {
  throw new FactlineError('invalid-request', `The window is malformed: ${problem}.`);
}

const nodeOf = (value: unknown): Node => (isJsonObject(value) ? value : fail('an object is missing'));
const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : fail('an array is missing'));
const textOf = (value: unknown): string => (typeof value === 'string' ? value : fail('a name is missing'));

function oneOf(value: unknown, choices: readonly unknown[]): void {
  if (!choices.includes(value)) fail(`expected one of ${choices.filter(Boolean).join(', ')}`);
}

function checkLabel(name: unknown, labels: Labels): void {
  if (!labels.has(textOf(name))) fail('a label is not in scope');
}

function checkRole(role: unknown): void {
  for (const member of ['name', 'type']) textOf(nodeOf(role)[member]);
}

function checkLocale(language: unknown, timeZone: unknown): void {
  if (language === undefined && timeZone === undefined) return;
  try {
    new Intl.DateTimeFormat(language === undefined ? undefined : textOf(language), { timeZone: timeZone as string });
  } catch {
    fail('it names a language or a time zone that this replicator does not know');
  }
}

/** Returns the labels that are in scope after the matches. */
function checkMatches(matches: unknown, outer: Labels): Labels {
  const labels = new Set(outer);
  for (const match of listOf(matches).map(nodeOf)) {
    checkRole(match);
    const conditions = listOf(match.conditions).map(nodeOf);
    if (conditions[0]?.kind !== 'path' || labels.has(match.name as string)) fail('a match needs a new label and a path');
    const before = new Set(labels);
    labels.add(match.name as string);
    for (const condition of conditions) {
      oneOf(condition.kind, ['path', 'existential', 'current', 'filter']);
      if (condition.kind === 'path') {
        checkLabel(condition.label, before);
        [...listOf(condition.left), ...listOf(condition.right)].forEach(checkRole);
      } else if (condition.kind === 'existential') {
        if (checkMatches(condition.matches, labels).size === labels.size) fail('a condition has no match');
      } else if (condition.kind === 'current') {
        checkRole(condition.owner);
      } else {
        checkExpression(condition.test, labels);
      }
    }
  }
  return labels;
}

/** The operands of each kind of expression that binds no label. It first checks the other members. */
function operandsOf(node: Node): unknown[] {
  switch (node.kind) {
    case 'literal':
      return Object(node.value) === node.value ? fail('a literal is no plain value') : [];
    case 'variable':
    case 'clock':
      textOf(node.name);
      return [];
    case 'comparison':
      oneOf(node.operator, ['=', '!=', '<', '<=', '>', '>=', '~']);
      checkLocale(undefined, node.timeZone);
      return [node.left, node.right];
    case 'and':
    case 'or':
      return [node.left, node.right];
    case 'aggregate':
      oneOf(node.operation, ['count', 'sum', 'avg', 'min', 'max', 'nonzero']);
      return [node.of];
    case 'not':
      return [node.of];
    case 'calculation': {
      const operands = listOf(node.operands);
      const single = ['round', 'day', 'month', 'year'];
      oneOf(node.operation, [[], single, ['+', '-', '*', 'div', 'round'], ['split'], ['split']][operands.length] ?? []);
      return operands;
    }
    case 'union':
      return listOf(node.parts);
    case 'choice':
      return [node.test, node.then, node.otherwise];
    default:
      return fail('an expression is of an unknown kind');
  }
}

function checkExpression(value: unknown, labels: Labels): void {
  const node = nodeOf(value);
  if (node.kind === 'selection') {
    const { kind, label, field } = nodeOf(node.projection);
    oneOf(kind, ['fact', 'field', 'hash', 'url-hash', 'time']);
    if (kind === 'field') textOf(field);
    checkLabel(label, checkMatches(node.matches, labels));
  } else if (node.kind === 'each') {
    checkLabel(node.label, checkMatches(node.matches, labels));
    checkExpression(node.value, new Set(labels).add(node.label as string));
  } else {
    for (const operand of operandsOf(node)) checkExpression(operand, labels);
  }
}

/** Returns the labels that are in scope in its rows. */
function checkList(value: unknown, outer: Labels, isLast: boolean): Labels {
  const { expression, label, type, keys = [], limit, language } = nodeOf(value);
  checkExpression(expression, outer);
  if (outer.has(textOf(label))) fail('a list needs a new label');
  if (!isLast) textOf(type);
  const labels = new Set(outer).add(label as string);
  for (const { valueType, expressions } of listOf(keys).map(nodeOf)) {
    oneOf(valueType, [undefined, ...Object.keys(FIELD_TYPES)]);
    for (const key of Object.values(nodeOf(expressions))) checkExpression(key, labels);
  }
  checkLocale(language, undefined);
  if (limit !== undefined && !(Number.isInteger(limit) && Number(limit) >= 0 && Number(limit) <= MOST_ROWS)) {
    fail(`a limit must be a whole number up to ${MOST_ROWS}`);
  }
  if (!partsOf((value as WindowList).expression) || needsDevice(value)) fail('only a device can evaluate this list');
  return labels;
}

function isDeeperThan(value: unknown, levels: number): boolean {
  return (
    typeof value === 'object' && !!value && (levels === 0 || Object.values(value).some((part) => isDeeperThan(part, levels - 1)))
  );
}

/** Gives the window as a text, which is the same for equal requests. */
export function windowOfFrame(window: unknown, references: unknown, limits: Limits): RequestedWindow {
  const { specificationBytes, specificationLevels } = limits;
  if (isDeeperThan(window, NESTING_PER_LEVEL * specificationLevels)) {
    throw new LimitError('The depth of the window', 'specificationLevels', specificationLevels);
  }
  const text = JSON.stringify(window);
  if (isLongerThan(text, specificationBytes)) throw new LimitError('The window', 'specificationBytes', specificationBytes);
  const { given: roots, lists, value, variables = {}, timeZone, today } = nodeOf(window);
  const [labels, given] = [listOf(roots).map(nodeOf), readReferences(references, 'given')];
  if (labels.length !== given.length || labels.some(({ type }, index) => type !== given[index].type)) {
    fail('"given" needs one fact of the right type for each of its labels');
  }
  const check = (): WindowRequest => {
    const names = new Set(labels.map(({ name }) => textOf(name)));
    if (names.size < labels.length) fail('two givens have one label');
    const { length } = listOf(lists);
    const inner = listOf(lists).reduce<Labels>((outer, list, at) => checkList(list, outer, !value && at === length - 1), names);
    if (value !== undefined || length === 0) checkExpression(value, inner);
    Object.values(nodeOf(variables)).forEach(textOf);
    checkLocale(undefined, timeZone);
    if (today !== undefined && !isDay(today)) fail('"today" is no day');
    return window as WindowRequest;
  };
  return { text, given, check };
}
