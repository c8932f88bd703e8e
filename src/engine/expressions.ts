// The incremental evaluation of expressions: selections pass on what changed, and formulas are worked out again.

import type { Comparison, Expression } from '../specification/tree.ts';
import { lookUp, type Binding } from './binding.ts';
import type { Graph } from './graph.ts';
import { Bag, isAbsent, isTrue, type Item, type ItemSink } from './item.ts';
import { openRows, type Narrow } from './rows.ts';
import type { Derived } from './scheduler.ts';
import { Distinct, Selector } from './selection.ts';
import { compareValues, fromFixedPoint, holds, toFixedPoint } from './values.ts';
import type { Stoppable } from './watcher.ts';

/** The items of an expression that a formula reads, with running totals for `count` and `sum`. */
class Operand extends Bag {
  count = 0;
  /** Kept only once it is set, because few operands are summed. */
  sum: bigint | undefined;
  readonly #formula: { invalidate(): void };

  constructor(formula: { invalidate(): void }, summed: boolean) {
    super();
    this.#formula = formula;
    if (summed) this.sum = 0n;
  }

  protected changed({ value }: Item, added: boolean): void {
    if (!isAbsent(value)) this.count += added ? 1 : -1;
    if (this.sum !== undefined && Number.isFinite(value)) this.sum += toFixedPoint(added ? +value! : -value!);
    this.#formula.invalidate();
  }
}

/** Works out a value from some expressions, at once and after each change to them, and reports it when it differs. */
class Formula<Value> implements Derived, Stoppable {
  readonly #graph: Graph;
  readonly #operands: Operand[];
  readonly #sources: Stoppable[];
  readonly #compute: (operands: Operand[]) => Value;
  readonly #report: (value: Value) => void;
  #value: Value;
  #running = false;

  constructor(
    graph: Graph,
    row: Binding | undefined,
    expressions: readonly Expression[],
    compute: (operands: Operand[]) => Value,
    report: (value: Value) => void,
    summed = false,
  ) {
    this.#graph = graph;
    this.#compute = compute;
    this.#report = report;
    this.#operands = expressions.map(() => new Operand(this, summed));
    this.#sources = expressions.map((expression, index) => openItems(graph, expression, row, this.#operands[index]));
    this.#running = true;
    report((this.#value = compute(this.#operands)));
  }

  invalidate(): void {
    if (this.#running) this.#graph.scheduler.invalidate(this);
  }

  recompute(): void {
    if (!this.#running) return;
    const value = this.#compute(this.#operands);
    if (value !== this.#value) this.#report((this.#value = value));
  }

  stop(): void {
    this.#running = false;
    for (const source of this.#sources) source.stop();
  }
}

/** What is left of a condition without its dropped comparisons. A view's variables never change, so this is final. */
function withoutDropped(expression: Expression, row: Binding | undefined): Expression | undefined {
  switch (expression.kind) {
    case 'comparison': {
      const variable = expression.droppedWithout;
      return variable !== undefined && String(lookUp(row, variable) ?? '').trim() === '' ? undefined : expression;
    }
    case 'not': {
      const of = withoutDropped(expression.of, row);
      return of && { kind: 'not', of };
    }
    case 'and':
    case 'or': {
      const [left, right] = [withoutDropped(expression.left, row), withoutDropped(expression.right, row)];
      return left && right ? { kind: expression.kind, left, right } : (left ?? right);
    }
    default:
      return expression;
  }
}

const ABSENT: readonly Item[] = [{ value: undefined }];

function compare({ operator }: Comparison, [left, right]: Operand[]): boolean {
  const [lefts, rights] = [left, right].map(({ items }) => (items.length > 0 ? items : ABSENT));
  const positive = operator === '!=' ? '=' : operator;
  return lefts.some((one) => rights.some((other) => holds(positive, one.value, other.value))) === (operator !== '!=');
}

function aggregate(operation: 'count' | 'sum' | 'min' | 'max', { items, count, sum }: Operand): unknown {
  if (operation === 'count') return count;
  if (operation === 'sum') return fromFixedPoint(sum!);
  const direction = operation === 'min' ? -1 : 1;
  let best: unknown;
  for (const { value } of items) {
    if (!isAbsent(value) && (best === undefined || compareValues(value, best) * direction > 0)) best = value;
  }
  return best;
}

/** Tells `judge` whether a condition holds, now and whenever that changes. A dropped one holds. */
export function openTest(
  graph: Graph,
  test: Expression,
  row: Binding | undefined,
  judge: (holds: boolean) => void,
): Stoppable {
  const kept = withoutDropped(test, row);
  return new Formula(graph, row, kept ? [kept] : [], (operands) => operands.every(({ items }) => isTrue(items)), judge);
}

/** Gives the sink the items of an expression: those of now at once, and later ones as they come. `narrow` is for a selection. */
export function openItems(
  graph: Graph,
  expression: Expression,
  row: Binding | undefined,
  sink: ItemSink,
  narrow?: Narrow,
): Stoppable {
  if (expression.kind === 'selection') return openRows(graph, expression.matches, row, new Selector(expression, sink), narrow);
  if (expression.kind === 'union') {
    const distinct = new Distinct(sink);
    const parts = expression.parts.map((part) => openItems(graph, part, row, distinct));
    return { stop: () => parts.forEach((part) => part.stop()) };
  }
  if (expression.kind === 'choice') {
    let branch: Stoppable | undefined;
    const test = openTest(graph, expression.test, row, (chosen) => {
      branch?.stop();
      branch = openItems(graph, chosen ? expression.then : expression.otherwise, row, sink);
    });
    return { stop: () => [test, branch!].forEach((part) => part.stop()) };
  }
  return openScalar(graph, expression, row, sink);
}

type ScalarExpression = Exclude<Expression, { kind: 'selection' | 'union' | 'choice' }>;

/** The operands of an expression that has one value, and how that value follows from them. */
function formulaOf(expression: ScalarExpression, row: Binding | undefined): [Expression[], (of: Operand[]) => unknown] {
  switch (expression.kind) {
    case 'literal':
      return [[], () => expression.value];
    case 'variable':
      return [[], () => lookUp(row, expression.name)];
    case 'comparison':
      return [[expression.left, expression.right], (operands) => compare(expression, operands)];
    case 'aggregate':
      return [[expression.of], ([of]) => aggregate(expression.operation, of)];
    case 'not':
      return [[expression.of], ([of]) => !isTrue(of.items)];
    case 'and':
      return [[expression.left, expression.right], (sides) => sides.every(({ items }) => isTrue(items))];
    case 'or':
      return [[expression.left, expression.right], (sides) => sides.some(({ items }) => isTrue(items))];
  }
}

function openScalar(graph: Graph, expression: ScalarExpression, row: Binding | undefined, sink: ItemSink): Stoppable {
  let item: Item | undefined;
  const replace = (value: unknown): void => {
    if (item) sink.remove(item);
    item = value === undefined ? undefined : { value };
    if (item) sink.add(item);
  };
  const summed = expression.kind === 'aggregate' && expression.operation === 'sum';
  const formula = new Formula(graph, row, ...formulaOf(expression, row), replace, summed);
  return {
    stop() {
      formula.stop();
      replace(undefined);
    },
  };
}
