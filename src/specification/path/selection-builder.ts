import { FILE_PARTS, splitFilePart } from '../../fact/file-value.ts';
import { isMany, memberOf, ownerOf, PRIOR, type FactType, type Member } from '../../model/fact-type.ts';
import { commonType, type FieldType } from '../../model/field-types.ts';
import type { Model } from '../../model/model.ts';
import { joinsTo } from '../parse.ts';
import type { Scope } from '../scope.ts';
import type {
  CollectionProjection,
  Comparison,
  Condition,
  Expression,
  Label,
  Match,
  PathCondition,
  Role,
  Selection,
} from '../tree.ts';
import { namesIn, renamed } from '../names.ts';
import { innerName, labelsIn } from './scopes.ts';

/** How the result of an expression is used: as facts, as a value to show or compare, or as a condition. */
export type ReadAs = 'facts' | 'value' | 'test';

export function selectionOf(projection: Selection['projection']): Selection {
  return { kind: 'selection', matches: [], projection, distinct: projection.kind !== 'object' };
}

export function factSelection(label: string): Selection {
  return selectionOf({ kind: 'fact', label });
}

/** The member that a mutable property stands for: `value`, or the only one besides its owner and `prior`. */
export function valueMemberOf(type: FactType): Member | undefined {
  const owner = ownerOf(type);
  const members = owner ? type.members.filter((member) => member !== owner && member.name !== PRIOR) : [];
  return members.length === 1 ? members[0] : members.find(({ name }) => name === 'value');
}

/** Whether a test on a mutable property reads its value, and does not only ask that a version be there. */
export function isTestedByValue(type: FactType): boolean {
  const member = valueMemberOf(type);
  return Boolean(member && (member.name === 'value' || member.type === 'bool' || member.optional));
}

/** Splits off the predecessor steps at the end of a selection of facts, to be one side of a path condition. */
export function endOf({ matches, projection }: Selection): { before: readonly Match[]; label: string; right: readonly Role[] } {
  const { label } = projection as { label: string };
  const last = matches.at(-1);
  const path = last?.conditions[0] as PathCondition;
  return last?.name === label && last.conditions.length === 1 && path.left.length === 0 && !path.among
    ? { before: matches.slice(0, -1), label: path.label, right: path.right }
    : { before: matches, label, right: [] };
}

/** Extends selections step by step. The labels that it makes are new to its scope and to each other. */
export class SelectionBuilder {
  readonly #model: Model | undefined;
  readonly #prefix: string;
  readonly #types: Map<string, string>;
  #count = 0;

  constructor(scope: Scope, model: Model | undefined, prefix = innerName(scope)) {
    this.#model = model;
    this.#prefix = prefix;
    this.#types = new Map(labelsIn(scope).map(({ name, type }) => [name, type]));
  }

  start({ name, type }: Label): Selection {
    this.#types.set(name, type);
    return factSelection(name);
  }

  /** Starts at the facts of a label that is bound to a set. */
  startAmong({ name, type }: Label, among: 'key' | 'rows'): Selection {
    return this.#extend([], type, [{ kind: 'path', left: [], label: name, right: [], among }]);
  }

  /** The type of an expression's items, when they are facts of one type. */
  typeOf(expression: Expression): string | undefined {
    const isFacts = expression.kind === 'selection' && expression.projection.kind === 'fact';
    return isFacts ? this.#types.get(expression.projection.label) : undefined;
  }

