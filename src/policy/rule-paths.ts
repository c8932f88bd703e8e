// Reads the paths of a rule, and gives both what they mean and the nearest that Jinaga's language can say.

import type { Model } from '../model/model.ts';
import { asExpression, notReplaced, readsClock } from '../specification/conditions.ts';
import { namesIn } from '../specification/names.ts';
import { joinsTo } from '../specification/parse.ts';
import { PathReader } from '../specification/path/reader.ts';
import { PAGE_SCOPE } from '../specification/path/scopes.ts';
import { ME } from '../specification/scope.ts';
import type {
  Condition,
  CurrentCondition,
  Expression,
  Given,
  Match,
  PathCondition,
  Selection,
  ValueProjection,
} from '../specification/tree.ts';
import { quote } from '../text/error.ts';
import { didYouMean } from '../text/nearest-name.ts';
import type { Scanner } from '../text/scanner.ts';

/** The matches that lead to some facts, and the label and type of those facts. */
export interface RulePath {
  /** What the path means. A condition is a filter only if no condition of Jinaga's language means the same. */
  readonly exact: readonly Match[];
  /** The nearest that Jinaga's language can say. It takes any candidate for the winner. */
  readonly matches: readonly Match[];
  /** `matches` leaves out a condition. */
  readonly isWider: boolean;
  readonly label: string;
  readonly type: string;
}

const ROOT = 'root';

export function sameFact(label: string): PathCondition {
  return { kind: 'path', left: [], label, right: [] };
}

function unknownType(type: string, model: Model | undefined): string {
  if (!model || model.isEmpty) return `A rule in paths needs the model. Declare ${type} in a *.model file beside the policy.`;
  const known = model.types.map(({ name }) => name);
  return `${quote(type)} is not in the model.${didYouMean(type, known)} If it is new, declare it in a *.model file.`;
}

/** The paths of one rule, which all start at the type that the scanner reads next. */
export class RulePaths {
  readonly given: Given;
  readonly root: Selection;
  readonly reader: PathReader;
  #count = 0;

  constructor(scanner: Scanner, model: Model | undefined) {
    const { offset } = scanner;
    const type = scanner.typeName('the type that the rule is about');
    if (!model?.get(type)) scanner.fail(unknownType(type, model), offset);
    this.given = { name: ROOT, type, conditions: [] };
    this.reader = new PathReader(scanner, PAGE_SCOPE, model);
    this.root = this.reader.start(this.given);
  }

