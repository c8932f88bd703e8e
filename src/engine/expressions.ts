// Expressions with one value, such as comparisons and sums. Each is worked out again when one of its operands changes.

import type { Aggregate, Comparison, Expression } from '../specification/tree.ts';
import { calculate, operate } from './arithmetic.ts';
import { lookUp, type Binding } from './binding.ts';
import type { Graph } from './graph.ts';
import { Bag, isAbsent, isTrue, type Item, type ItemSink } from './item.ts';
import type { Derived } from './scheduler.ts';
import { holds, plainOrder, Sum } from './values.ts';
import type { Stoppable } from './watcher.ts';

/** Follows the items of an operand. An operand may be a selection of rows, so `openItems` of rows.ts is passed in. */
export type OpenItems = (graph: Graph, expression: Expression, row: Binding | undefined, sink: ItemSink) => Stoppable;

/** The items of an expression that a formula reads, with running totals for `count` and `sum`. */
class Operand extends Bag {
  count = 0;
  /** This stays undefined unless the operand is summed. */
  readonly sum: Sum | undefined;
  readonly #formula: { invalidate(): void };

  constructor(formula: { invalidate(): void }, sum: Sum | undefined) {
    super();
    this.#formula = formula;
    this.sum = sum;
  }

  protected changed({ value }: Item, added: boolean): void {
    if (!isAbsent(value)) this.count += added ? 1 : -1;
    this.sum?.change(value, added);
    this.#formula.invalidate();
  }
}

/** A long text counts as many items, since a search reads all of it. */
function weightOf(items: readonly Item[]): number {
  return items.reduce((sum, { value }) => sum + (typeof value === 'string' ? 1 + value.length / 512 : 1), 0);
}

/** Works out a value from some expressions, at once and after each change to them, and reports it when it differs. */
export class Formula<Value> implements Derived, Stoppable {
  readonly #graph: Graph;
  readonly #operands: Operand[];
  readonly #sources: Stoppable[];
  readonly #compute: (operands: Operand[]) => Value;
  readonly #report: (value: Value) => void;
  #value: Value;
  #running = false;

  constructor(
    open: OpenItems,
    graph: Graph,
    row: Binding | undefined,
    expressions: readonly Expression[],
    compute: (operands: Operand[]) => Value,
    report: (value: Value) => void,
    sum?: Sum,
  ) {
    this.#graph = graph;
    this.#compute = compute;
    this.#report = report;
    this.#operands = expressions.map(() => new Operand(this, sum));
    this.#sources = expressions.map((expression, index) => open(graph, expression, row, this.#operands[index]));
    this.#running = true;
    graph.onSteps?.(this.#operands.reduce((steps, { items }) => steps * Math.max(1, weightOf(items)), 1));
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

/**
 * A condition without the comparisons whose variable is empty, such as a search with no text. A change to a variable starts
 * the query again, so this is worked out only once.
 */
export function withoutDropped(expression: Expression, row: Binding | undefined): Expression | undefined {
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

function compare(comparison: Comparison, [left, right]: Operand[], readersZone: string | undefined): boolean {
  const { operator, decimal, timeZone = readersZone } = comparison;
  const [lefts, rights] = [left, right].map(({ items }) => (items.length > 0 ? items : ABSENT));
  const positive = operator === '!=' ? '=' : operator;
  return (
    lefts.some((one) => rights.some((other) => holds(positive, one.value, other.value, { decimal, timeZone }))) ===
    (operator !== '!=')
  );
}

export function aggregate(
  { operation, decimal }: Aggregate,
  { items, count, sum }: Pick<Operand, 'items' | 'count' | 'sum'>,
  timeZone: string | undefined,
): unknown {
  if (operation === 'count') return count;
  if (operation === 'sum') return sum!.value;
  if (operation === 'avg') return operate('div', sum!.value, sum!.count, Boolean(decimal));
  if (operation === 'nonzero') return items.some(({ value }) => Number(value));
  const order = plainOrder({ decimal, timeZone });
  const direction = operation === 'min' ? -1 : 1;
  let best: unknown;
  for (const { value } of items) {
    if (!isAbsent(value) && (best === undefined || order(value, best) * direction > 0)) best = value;
  }
  return best;
}

type ScalarExpression = Exclude<Expression, { kind: 'selection' | 'each' | 'groups' | 'union' | 'choice' }>;

/** The operands of an expression that has one value, and how that value follows from them. */
function formulaOf(
  graph: Graph,
  expression: ScalarExpression,
  row: Binding | undefined,
): [readonly Expression[], (of: Operand[]) => unknown] {
  switch (expression.kind) {
    case 'literal':
      return [[], () => expression.value];
    case 'variable':
      return [[], () => lookUp(row, expression.name)];
    case 'clock':
      return [[], () => graph.clock.read(expression.name)];
    case 'calculation':
      return [
        expression.operands,
        (operands) =>
          calculate(
            expression,
            operands.map(({ items }) => items),
            graph.timeZone,
          ),
      ];
    case 'comparison':
      return [[expression.left, expression.right], (operands) => compare(expression, operands, graph.timeZone)];
    case 'aggregate':
      return [[expression.of], ([of]) => aggregate(expression, of, graph.timeZone)];
    case 'not':
      return [[expression.of], ([of]) => !isTrue(of.items)];
    case 'and':
      return [[expression.left, expression.right], (sides) => sides.every(({ items }) => isTrue(items))];
    case 'or':
      return [[expression.left, expression.right], (sides) => sides.some(({ items }) => isTrue(items))];
  }
}

/** Gives the sink the one item of such an expression, and replaces it whenever its value changes. */
export function openScalar(
  open: OpenItems,
  graph: Graph,
  expression: ScalarExpression,
  row: Binding | undefined,
  sink: ItemSink,
): Stoppable {
  let item: Item | undefined;
  const replace = (value: unknown): void => {
    if (item) sink.remove(item);
    item = value === undefined ? undefined : { value };
    if (item) sink.add(item);
  };
  const sum =
    expression.kind === 'aggregate' && /^(sum|avg)$/.test(expression.operation)
      ? new Sum(Boolean(expression.decimal))
      : undefined;
  const formula = new Formula(open, graph, row, ...formulaOf(graph, expression, row), replace, sum);
  const ticks = expression.kind === 'clock' ? graph.clock.follow(expression.name, () => formula.invalidate()) : undefined;
  return {
    stop() {
      ticks?.stop();
      formula.stop();
      replace(undefined);
    },
  };
}