  /** The declared type of an expression's values. */
  valueTypeOf(expression: Expression): FieldType | undefined {
    const typeAmong = (parts: readonly Expression[]) => commonType(parts.map((part) => this.valueTypeOf(part)));
    switch (expression.kind) {
      case 'selection': {
        const { projection } = expression;
        if (projection.kind !== 'field') return projection.kind === 'time' ? 'datetime' : undefined;
        const type = this.#model?.get(this.#types.get(projection.label)!);
        const member = type && memberOf(type, projection.field);
        const part = splitFilePart(projection.field);
        return member?.kind === 'field' ? member.type : part && FILE_PARTS[part[1]];
      }
      case 'aggregate':
        if (expression.operation === 'count') return 'int';
        if (expression.operation === 'avg') return expression.decimal ? 'decimal' : 'double';
        return expression.operation === 'nonzero' ? 'bool' : this.valueTypeOf(expression.of);
      case 'calculation':
      case 'variable':
        return expression.gives;
      case 'each':
        return this.valueTypeOf(expression.value);
      case 'clock':
        return expression.name === 'now' ? 'datetime' : 'date';
      case 'union':
        return typeAmong(expression.parts);
      case 'choice':
        return typeAmong([expression.then, expression.otherwise]);
      default:
        return undefined;
    }
  }