  /** One path for each part of a union. `offset` is where the expression began. */
  alternatives(expression: Expression, offset: number): RulePath[] {
    const fail = (message: string): never => this.reader.scanner.fail(message, offset);
    if (expression.kind === 'union') return expression.parts.flatMap((part) => this.alternatives(part, offset));
    if (expression.kind === 'or') return [expression.left, expression.right].flatMap((part) => this.alternatives(part, offset));
    if (expression.kind !== 'selection')
      return fail('Expected a path to facts. A test belongs in brackets, as in [count(.Flag) < 3].');
    const { matches, projection } = expression;
    if (namesIn(expression).has(ME)) fail('A policy has no $me. After "by" or "with", write the path to the users.');
    if (readsClock(expression)) {
      fail(
        'This path cannot read $now or $today, since only a new fact changes what it finds. Use them in the "if" of an allow rule.',
      );
    }
    if (projection.kind !== 'fact') return fail('This path ends in a value. End it in a fact: all its fields go with it.');
    const [exact, portable]: Match[][] = [[], []];
    let isWider = false;
    for (const match of matches) {
      const [meant, said]: Condition[][] = [[], []];
      for (const condition of match.conditions) {
        const plain = this.#withoutFilters(condition, match.name, offset);
        const isExact = plain?.every((each) => condition.kind === 'current' || !dependsOnWinner(each));
        meant.push(...(isExact ? plain! : [{ kind: 'filter', test: asExpression(condition) } as const]));
        said.push(...(plain ?? []));
        isWider ||= !plain;
      }
      exact.push({ ...match, conditions: meant });
      portable.push(this.#portable({ ...match, conditions: said }));
    }
    return [{ exact, matches: portable, isWider, label: projection.label, type: this.reader.builder.typeOf(expression)! }];
  }

  #portable(match: Match): Match {
    const conditions = match.conditions.map((condition) => {
      if (condition.kind === 'current') return notReplaced(match, condition.owner, `next${++this.#count}`);
      return condition.kind === 'existential'
        ? { ...condition, matches: condition.matches.map(this.#portable, this) }
        : condition;
    });
    return { ...match, conditions };
  }

  /** A condition on the fact `owner` as conditions that hold no filter, if there are such. */
  #withoutFilters(condition: Condition, owner: string, offset: number): Condition[] | undefined {
    if (condition.kind === 'filter') return this.#existentials(condition.test, true, owner, offset);
    if (condition.kind !== 'existential') return [condition];
    const matches: Match[] = [];
    for (const match of condition.matches) {
      const conditions = match.conditions.map((inner) => this.#withoutFilters(inner, match.name, offset));
      if (conditions.includes(undefined)) return undefined;
      matches.push({ ...match, conditions: conditions.flat() as Condition[] });
    }
    return [{ ...condition, matches }];
  }

  /** The tests that a page leaves to the device but that Jinaga's language can say: `a = b` on facts, and `!(a | b)`. */
  #existentials(test: Expression, exists: boolean, owner: string, offset: number): Condition[] | undefined {
    const { scanner, builder } = this.reader;
    if (test.kind === 'not') return this.#existentials(test.of, !exists, owner, offset);
    let lists: (readonly Match[])[];
    if (test.kind === 'comparison') {
      const type = /^!?=$/.test(test.operator) && builder.typeOf(test.right) && builder.typeOf(test.left);
      if (!type) return undefined;
      const sides = [test.left, test.right] as Selection[];
      const conditions = sides.map(({ projection }) => sameFact((projection as ValueProjection).label));
      lists = [[...sides.flatMap(({ matches }) => matches), { name: `same${++this.#count}`, type, conditions }]];
      exists = exists === (test.operator === '=');
    } else {
      const parts = alternativesIn(test);
      if (!parts.every((part) => builder.typeOf(part)) || (exists && parts.length > 1)) return undefined;
      lists = (parts as Selection[]).map(({ matches }) => matches);
    }
    if (!lists.every((matches) => joinsTo(matches, owner))) {
      scanner.fail('This condition says nothing about the fact before it. Remove it.', offset);
    }
    const conditions = lists.map((matches) => this.#withoutFilters({ kind: 'existential', exists, matches }, owner, offset));
    return conditions.includes(undefined) ? undefined : (conditions.flat() as Condition[]);
  }
}

function alternativesIn(test: Expression): Expression[] {
  if (test.kind === 'union') return test.parts.flatMap(alternativesIn);
  return test.kind === 'or' ? [test.left, test.right].flatMap(alternativesIn) : [test];
}

/**
 * A condition must hold whichever candidate wins. That is the same as reading every candidate when the winner is a reason
 * to fail, or when the test is only that its owner has one. This tells whether a condition reads a winner in any other way.
 */
function dependsOnWinner(condition: Condition, helps = true): boolean {
  if (condition.kind !== 'existential') return false;
  const { exists, matches } = condition;
  return matches.some(({ conditions }, index) => {
    const winner = conditions.find((each) => each.kind === 'current' && each.winner) as CurrentCondition | undefined;
    const isFromOwner = (conditions[0] as PathCondition).left[0]?.name === winner?.owner.name;
    const isReadFurther = !isFromOwner || conditions.length > 2 || index < matches.length - 1;
    return (
      (!!winner && isReadFurther && helps === exists) || conditions.some((inner) => dependsOnWinner(inner, helps === exists))
    );
  });
}