  /** Whether an expression can have more than one item. */
  mayBeSeveral(expression: Expression): boolean {
    switch (expression.kind) {
      case 'selection':
        return expression.matches.some((match) => this.#findsSeveral(match));
      case 'each':
        return expression.matches.some((match) => this.#findsSeveral(match)) || this.mayBeSeveral(expression.value);
      case 'choice':
        return this.mayBeSeveral(expression.then) || this.mayBeSeveral(expression.otherwise);
      default:
        return expression.kind === 'union';
    }
  }

  /** What a comparison or an aggregate of these operands must be told, since a decimal looks like any other text. */
  readingOf(...operands: Expression[]): { decimal?: true } {
    return operands.some((operand) => this.valueTypeOf(operand) === 'decimal') ? { decimal: true } : {};
  }

  toMember(from: Selection, { kind, name, type }: Pick<Member, 'kind' | 'name'> & { type: string }): Selection {
    if (kind === 'field')
      return { ...from, projection: { kind, field: name, label: (from.projection as { label: string }).label } };
    const { before, label, right } = endOf(from);
    return this.#extend(before, type, [{ kind: 'path', left: [], label, right: [...right, { name, type }] }]);
  }

  /** Steps from a file, or from a mutable property that holds one, to its name, size or type. */
  toFilePart(from: Selection, name: string): Selection | undefined {
    const type = this.#model?.get(this.typeOf(from) ?? '');
    if (!Object.hasOwn(FILE_PARTS, name) || (type && memberOf(type, name))) return undefined;
    const member = type && valueMemberOf(type);
    const file = member?.type === 'file' ? this.toMember(from, member) : from;
    if (file.projection.kind !== 'field' || this.valueTypeOf(file) !== 'file') return undefined;
    return { ...file, projection: { ...file.projection, field: `${file.projection.field}/${name}` } };
  }

  /** Steps to the facts of a type that hold those in hand in a role; for a mutable property, to its winners. */
  toSuccessors(from: Selection, type: FactType, role: Role): Selection {
    const { before, label, right } = endOf(from);
    const owner = ownerOf(type);
    const conditions: Condition[] = [{ kind: 'path', left: [{ name: role.name, type: role.type }], label, right }];
    if (owner) conditions.push({ kind: 'current', owner: { name: owner.name, type: owner.type }, winner: true });
    return this.#extend(before, type.name, conditions);
  }

  /** Steps into a child list of a projection. Its labels are renamed, since one chain of scopes may enter it twice. */
  toChildren(from: Selection, list: Omit<CollectionProjection, 'kind'>): Selection {
    const names = new Map([...namesIn(list)].map((name) => [name, this.#types.has(name) ? name : this.#newName()]));
    const { matches, projection } = renamed(list, (name) => names.get(name)!);
    for (const match of matches) this.start(match);
    const selection = selectionOf(projection as Selection['projection']);
    return { ...selection, matches: [...from.matches, ...matches], distinct: false };
  }

  /** Adds conditions to the fact in hand. `conditionsOn` gets a selection of one item, and the label that it tests. */
  where(from: Selection, conditionsOn: (item: Selection, label: string) => Condition[]): Selection {
    let { matches, projection } = from;
    if (projection.kind !== 'object' && matches.at(-1)?.name !== projection.label) {
      const { label } = projection;
      ({ matches } = this.#extend(matches, this.#types.get(label)!, [{ kind: 'path', left: [], label, right: [] }]));
      projection = { ...projection, label: matches.at(-1)!.name };
    }
    const last = matches.at(-1)!;
    const conditions = [...last.conditions, ...conditionsOn(selectionOf(projection), last.name)];
    return { ...from, matches: [...matches.slice(0, -1), { ...last, conditions }], projection };
  }

  /**
   * Steps on to the value of each mutable property that an expression ends on. A condition does so only if that value can
   * be false or absent: a version of `Published(post, title, prior)` is true because it exists.
   */
  read(expression: Expression, want: ReadAs): Expression {
    if (want === 'facts') return expression;
    if (expression.kind === 'union') return { ...expression, parts: expression.parts.map((part) => this.read(part, want)) };
    if (expression.kind === 'each') return { ...expression, value: this.read(expression.value, want) };
    if (expression.kind === 'choice') {
      return { ...expression, then: this.read(expression.then, want), otherwise: this.read(expression.otherwise, want) };
    }
    const type = this.#model?.get(this.typeOf(expression) ?? '');
    const member = type && valueMemberOf(type);
    const isRead = member && (want === 'value' || isTestedByValue(type));
    const read = isRead ? this.toMember(expression as Selection, member) : expression;
    return want === 'test' && this.valueTypeOf(read) === 'decimal' ? { kind: 'aggregate', operation: 'nonzero', of: read } : read;
  }

  #findsSeveral({ conditions }: Match): boolean {
    const { left, label, right, among } = conditions[0] as PathCondition;
    const climbsArray = right.some(({ name }, index) => {
      const holder = this.#model?.get(right[index - 1]?.type ?? this.#types.get(label)!);
      const member = holder && memberOf(holder, name);
      return !member || isMany(member);
    });
    const isWinner = conditions.some((each) => each.kind === 'current' && each.winner && each.owner.name === left[0]?.name);
    return among === 'rows' || climbsArray || (left.length > 0 && !isWinner);
  }

  #newName(): string {
    return `${this.#prefix}_${++this.#count}`;
  }

  #extend(matches: readonly Match[], type: string, conditions: Condition[]): Selection {
    const match = { name: this.#newName(), type, conditions };
    return { ...this.start(match), matches: [...matches, match] };
  }
}

/** Where a selection of facts starts and the roles that it follows, when it takes only predecessor steps. */
function ascentOf(expression: Expression): ReturnType<typeof endOf> | undefined {
  if (expression.kind !== 'selection' || expression.projection.kind !== 'fact') return undefined;
  const end = endOf(expression);
  return end.before.length === 0 ? end : undefined;
}

function joinOf({ operator, left, right }: Comparison, label: string): PathCondition | undefined {
  let [own, other] = [ascentOf(left), ascentOf(right)];
  if (other?.label === label) [own, other] = [other, own];
  if (operator !== '=' || own?.label !== label || !other || other.label === label) return undefined;
  return { kind: 'path', left: own.right, label: other.label, right: other.right };
}

/** Turns a test on a label into conditions. They are in Jinaga's language where it can say the same, and otherwise filters. */
export function conditionsOf(test: Expression, label: string): Condition[] {
  if (test.kind === 'and') return [...conditionsOf(test.left, label), ...conditionsOf(test.right, label)];
  const join = test.kind === 'comparison' && joinOf(test, label);
  if (join) return [join];
  const tested = test.kind === 'not' ? test.of : test;
  if (tested.kind === 'selection' && tested.projection.kind === 'fact') {
    const { matches } = tested;
    if (joinsTo(matches.slice(0, 1), label)) return [{ kind: 'existential', exists: tested === test, matches }];
  }
  return [{ kind: 'filter', test }];
}
